"""Terminal, JSON, HTML and LaTeX views of a result. Internal: import from `auditor`."""
