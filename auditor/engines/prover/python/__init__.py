"""An interpreter that runs a Python function on every profile at once, and gives its menu as terms.

- `machine` holds the idea: guarded execution. It computes with `terms`, `values` and `containers`.
- `interpreter`, `expressions`, `operators`, `comparisons`, `subscripts`, `calls` and `objects` are the
  language.
- `sequences`, `ordering` and `tables` handle collections, and `floats` and `ratios` handle floats.
- `loops`, `shapes` and `summaries` deal with any number of agents.
- `library`, `numeric`, `iterables`, `draws`, `methods` and `prelude` stand for Python's own functions, and
  `concrete` leaves any other to CPython. `problem` is the `Problem`.

The modules call each other, as the parts of a language do.
"""

# `calls` must load first. The others register their models of library functions.
from . import calls, draws, iterables, library, methods, numeric  # noqa: F401
