"""Seeded random generators. The gate of trust checks that they are seeded; here any draw is possible."""

import math
import random
from types import MethodType
from typing import NoReturn

from .. import terms
from ..interpreter.registry import by_cases, models
from ..machine.run import Run
from ..operations import containers, positions, sequences
from ..operations.conversions import as_index
from ..terms import at_least, both, choose, kind_of, negation
from ..values.kinds import List, Range, Value
from ..values.markers import TEXT, NotConcrete
from ..values.questions import family, options_of

_DRAWS = "draws a number, which the prover does not follow"


@models((random.Random, "seed"))
def _seed(run: Run, seed: Value, /) -> None:
    run.traits.draws = True
    why = "seeds a generator with something other than a number or text"
    run.each(seed, lambda case: case is TEXT or kind_of(case) in (int, float, str, bytes) or run.decline(why))


@models(random.Random, always=True)
def _generator(run: Run, seed: Value, /) -> Value:
    _seed(run, seed)
    generator = random.Random(0)
    # It stands for every seed, so CPython must never draw from it or copy it.
    vars(generator).update({x: _refusing(generator, x) for x in ("random", "getrandbits", "getstate")})
    return containers.borrowed(run, generator)


def _refusing(generator: random.Random, name: str) -> MethodType:
    def refuse(*_: object) -> NoReturn:
        raise NotConcrete

    refuse.__name__ = name  # The models go by this.
    return MethodType(refuse, generator)


@models((random.Random, "choice"))
def _choice(run: Run, values: Value, /) -> Value:
    if not all(family(case) or type(case) in (range, Range) for case in options_of(values)):
        run.decline("draws from something that is not a list or a tuple")
    run.fail_if(negation((series := sequences.series_of(run, values)).nonempty), IndexError)
    return positions.any_item(run, series, _DRAWS)


@models((random.Random, "shuffle"))
@by_cases
def _shuffle(run: Run, values: Value, /) -> None:
    if type(values) is not List:
        run.fail(TypeError)
    containers.write(run, values, containers.shuffled(run, containers.read(run, values).entries, _DRAWS))


@models((random.Random, "randrange"))
def _randrange(run: Run, start: Value, stop: Value = None, /) -> Value:
    low, high = (0, as_index(run, start)) if stop is None else (as_index(run, start), as_index(run, stop))
    run.fail_if(at_least(low, high), ValueError)
    draw = run.fresh(_DRAWS, int, terms.bounds(low)[0], max(terms.bounds(low)[0], terms.bounds(high)[1] - 1))
    return choose(both(at_least(draw, low), terms.less(draw, high)), draw, low)


models((random.Random, "randint"))(lambda run, a, b, /: _randrange(run, a, terms.plus(as_index(run, b), 1)))
models((random.Random, "random"))(lambda run: run.fresh(_DRAWS, float, 0.0, math.nextafter(1.0, 0.0)))
