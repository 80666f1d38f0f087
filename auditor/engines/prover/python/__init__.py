"""An interpreter that runs a Python function on every profile at once, and gives its menu as terms.

Each layer may import only those listed before it.

- `terms` are the numbers and truth values that depend on the profile.
- `values` are all the kinds of value, as plain data, and how two of them merge.
- `machine` holds the idea, guarded execution, and the state of a `Run`, which is passed to all above it.
- `operations` are what Python does with values: reading, comparing, adding, looping.
- `interpreter` walks the syntax tree, and makes calls.
- `models` stand for library functions and for `Problem`. They register themselves with the interpreter.

A language is recursive: `<` may run the user's `__lt__`. A lower layer reaches a higher one only by
`run.call` and `run.attribute`, just as the mechanism itself would.
"""
