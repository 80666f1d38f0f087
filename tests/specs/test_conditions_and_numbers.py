"""In a spec, a number never passes for a condition, nor a condition for a number."""

import sys

import pytest

from auditor import InputError, audit, spec


def verdict(statement):
    result = audit("majority", g=2, n="1..3", t=1, u=1, specs=spec(name="mine")(statement))
    return result["mine"].verdict


def left_out(menu):
    offered = 1 in menu
    return ~offered


@pytest.mark.parametrize(
    "statement",
    [
        lambda terms, menu: terms.implies(~(1 in menu), terms.first_choices(1) < terms.t),
        lambda terms, menu: ~True & (terms.n > 0),
        lambda terms, menu: terms.n > 0 if ~(1 in menu) else False,
        lambda terms, menu: ~(len(menu) > 1) and terms.n > 0,
        lambda terms, menu: terms.n * ~(1 in menu) <= 0,
        lambda terms, menu: terms.all(terms.n > 0 for j in terms.goods if ~(j in menu)),
        lambda terms, menu: terms.n >= left_out(menu),
    ],
)
def test_an_inverted_bool_is_refused(statement):
    tracer = sys.gettrace()
    with pytest.raises(InputError, match="`~` on a Python bool"):
        verdict(statement)
    assert sys.gettrace() is tracer


@pytest.mark.parametrize(
    "statement",
    [
        lambda terms, menu: terms.all([2]),
        lambda terms, menu: terms.any(menu),
        lambda terms, menu: terms.any([terms.n, True]),
        lambda terms, menu: terms.implies((1 in menu) - 1, False),
        lambda terms, menu: terms.implies(False, terms.n),
        lambda terms, menu: (terms.n > 0) | 1,
        lambda terms, menu: terms.n > 1 & terms.t > 0,
        lambda terms, menu: ~terms.n | True,
        lambda terms, menu: len(menu),
    ],
)
def test_a_number_is_no_condition(statement):
    with pytest.raises(InputError, match="is not a condition but a number"):
        verdict(statement)


@pytest.mark.parametrize(
    "statement",
    [
        lambda terms, menu: sum(terms.demand(j) > 0 for j in terms.goods) >= 1,
        lambda terms, menu: (terms.n > 1) == (terms.t > 1),
        lambda terms, menu: terms.max([terms.n > 1, 0]) > 0,
        lambda terms, menu: abs(terms.n > 1) > 0,
        lambda terms, menu: -(terms.n > 1) < 0,
    ],
)
def test_a_condition_is_no_number(statement):
    with pytest.raises(InputError, match="is a condition, and cannot be counted or compared"):
        verdict(statement)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        (lambda terms, menu: terms.implies(1 not in menu, terms.first_choices(1) < terms.t), "holds"),
        (lambda terms, menu: (1 in menu) | ~(terms.first_choices(1) >= terms.t), "holds"),
        (lambda terms, menu: terms.first_choices(1) * (1 not in menu) < terms.t, "holds"),
        (lambda terms, menu: terms.first_choices(1) * (1 in menu) < terms.t, "violated"),
        (lambda terms, menu: terms.all(terms.n > (3 & ~(1 << j)) + ~j - 1 for j in terms.goods), "holds"),
    ],
)
def test_bools_and_integers_mean_what_they_mean_in_python(statement, expected):
    assert verdict(statement) == expected
