"""Which menus the specs allow on each profile of a space."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.commands.synthesize.question import Question
from auditor.commands.synthesize.space import Space
from auditor.model.arrays import truth_values
from auditor.model.formula import Quantity
from auditor.model.menus import favourite, from_mask

Bools = NDArray[np.bool_]


def allowed_menus(question: Question, space: Space) -> Bools:
    """`allowed[m, p]`: whether the menu with bit mask m meets every menu spec on the profile p."""

    @cache
    def value(what: Quantity) -> Any:
        if what.kind == "demand":
            menu = {what.good, *what.goods}
            return space.totals([favourite(each, menu) == what.good for each in space.rankings])
        if what.kind == "count":
            return space.totals([each == what.goods for each in space.rankings])
        return getattr(question, what.kind)

    allowed = np.ones((1 << question.g, space.size), bool)
    for mask, row in enumerate(allowed):
        for spec in question.menu_specs:
            row &= truth_values(spec.formula(question.g, from_mask(mask)), value, space.size)
    return allowed
