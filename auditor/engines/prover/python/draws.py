"""Seeded random generators. The gate of trust checks that they are seeded; here any draw is possible."""

import math
import random
from typing import Any

from . import operators, ordering, sequences, terms
from .containers import List
from .machine import (
    decline,
    each,
    fail,
    fail_if,
    fresh,
    run,
)
from .registry import by_cases, models
from .subscripts import as_index
from .terms import (
    ORDER,
    at_least,
    both,
    choose,
    kind_of,
    negation,
)
from .values import (
    TEXT,
    Range,
    cases_of,
)

_DRAWS = "draws a number, which the prover does not follow"


@models((random.Random, "seed"))
def _seed(seed: Any, /) -> None:
    each(
        seed,
        lambda case: (
            case is TEXT
            or kind_of(case) in (int, float, str, bytes)
            or decline("seeds a generator with something other than a number or text")
        ),
    )


@models(random.Random, always=True)
def _generator(seed: Any, /) -> random.Random:
    _seed(seed)
    return random.Random(0)


@models((random.Random, "choice"))
def _choice(values: Any) -> Any:
    if operators.family(values) is None and not all(
        operators.family(case) or type(case) in (range, Range) for _, case in cases_of(values)
    ):
        decline("draws from something that is not a list or a tuple")
    series = sequences.series_of(values)
    fail_if(negation(series.nonempty), IndexError)
    return ordering.picked(
        ordering.anyone(object(), ORDER | run.loop_marks(), _DRAWS, [e.present for e in series.entries]),
        series.entries,
    )


@models((random.Random, "shuffle"))
@by_cases
def _shuffle(values: Any) -> None:
    if type(values) is not List:
        fail(TypeError)
    values.write(ordering.shuffled(values.read().entries, _DRAWS))


@models((random.Random, "randrange"))
def _randrange(start: Any, stop: Any = None) -> Any:
    low, high = (0, as_index(start)) if stop is None else (as_index(start), as_index(stop))
    fail_if(at_least(low, high), ValueError)
    draw = fresh(_DRAWS, int, terms.bounds(low)[0], max(terms.bounds(low)[0], terms.bounds(high)[1] - 1))
    return choose(both(at_least(draw, low), terms.less(draw, high)), draw, low)


models((random.Random, "randint"))(lambda low, high: _randrange(low, terms.plus(as_index(high), 1)))
models((random.Random, "random"))(lambda: fresh(_DRAWS, float, 0.0, math.nextafter(1.0, 0.0)))
