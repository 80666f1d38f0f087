"""The model, the symbolic specs, verdicts and witnesses. Internal: import from `auditor`."""
