"""Values that stand for something which is missing or not known, and the built-in types that are followed."""

import collections
import types
from dataclasses import dataclass
from fractions import Fraction
from typing import final

from ..terms import Symbolic

NUMBERS = (bool, int, float, Fraction)
DICTS = (dict, collections.defaultdict, collections.Counter, collections.OrderedDict, types.MappingProxyType)
SETS = (set, frozenset)


class Foreign:
    """In an annotation, any other object of CPython's. It stands for itself, and the run never changes it."""


class NotConcrete(Exception):
    """A value has too many cases, or is one that CPython cannot be given."""


@final
@dataclass(frozen=True, eq=False)
class Marker(Symbolic):
    name: str


ABSENT = Marker("nothing")
"""What an unbound variable or a missing key holds. It never reaches the mechanism."""
OPAQUE = Marker("the result of code that the prover cannot see into")
"""Any value. Until a statement is forgotten, it holds none of the user's code. Each use of it is unseen."""
TEXT = Marker("text that is made from counts")
"""Any `str`."""
LOST = Marker("a function or iterator that was made in a loop over the agents")
"""A value that could not be carried out of a loop. Any use of it is declined."""
HALF_READ = Foreign()
"""The state of an iterator of which the prover does not know how far it has got."""
