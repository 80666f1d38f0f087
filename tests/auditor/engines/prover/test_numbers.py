"""The terms for some arithmetic must allow what Python computes, at every point."""

import enum
import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from auditor import audit
from auditor.engines.prover.python.terms import LARGEST_COUNT
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.region import default_region
from auditor.model.scope import Scope, Span
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.grammar import allows, mechanism_of
from tests.auditor.engines.prover.running import first_finding, subject_of
from tests.auditor.engines.prover.zoo import trap

# u carries a guess at the value, so the menu tells whether the terms have exactly that value.
RULE = """
from math import ceil, floor, trunc

def rule(p):
    n, t = p.n, p.t
    return {{1}} if ({}) == p.u - {} else {{2}}
"""
OFFSET = 10**200


def check(source, points):
    """At how many of the points the terms have Python's value and no other. They must allow it at each."""
    function = eval(f"lambda n, t: {source}", vars(math).copy())
    translation, exact = subject_of(mechanism_of(RULE.format(source, OFFSET))).translation, 0
    for point in points:
        assert max(point.values()) <= LARGEST_COUNT
        profile = Profile([((1, 2), point["n"])])
        try:
            case = Case(2, point["t"], OFFSET + function(**point), profile)
        except ZeroDivisionError:
            assert allows(translation, Case(2, point["t"], 1, profile), None, raised=True), (source, point)
            continue
        assert allows(translation, case, frozenset({1})), (source, point)
        exact += not allows(translation, case, frozenset({2}))
    return exact


LEAVES = st.sampled_from(["n", "t", "n", "t", "3", "-2", "10", "49", "0.5", "0.1", "0.7", "0.6", "(2/3)"])
FORMS = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "*", "/", "/", "//", "%")]
FORMS += ["abs({})", "(-{})", "floor({})", "ceil({})", "trunc({})", "round({})", "({} ** 2)", "max({}, {})"]
NUMBERS = st.recursive(LEAVES, lambda x: st.builds(str.format, st.sampled_from(FORMS), x, x), max_leaves=5)
RESULTS = ["{} < {}", "{} >= {}", "{} == {}", "floor({})", "round({})", "ceil({} - {})"]
POINTS = [
    {"n": n * scale, "t": t * scale} for n in range(1, 11) for t in range(1, 8) for scale in (1, 9, 10**9 + 7)
]


@settings(max_examples=120)
@given(st.builds(str.format, st.sampled_from(RESULTS), NUMBERS, NUMBERS), st.integers(0, 12))
def test_generated_arithmetic(source, first):
    assume(check(source, POINTS[first::13]))


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize("form", ["t == {share} * n", "t / n == {share}", "t == {percent} * n / 100"])
def test_every_percentage_at_its_ties(form):
    for percent in range(1, 100):
        ties = [{"n": 100 * k, "t": percent * k} for k in range(1 + percent % 7, 60, 7)]
        assert check(form.format(share=percent / 100, percent=percent), ties) == len(ties), percent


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


def test_a_threshold_may_lie_between_any_integer_and_infinity():
    def below(factor):
        return first_finding(lambda p: {1} if 2**1200 < p.t < p.n * factor else majority(p))

    assert below(1e8).verdict == "holds"
    assert below(1e308).verdict == "violated"


def test_the_bounds_of_a_quotient_allow_for_operands_that_no_float_holds():
    def is_low(p):
        gap = p.n - 4001
        return (18239577813509971 + 1000 * (gap * gap)) / 9674610801210557 < 1.8853035215874219

    case = Case(2, 1, 1, Profile([((1, 2), 4001)]))
    assert is_low(problem_of(case)) and allows(subject_of(trap(is_low)).translation, case, frozenset())


def test_an_exponential_above_700_may_be_finite():
    def below(bound):
        rule = trap(lambda p: math.exp(p.n + 700) < bound)
        return first_finding(rule, scope=Scope(2, Span(1, 8), region=default_region(2)), assume_returns=True)

    assert below(1e300).verdict == "holds"
    assert below(1e308).verdict == "violated"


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
