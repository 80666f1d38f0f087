"""Models of library functions, for values with too many cases to hand to CPython.

Each module here registers its own models. A model that gives `NotImplemented` leaves the call to CPython.
"""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
