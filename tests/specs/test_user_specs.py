import shutil
from pathlib import Path

import pytest

from auditor import InputError, audit, spec

EXAMPLE = Path(__file__).parents[2] / "examples" / "majority_served.py"


@pytest.mark.slow(keep_one_in=3)
@pytest.mark.parametrize("engine", ["exhaustive", "z3", "random"])
def test_the_example_spec_goes_through_every_engine(engine):
    options = {"g": 3, "n": "1..4", "t": 2, "u": 3, "specs": [str(EXAMPLE)], "engine": engine, "timeout": 3}
    witness = audit("smallest-stable", **options)["majority-served"].witness
    # Two agents with one favourite are a majority and can fill it, but are no lobby of three.
    assert (witness.n, witness.menu) == (2, frozenset())
    assert audit("popular", **options)["majority-served"].verdict == (
        "inconclusive" if engine == "random" else "holds"
    )


@pytest.mark.slow
def test_a_witness_against_a_users_spec_shows_the_formula_and_replays(cli, tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    run = cli(
        "audit", "smallest-stable", "-n", 2, "-t", 2, "-u", 3, "--spec", EXAMPLE.name, "--save", "r.json"
    )
    assert "The spec requires: 2*demand(1,{2,3}) <= n or demand(1,{2,3}) < t" in run.text
    assert cli("replay", "r.json", "--json").json["results"][0]["stands"] is True


def test_equality_is_a_condition_and_not_a_comparison_of_symbols():
    @spec
    def never_three(terms, menu):
        return terms.implies(terms.n == 3, False)

    assert audit("popular", n="1..4", t=1, u=1, specs=never_three)["never-three"].witness.n == 3


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (lambda terms, menu: terms.n > 1 and terms.n < 3, "In place of and"),
        (lambda terms, menu: all(terms.demand(j) > 0 for j in terms.goods), "In place of and"),
        (lambda terms, menu: terms.min([]) > 0, "min of no numbers"),
        (lambda terms, menu: None, "None cannot stand in a formula"),
        (lambda terms, menu: terms.n, "n is not a condition"),
        (lambda terms, menu: terms.n > 0.5, "0.5 cannot stand"),
        (lambda terms, menu: terms.demand(9) > 0, "9 is not a good"),
        (lambda terms, menu: 1 // 0, r"ZeroDivisionError.*\n.*test_user_specs.py, line"),
    ],
)
def test_a_spec_that_is_no_formula_is_refused(statement, message):
    with pytest.raises(InputError, match=message):
        audit("popular", n=1, t=1, u=1, specs=spec(name="mine")(statement))


def test_a_users_spec_cannot_pass_for_a_built_in_one():
    with pytest.raises(InputError, match="two specs are called 'stability'"):
        audit("greedy", specs=spec(name="stability")(lambda terms, menu: True))
