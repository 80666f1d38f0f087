"""Models of library functions, for values with too many cases to hand to CPython.

Importing a module registers its models. A model that gives `NotImplemented` leaves the call to CPython.
"""

from . import draws, iterables, library, methods, numeric, problem  # noqa: F401
