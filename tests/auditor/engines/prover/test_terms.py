"""Terms and their encoding against Python's own arithmetic, with no interpreter in between."""

import contextlib
import itertools
import math
import operator
import random
from fractions import Fraction

import pytest
import z3

from auditor.engines.prover.encoding import Encoding, LooseNumbers, Precision, T, U, View
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.terms import Term
from auditor.model.formula import Quantity
from auditor.model.scope import Scope

RANGES = {"n": (1, None), "t": (0, 3), "u": (-2, 2)}
POINTS = [
    dict(zip("ntu", each, strict=True)) for each in itertools.product((1, 2, 5), range(4), range(-2, 3))
]
# For each type, its operations: how a term is made, what Python does, and the types of the parts.
OPERATIONS = {
    int: [
        (terms.plus, operator.add, (int, int)),
        (terms.minus, operator.sub, (int, int)),
        (terms.times, operator.mul, (int, int)),
        (terms.floor, lambda a, b: a // max(b, 1), (int, int)),
        (terms.as_whole, int, (bool,)),
        (terms.choose, lambda test, a, b: a if test else b, (bool, int, int)),
        (lambda a, b: terms.choose(terms.less(a, b), b, a), max, (int, int)),
        (lambda a, b: terms.choose(terms.at_least(b, a), a, b), min, (int, int)),
    ],
    bool: [
        (terms.at_least, operator.ge, (int, int)),
        (terms.less, operator.lt, (int, int)),
        (terms.equal, operator.eq, (int, int)),
        (terms.equal, operator.eq, (bool, bool)),
        (terms.negation, operator.not_, (bool,)),
        (terms.both, operator.and_, (bool, bool)),
        (terms.either, operator.or_, (bool, bool)),
        (terms.choose, lambda test, a, b: a if test else b, (bool, bool, bool)),
    ],
}
MEANINGS = {
    "and": lambda _, *parts: all(parts),
    "not": lambda _, a: not a,
    "if": lambda _, test, a, b: a if test else b,
    "sum": lambda data, *parts: data[1] + sum(map(operator.mul, data[0], parts)),
    "times": lambda _, a, b: a * b,
    "floor": lambda _, a, b: a // b,
    ">=0": lambda _, a: a >= 0,
    "==0": lambda _, a: a == 0,
}


def generated(seed, size):
    """Terms, each with Python's value at every point. They share parts, which is what gets simplified."""
    terms.forget()
    chance, made = random.Random(seed), {int: [], bool: []}
    for name, (low, high) in RANGES.items():
        made[int].append((terms.quantity(Quantity(name), low, high), [point[name] for point in POINTS]))
    made[int] += [(number, [number] * len(POINTS)) for number in (-1, 0, 1, 2)]
    made[bool] = [(truth, [truth] * len(POINTS)) for truth in (False, True)]
    for _ in range(size):
        kind = chance.choice([int, bool])
        make, compute, kinds = chance.choice(OPERATIONS[kind])
        parts, columns = zip(*(chance.choice(made[each]) for each in kinds), strict=True)
        term, values = make(*parts), list(map(compute, *columns))
        yield term, values
        made[kind] += [(term, values)] * (type(term) is Term)


def values_of(term, known):
    """What a term means at each point, by the docstring of `Term`."""
    if type(term) is not Term:
        return [term] * len(POINTS)
    if term.op == "quantity":
        return [point[term.data.kind] for point in POINTS]
    if term not in known:
        columns = zip(*(values_of(part, known) for part in term.parts), strict=True)
        known[term] = [MEANINGS[term.op](term.data, *parts) for parts in columns]
    return known[term]


def test_a_simplified_term_has_pythons_value_and_keeps_its_bounds():
    for seed in range(150):
        known = {}
        for term, values in generated(seed, 60):
            assert values_of(term, known) == values, seed
            low, high = terms.bounds(term)
            assert low <= min(values) <= max(values) <= high, seed
            assert max(map(abs, values)) <= terms.size_of(term), seed


def encoding_at(precision):
    return Encoding(View(2, LooseNumbers(Scope(2), ())), precision, "unknown", [])


@pytest.mark.parametrize("precision", Precision)
def test_each_precision_allows_pythons_values_and_the_last_allows_no_other(precision):
    for seed in range(12):
        made, encoding = list(generated(seed, 40)), encoding_at(precision)
        numbers = [encoding(term) for term, _ in made]
        (solver := z3.SimpleSolver()).add(*encoding.facts)
        for place in random.Random(seed).sample(range(len(POINTS)), 4):
            point = z3.And(*map(operator.eq, (encoding.view.n, T, U), POINTS[place].values()))
            right = z3.And(
                [x == encoding(values[place]) for x, (_, values) in zip(numbers, made, strict=True)]
            )
            assert solver.check(point, right) == z3.sat, seed
            assert precision < Precision.EXACT or solver.check(point, z3.Not(right)) == z3.unsat, seed


SAMPLES = {
    int: (-3, -1, 0, 1, 2),
    float: (-1.5, -1e-200, 0.0, 1e-200, 0.7, 1.0, 1.5, 2.0, 1e17),
    Fraction: (Fraction(-3, 2), Fraction(0), Fraction(1, 3), Fraction(2)),
}
UNARY = [operator.neg, abs, float, math.floor, math.log, math.log2, math.log10, math.log1p, math.sqrt]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv]


def assert_that_the_laws_allow(function, kinds, constants=()):
    """Each argument is an unknown of one of the types, and the constants come after them."""
    sizes = [max(map(abs, SAMPLES[kind])) for kind in kinds]
    parts = [terms.unknown(i, 0, kind, -sizes[i], sizes[i]) for i, kind in enumerate(kinds)]
    kind, encoding = type(function(*(each(1) for each in kinds), *constants)), encoding_at(Precision.PROFILES)
    call = terms.call(function, (*parts, *constants), kind, -(10**220), 10**220)
    numbers = list(map(encoding, (*parts, call)))
    (solver := z3.SimpleSolver()).add(*encoding.facts)
    for arguments in itertools.product(*map(SAMPLES.get, kinds)):
        with contextlib.suppress(ValueError, ZeroDivisionError):
            values = *arguments, function(*arguments, *constants)
            assert solver.check(*map(operator.eq, numbers, map(encoding, values))) == z3.sat, values


@pytest.mark.parametrize("function", UNARY)
def test_the_laws_of_a_function_allow_what_cpython_computes(function):
    for kind in SAMPLES:
        assert_that_the_laws_allow(function, [kind])


@pytest.mark.parametrize("function", BINARY)
def test_the_laws_of_an_operator_allow_what_cpython_computes(function):
    for kind in SAMPLES if function is operator.truediv else (float, Fraction):
        assert_that_the_laws_allow(function, [kind, kind])
        assert_that_the_laws_allow(function, [kind], [kind(3)])


def test_a_copy_of_an_unknown_keeps_its_fact_so_that_cpython_can_check_it():
    n, some = terms.quantity(Quantity("n"), 1, None), terms.unknown(object(), 0, int)
    some.fact = terms.at_least(n, some)
    copy = terms.Substitution(lambda leaf: 7 if leaf is n else terms.like(leaf, object(), 0))(some)
    assert copy is not some and copy.fact is terms.at_least(7, copy)
