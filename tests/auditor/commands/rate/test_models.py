"""Each model draws with the chances that the manual gives."""

from collections import Counter
from itertools import combinations

import pytest
from scipy.stats import chisquare

from auditor.ballots.preferences import read_preferences
from auditor.commands.rate.models import open_model, read_model
from auditor.model.scope import Scope
from tests import naive


def profiles(model, n, count, g=3, preferences="complete"):
    opened = open_model(read_model(model), Scope(g, preferences=preferences))
    return [opened.draw(0, n, index).profile.rankings() for index in range(count)]


def assert_drawn_with(weights, draws):
    counts, scale = Counter(draws), len(draws) / sum(weights.values())
    assert set(counts) == set(weights)
    assert chisquare([counts[each] for each in weights], [scale * w for w in weights.values()]).pvalue > 0.001


@pytest.mark.parametrize("preferences", ["complete", "truncated", "top-2", "single-peaked"])
def test_impartial(preferences):
    [draws] = profiles("impartial", 2000, 1, 4, preferences)
    assert_drawn_with(dict.fromkeys(naive.rankings(4, preferences), 1), draws)


def test_mallows():
    weights = {r: 0.5 ** sum(a > b for a, b in combinations(r, 2)) for r in naive.rankings(3, "complete")}
    assert_drawn_with(weights, profiles("mallows:0.5", 1500, 1)[0])


def test_urn():
    # The second agent copies with chance 1/3, and otherwise agrees by luck with chance 1/6.
    assert_drawn_with({True: 4, False: 5}, [one == other for one, other in profiles("urn:0.5", 2, 1000)])


def test_euclidean_agents_do_not_sit_on_the_goods():
    draws = [first for first, _ in profiles("euclidean:3", 2, 300)]
    assert_drawn_with(dict.fromkeys(naive.rankings(3, "complete"), 1), draws)


def test_ballots_are_drawn_by_their_counts():
    ballots = {(1, 2, 3): 6, (3,): 3, (): 1}
    assert_drawn_with(ballots, profiles(ballots, 1000, 1, preferences="truncated")[0])


def test_impartial_ignores_the_counts_of_a_domain_of_ballots():
    ballots = {(1, 2, 3): 9, (3,): 1}
    [draws] = profiles("impartial", 300, 1, preferences=read_preferences(ballots))
    assert_drawn_with(dict.fromkeys(ballots, 1), draws)


def test_a_line_gives_single_peaked_rankings():
    draws = {ranking for each in profiles("euclidean:1", 10, 50, 4, "single-peaked") for ranking in each}
    assert draws == set(naive.rankings(4, "single-peaked"))
