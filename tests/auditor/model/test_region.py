from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import z3

from auditor import InputError
from auditor.model.arrays import truth_values
from auditor.model.formula import evaluate
from auditor.model.region import Region
from auditor.model.scope import Span
from auditor.symbolic.solver import Z3

REGIONS = {
    "u >= 2*t - 1 and t >= 2": lambda t, u: u >= 2 * t - 1 and t >= 2,
    "1 < t <= u != 4": lambda t, u: 1 < t <= u != 4,
    "not (t == 2 or u ≥ 5)": lambda t, u: not (t == 2 or u >= 5),
    "u <= 3*((t - 4) // 2) + 5": lambda t, u: u <= 3 * ((t - 4) // 2) + 5,
    "(t - u) % 3 == 1 or (t - u) % -4 == -1": lambda t, u: (t - u) % 3 == 1 or (t - u) % -4 == -1,
    "(u - 1) / 3 > 0.1 * t + 1/2": lambda t, u: Fraction(u - 1, 3) > Fraction(t, 10) + Fraction(1, 2),
    "max(t, 3) < min(u, 2*t, 7)": lambda t, u: max(t, 3) < min(u, 2 * t, 7),
    "t**2 > u*g - n": lambda t, u: t**2 > u * 3 - 5,
    "100000000000000000000 * t > u + 300000000000000000000": lambda t, u: t > 3,
}


@pytest.mark.parametrize("text", REGIONS)
def test_every_compiler_agrees_with_python(text):
    region, grid = Region.parse(text), list(product(range(1, 8), repeat=2))
    expected = [REGIONS[text](t, u) for t, u in grid]
    assert [region.contains(g=3, n=5, t=t, u=u) for t, u in grid] == expected
    arrays = dict(zip("tu", np.array(grid, np.uint8).T, strict=True)) | {"g": 3, "n": 5}
    assert truth_values(region.formula, lambda what: arrays[what.kind], len(grid)).tolist() == expected

    def by_z3(t, u):
        terms = {"g": 3, "n": z3.IntVal(5), "t": z3.IntVal(t), "u": z3.IntVal(u)}
        return z3.is_true(z3.simplify(evaluate(region.formula, lambda what: terms[what.kind], Z3)))

    assert [by_z3(t, u) for t, u in grid] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u >= 2t", r"with \* for products"),
        ("u = t", "== for equality"),
        ("", "write it as in Python"),
        ("x > 1", "not 'x'"),
        ("u + t", "not a comparison"),
        ("(u - 1)/(t - 1) >= 2", "Multiply out"),
        ("u % 0 == 1", "other than 0"),
        ("t > 9**9**9", "not allowed"),
        ("t > 1e999", "cannot read the region"),
        ("t.real > 1", "not allowed"),
        ("t > " + "-" * 990 + "1", "nested too deeply"),
        ("t > 1 and " * 200 + "t > 1", "1000 characters"),
    ],
)
def test_bad_regions_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Region.parse(text)


def test_a_region_is_never_evaluated(tmp_path):
    with pytest.raises(InputError, match="not allowed"):
        Region.parse(f"t > open({str(tmp_path / 'made')!r}, 'w').write('x')")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("value", "span"),
    [
        ("3", (3, 3)),
        (" 1 .. 6 ", (1, 6)),
        ("4..", (4, None)),
        (range(2, 5), (2, 4)),
        (7, (7, 7)),
        (None, (1, None)),
    ],
)
def test_spans(value, span):
    assert Span.of("n", value) == Span(*span)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("0..3", "at least 1, got 0"),
        ("5..2", "empty"),
        ("1-6", "such as 1..6"),
        (True, "whole"),
        (range(1, 9, 2), "step"),
    ],
)
def test_bad_spans(value, message):
    with pytest.raises(InputError, match=message):
        Span.of("n", value)
