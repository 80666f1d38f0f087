"""A short text that stands for an enormous formula is refused, with the limit that it passes."""

from functools import reduce

import pytest

from auditor import InputError, audit, spec
from auditor.model.region import Region


def nested(form, levels):
    return reduce(lambda inner, _: form.format(inner), range(levels), "t")


@pytest.mark.parametrize(
    ("number", "limit"),
    [
        (nested("min(u,max(2,{}))", 40), "20 levels of min, max"),
        (nested("(3*{}+u)//2", 80), "20 levels of min, max"),
        (nested("({}+u)%7", 80), "2,000 parts"),
        (nested("({}+1)*u", 60), "100 levels of operations"),
        ("*".join(["t**8"] * 100), "64 variable factors"),
        ("*".join(["1e308**8"] * 100), "1,000 digits"),
        ("+".join(f"min(t,{k})/(1e308+{k})" for k in range(20)), "1,000 digits"),
    ],
    ids=lambda text: text[:20],
)
def test_regions(number, limit):
    with pytest.raises(InputError, match=f"at most {limit}"):
        Region.parse(f"u >= {number}")


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize(
    ("step", "limit"),
    [
        (lambda terms, x: terms.min([terms.u, terms.max([2, x])]), "20 levels of min, max"),
        (lambda terms, x: abs(x - terms.u), "100,000 parts"),
        (lambda terms, x: x * x, "64 variable factors"),
        (lambda terms, x: x * 10**100, "1,000 digits"),
    ],
)
def test_specs(step, limit):
    mine = spec(name="mine")(lambda terms, menu: reduce(lambda x, _: step(terms, x), range(80), terms.t) > 0)
    with pytest.raises(InputError, match=f"at most {limit}"):
        audit("popular", n=1, t=1, u=1, specs=mine)


@pytest.mark.parametrize("engine", ["exhaustive", "z3"])
@pytest.mark.parametrize("number", [nested("min(9,max(2,{}))", 10), nested("max(2,{})", 80)], ids=len)
def test_formulas_within_the_limits_are_decided(number, engine):
    options = {"g": 2, "n": "1..2", "t": "1..3", "u": "1..3", "specs": "feasibility", "engine": engine}
    assert audit(lambda problem: {1}, region=f"u == {number}", **options).results[0].witness.u == 2
