"""Published ballots, which are not part of the project. Each is parsed here a second time, naively."""

import csv
import re
from collections import Counter
from pathlib import Path

import pytest
from preflibtools.instances import OrdinalInstance

from auditor import audit, read_ballots, solve
from tests import naive

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the published ballots are not here")


def until_tie(tiers):
    ranking = []
    for tier in tiers:
        if len(tier) > 1:
            break
        ranking += [each for each in tier if each not in ranking]
    return tuple(ranking)


def rows(name):
    with (DATA / name).open(encoding="latin-1", newline="") as file:
        return list(csv.reader(file))


def from_ranks(table):
    return [
        until_tie([j for j, cell in enumerate(row, 1) if cell == rank] for rank in "1234567") for row in table
    ]


def parsed(name, names):
    if name.startswith("kubernetes"):
        return from_ranks(rows(name)[1:])
    if name.startswith("star-wars"):
        return from_ranks(row[9:15] for row in rows(name)[2:])
    if name.startswith("minneapolis"):
        marks = {"undervote": [], "overvote": [1, 2]} | {each: [j] for j, each in enumerate(names, 1)}
        return [until_tie(marks[cell] for cell in row[1:4]) for row in rows(name)[1:]]
    instance = OrdinalInstance(str(DATA / name.replace("-old-format", "")))
    return [until_tie(order) for order, count in instance.multiplicity.items() for _ in range(count)]


@pytest.mark.parametrize(
    ("name", "g", "n", "t", "u"),
    [
        ("agh-2003.soc", 9, 146, 20, 39),
        ("agh-2003-old-format.soc", 9, 146, 20, 150),
        ("burlington-2009.toi", 6, 8980, 1500, 2999),
        ("burlington-2009.toc", 6, 8980, 2500, 3500),
        ("burlington-2009-old-format.toi", 6, 8980, 1500, 2999),
        ("minneapolis-2013-ward-5.csv", 5, 3622, 700, 1399),
        ("kubernetes-2024.csv", 7, 233, 30, 59),
        ("star-wars-survey.csv", 6, 1186, 150, 299),
    ],
)
def test_answers_match_the_naive_checker(name, g, n, t, u):
    result = solve(DATA / name, t=t, u=u, all=True)
    profile = parsed(name, result.goods)
    assert (len(result.goods), result.n) == (g, n)
    assert result.ballots.profile.counts() == Counter(profile)
    assert list(result.answers[0].menus) == naive.stable_menus(profile, g, t, u) != []


def test_meath_matches_a_depth_first_search():
    result = solve(DATA / "meath-2002.soi", t=11_000, u=16_000, all=True)
    counts = Counter(parsed("meath-2002.soi", ()))
    assert result.ballots.profile.counts() == counts

    def demand(j, menu):
        return sum(count for ranking, count in having[j] if naive.assigned(ranking, menu) == j)

    def feasible(menu):
        yield menu
        for j in range(max(menu, default=0) + 1, 15):
            if all(demand(k, menu | {j}) >= 11_000 for k in (j, *menu)):
                yield from feasible(menu | {j})

    having = {j: [run for run in counts.items() if j in run[0]] for j in range(1, 15)}
    stable = {m for m in feasible(frozenset()) if all(demand(j, m | {j}) < 16_000 for j in having.keys() - m)}
    assert set(result.answers[0].menus) == stable != set()


def test_the_awkward_ballots_are_counted():
    def counts(name):
        return [
            int(found[1])
            for each in read_ballots(DATA / name).notices
            if (found := re.match(r"(\d+) ballots", each))
        ]

    assert counts("burlington-2009.toi") == [6]
    assert counts("star-wars-survey.csv") == [350]
    assert counts("minneapolis-2013-ward-5.csv")[-2:] == [27, 123]


def test_every_misreport_of_meath_is_covered():
    result = audit("greedy", profile=DATA / "meath-2002.soi", t=5000, u=9999, specs=["strategyproofness"])
    assert result["strategyproofness"].verdict == "holds"
