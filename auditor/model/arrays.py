"""Formulas over numpy arrays, for many cases at once."""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.formula import Algebra, Formula, Quantity, evaluate


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(condition, np.asarray(yes, object), np.asarray(no, object))


ARRAYS = Algebra(
    lambda parts: reduce(np.logical_and, parts, True),
    lambda parts: reduce(np.logical_or, parts, False),
    np.logical_not,
    _choose,
)


def truth_values(formula: Formula, value: Callable[[Quantity], Any], size: int) -> NDArray[np.bool_]:
    """The truth of `formula` in each of `size` cases. `value` gives an integer array or an int."""

    def exact(what: Quantity) -> Any:
        found = value(what)
        return found.astype(object) if isinstance(found, np.ndarray) else found

    # Machine integers wrap round in silence, so any arithmetic is done on Python's own.
    truth = evaluate(formula, exact if _has_arithmetic(formula) else value, ARRAYS)
    return np.broadcast_to(np.asarray(truth, np.bool_), size)


@cache
def _has_arithmetic(formula: Formula) -> bool:
    if getattr(formula, "is_Relational", False):
        return not all(side.is_Symbol or side.is_Integer for side in formula.args)
    return any(map(_has_arithmetic, formula.args))
