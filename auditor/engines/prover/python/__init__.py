"""An interpreter that runs a Python function on every profile at once, and gives its menu as terms.

`machine` holds the idea. `terms`, `values` and `containers` are what it computes with; `interpreter`,
`operators` and `calls` are the language; `library`, `methods` and `prelude` are the built-in functions;
and `loops` handles any number of agents. The modules call each other, as the parts of a language do.
"""
