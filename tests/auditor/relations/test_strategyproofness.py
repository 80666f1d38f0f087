"""Strategyproofness and participation, written as a user would, against the built-in specs.

The tests take a part of the zoo. To take all of it, import this module and call `whole_zoo()`.
"""

import pytest

from auditor import audit, relation
from auditor.plugins.registry import MECHANISMS
from tests.auditor.engines.prover.running import proved
from tests.auditor.engines.prover.zoo import FOLLOWED, UNUSUAL, trap


def place(ranking, menu):
    return next((index for index, good in enumerate(ranking) if good in menu), len(ranking))


@relation("report")
def no_lie_pays(before, after, old, new):
    return place(old, before) <= place(old, after)


@relation("join")
def coming_pays(before, after, new):
    return place(new, after) <= place(new, before)


LYING = ["strategyproofness", no_lie_pays]


def outcomes(results):
    return [(each.verdict, each.witness and (each.witness.n, each.witness.minimal)) for each in results]


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("name", ["largest-stable", "veto", "quorum", "three-in-line"])
def test_built_in_mechanisms(name):
    result = audit(name, specs=[*LYING, "participation", coming_pays])
    lying, own_lying, staying, own_staying = outcomes(result.results)
    assert (lying, staying) == (own_lying, own_staying) and "inconclusive" not in (lying[0], staying[0])


@pytest.mark.parametrize("name", sorted(FOLLOWED)[::20])
def test_traps(name):
    built_in, own = outcomes(proved(trap(FOLLOWED[name]), LYING).values())
    assert built_in == own and own[0] != "inconclusive"


def whole_zoo():
    for name, test in (FOLLOWED | UNUSUAL | dict.fromkeys(MECHANISMS.built_in())).items():
        built_in, own = outcomes(
            proved(trap(test), LYING, timeout=10).values() if test else audit(name, specs=LYING).results
        )
        print(name, *built_in, "agrees" if built_in == own else f"DIFFERS: {own}", flush=True)
