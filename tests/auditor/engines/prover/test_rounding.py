"""Rounding in a mechanism's source, against CPython, at and around each boundary."""

import math

import pytest

from auditor import audit

OPERATIONS = ["int({})", "math.trunc({})", "math.floor({})", "math.ceil({})", "round({})"]
OPERATIONS += ["int(abs({}))", "math.ceil(abs({}))", "int(-({}))", "math.floor(-({}))"]
OPERATIONS += [f"({{}} {sign} 0)" for sign in ("<", "<=", "==", "!=", ">=", ">")]

# At x = 55 and n = 100 each is 0 as a fraction. The first float is just below 0, the second just above,
# and the others are exact. x runs from 53 to 57, and so meets whole numbers and halves of both signs.
NUMBERS = [
    "{x} - 0.55 * {n}",
    "0.55 * {n} - {x}",
    "({x} - 0.55 * {n}) / 2",
    "({x} - 55) / 2",
    "({x} - 55) * 0.1 * 5",
]

# The mechanism fails in one case, and only if every value there is the one that CPython computes.
RULE = """
import math

def rule(p):
    x = p.first_choices(1)
    if {conditions} and x == 55 and p.u >= 45:
        return {{1}}
    return {{1, 2}}
"""


def verdict_on(tmp_path, source):
    (tmp_path / "rule.py").write_text(source)
    return audit(tmp_path / "rule.py", g=2, n=100, specs="uncontestability", engine="z3").results[0]


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS)
def test_no_witness_hides_behind_a_rounding(tmp_path, operation):
    sources = [
        operation.format(number.format(x=f"(x + {step})", n="n"))
        for number in NUMBERS
        for step in (0, -2, -1, 1, 2)
    ]
    conditions = " and ".join(
        f"{source.replace('* n', '* p.n')} == {eval(source, {'math': math, 'x': 55, 'n': 100})}"
        for source in sources
    )
    result = verdict_on(tmp_path, RULE.format(conditions=conditions))
    assert result.verdict == "violated", result.reason
    assert result.witness.u == 45


@pytest.mark.parametrize(
    "condition",
    [
        "int(x - 0.55 * p.n) >= 0",
        "math.trunc(x / 100 - 0.55 * p.n / 100) == 0",
        "int(0.29 * p.n - (x - 26)) == 0",
    ],
)
def test_a_float_just_below_zero_truncates_to_zero(tmp_path, condition):
    witness = verdict_on(tmp_path, RULE.format(conditions=condition)).witness
    assert (witness.t, witness.u, witness.profile.counts()[1, 2]) == (1, 45, 55)
