"""A term recorded at one point must predict Python at every other point on the same path."""

import enum
import math
import operator

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from auditor import audit
from auditor.engines.prover.floats import largest_safe
from auditor.engines.prover.integers import TracedInt, term_in
from auditor.engines.prover.recorder import Recorder, Stop
from auditor.engines.prover.terms import Atom, term_of

OPERATIONS = {"floor": operator.floordiv, "times": operator.mul, "abs": abs}


def value(term, point):
    def of(atom):
        return (
            OPERATIONS[atom.kind](*(value(x, point) for x in atom.operands))
            if atom.operands
            else point[atom.kind]
        )

    return term.constant + sum(weight * of(atom) for atom, weight in term.parts)


def check(source, start, points):
    """How many of the points lie on the path of `start`. Python must agree with the trace at each."""
    function = eval(f"lambda n, t: {source}", vars(math).copy())
    recorder = Recorder(lambda *_: True)
    try:
        result = function(*(TracedInt(recorder, term_of(Atom(name)), start[name]) for name in "nt"))
    except (ZeroDivisionError, Stop):
        return 0
    limit, checked = largest_safe(recorder.float_sizes), 0
    for point in points:
        if (not recorder.float_sizes or max(point.values()) <= limit) and all(
            (operator.ge if test.kind == ">=" else operator.eq)(value(test.term, point), 0) == truth
            for test, truth in recorder.decisions.items()
        ):
            assert function(**point) == value(term_in(result), point), (source, start, point)
            checked += 1
    return checked


LEAVES = st.sampled_from(["n", "t", "n", "t", "3", "-2", "10", "49", "0.5", "0.1", "0.7", "0.6", "(2/3)"])
FORMS = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "*", "/", "/", "//", "%")]
FORMS += ["abs({})", "(-{})", "floor({})", "ceil({})", "trunc({})", "round({})", "({} ** 2)", "max({}, {})"]
NUMBERS = st.recursive(LEAVES, lambda x: st.builds(str.format, st.sampled_from(FORMS), x, x), max_leaves=5)
RESULTS = ["{} < {}", "{} >= {}", "{} == {}", "floor({})", "round({})", "ceil({} - {})"]
POINTS = [
    {"n": n * scale, "t": t * scale} for n in range(1, 11) for t in range(1, 8) for scale in (1, 9, 10**9 + 7)
]


@settings(max_examples=400)
@given(st.builds(str.format, st.sampled_from(RESULTS), NUMBERS, NUMBERS), st.sampled_from(POINTS))
def test_generated_arithmetic(source, start):
    assume(check(source, start, POINTS))


@pytest.mark.parametrize("percent", range(1, 100))
def test_every_percentage_at_its_ties(percent):
    ties = [{"n": 100 * k, "t": percent * k} for k in range(1, 60)]
    for source in (f"t == {percent / 100} * n", f"t / n == {percent / 100}", f"t == {percent} * n / 100"):
        followed = check(source, ties[0], ties)
        assert followed == len(ties) or ("* n" in source and "/" not in source and followed == 1)


def test_a_good_named_by_a_float_is_followed_as_in_a_plain_call():
    def rule(p):
        try:
            if p.first_choices(4 / 2) == 5000 and p.is_feasible({1.0}):
                return None
        except ValueError:
            pass
        return next(p.stable_menus())

    assert audit(rule, g=2, specs="stability", engine="z3").results[0].witness.n == 5000


def test_a_proof_about_floats_does_not_stop_short_of_a_given_bound():
    def rule(p):
        return {1} if p.first_choices(1) >= p.n / 2 else {2}

    verdicts = [
        audit(rule, g=2, n=n, specs="anonymity", engine="z3").exit_code for n in (None, f"1..{10**17}")
    ]
    assert verdicts == [0, 3]


def test_an_int_enum_is_a_number_unless_it_has_operators_of_its_own():
    class Plain(enum.IntEnum):
        LARGE = 5000

    class Odd(enum.IntEnum):
        LARGE = 5000

        def __le__(self, other):
            return other == 7000

    def verdict(limit):
        rule = lambda p: None if p.n >= limit else next(p.stable_menus())  # noqa: E731
        return audit(rule, g=2, specs="stability", engine="z3").results[0]

    assert verdict(Plain.LARGE).witness.n == 5000
    assert verdict(Odd.LARGE).verdict != "holds"
