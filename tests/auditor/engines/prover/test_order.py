"""Mechanisms that read `rankings`: anonymous where the order cannot matter, and refuted where it does."""

import random
from collections import Counter

import numpy as np
import pytest

from auditor.model.problem import problem_of
from auditor.model.profile import Case
from auditor_mechanisms.majority import majority
from tests.auditor.engines.prover.running import findings, first_finding, proved


def borda(p):
    scores = dict.fromkeys(p.goods, 0)
    for ranking in p.rankings:
        for place, good in enumerate(ranking):
            scores[good] -= place
    return {max(scores, key=scores.get)}


def last_word(p):
    menu = set()
    for ranking in p.rankings:
        if p.n >= 5000:
            menu = {ranking[0]}
    return menu


def first_to_5000(p):
    votes = Counter()
    for ranking in p.rankings:
        votes[ranking[0]] += 1
        if votes[ranking[0]] == 5000:
            return {ranking[0]}
    return set()


ANONYMOUS = {
    "borda": borda,
    "set": lambda p: {r[0] for r in p.rankings},
    "counter": lambda p: {j for j, votes in Counter(r[0] for r in p.rankings).items() if votes >= p.t},
    "pairwise": lambda p: {1 if 2 * sum(r.index(1) < r.index(2) for r in p.rankings) > p.n else 2},
    "sorted": lambda p: sorted(p.rankings)[0][:1],
    "unanimous": lambda p: p.rankings[0][:1] if len(set(p.rankings)) == 1 else (),
}
ORDERED = {
    "first": lambda p: p.rankings[0][:1] if p.n >= 5000 else (),
    "last": last_word,
    "prefix": lambda p: {r[0] for r in p.rankings[:5000]},
    "tie-in-a-counter": lambda p: Counter(p.rankings).most_common(1)[0][0][:1] if p.n >= 5000 else (),
    "tie-in-max": lambda p: max(p.rankings, key=p.count)[:1] if p.n >= 5000 else (),
    "keys-of-a-dict": lambda p: list({r[0]: 0 for r in p.rankings})[:1] if p.n >= 5000 else (),
}


@pytest.mark.parametrize("name", ANONYMOUS)
def test_anonymity_is_proved_where_the_order_cannot_matter(name):
    finding = first_finding(ANONYMOUS[name], "anonymity")
    assert finding.verdict == "holds", finding.details


@pytest.mark.parametrize("name", ORDERED)
def test_anonymity_is_refuted_where_the_order_matters_for_many_agents(name):
    finding = first_finding(ORDERED[name], "anonymity")
    assert finding.verdict == "violated", finding.details
    witness = finding.details["witness"]
    one, other = witness.profile, witness.permuted_profile
    menus = [set(ORDERED[name](problem_of(Case(2, witness.t, witness.u, each)))) for each in (one, other)]
    assert witness.n >= 5000 and one.counts() == other.counts() and menus[0] != menus[1]


def test_a_list_of_numbers_is_compared_anew_with_each_unseen_list():
    def beside(make):
        return first_finding(lambda p: [1 + ([1] * p.n == [make(p)] * p.n)], "anonymity", assume_returns=True)

    assert beside(lambda p: p.t).verdict == "holds"
    assert beside(lambda p: np.array(p.rankings)[0, 0]).verdict != "holds"


def test_a_shuffled_list_has_its_items_in_any_order():
    def first_of(items):
        def rule(p):
            random.Random(p.n).shuffle(listed := items(p))
            return listed[0]

        return first_finding(rule).verdict

    assert first_of(lambda p: [majority(p), majority(p)]) == "holds"
    assert first_of(lambda p: [majority(p), set()]) != "holds"


def test_a_race_between_tallies_is_never_anonymous():
    assert first_finding(first_to_5000, "anonymity").verdict != "holds"


@pytest.mark.slow(keep_one_in=2)
@pytest.mark.parametrize("name", ["smallest-stable", "largest-stable", "best-stable", "dictator"])
def test_the_choices_among_stable_menus_are_stable_with_four_goods(name):
    result = proved(name, ["stability"], g=4)["stability"]
    assert (result.verdict, result.scope.n.high, result.assumes) == ("holds", None, ()), result.reason


def test_a_slice_that_leaves_a_loop_depends_on_the_order():
    def rule(p, counts=lambda ranking: ranking[0]):
        size = 1
        for ranking in p.rankings:
            cut = slice(0, size)
            size = counts(ranking)
        return set(p.goods[cut]) if p.n > 50 else {1}

    assert next(findings(rule, "anonymity")).verdict != "holds"
    assert first_finding(lambda p: rule(p, lambda _: 1), "anonymity").verdict == "holds"
