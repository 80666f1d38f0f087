"""Each symbolic profile against the plain definitions."""

import random
from functools import partial

import pytest

from auditor.model.menus import all_menus
from auditor.runtime.budget import Budget
from auditor.symbolic.population import Counts, Flows, Roster
from auditor.symbolic.solving import Solving
from tests import naive


@pytest.mark.parametrize("encoding", [Counts, Flows, partial(Roster, most=4)])
@pytest.mark.parametrize("preferences", ["complete", "truncated"])
@pytest.mark.parametrize("g", [1, 3])
def test_the_demands_of_a_profile_lead_back_to_a_profile_that_has_them(encoding, preferences, g):
    draw, population = random.Random(g), encoding(g, preferences)
    questions = [(j, menu - {j}) for menu in all_menus(g) for j in menu]
    for _ in range(5):
        profile = draw.choices(naive.rankings(g, preferences), k=4)
        demands = [naive.demand(profile, *each) for each in questions]
        stated = [population.demand(*each) == value for each, value in zip(questions, demands, strict=True)]
        model = Solving().model([population.valid, population.n == 4, *stated], Budget())
        found = [ranking for ranking, count in population.runs(model) for _ in range(count)]
        assert len(found) == 4
        assert set(found) <= set(naive.rankings(g, preferences))
        assert [naive.demand(found, *each) for each in questions] == demands
