"""Published ballots, and made-up files of the same shapes. Each is parsed here a second time, naively.

The published files are not part of the project, so without them only the made-up ones are tested.
"""

import csv
import re
from collections import Counter
from pathlib import Path

import pytest
from preflibtools.instances import OrdinalInstance

from auditor import audit, read_ballots, solve
from tests import naive
from tests.auditor.ballots import stand_ins

PUBLISHED = Path(__file__).parents[4] / "shared" / "data"


@pytest.fixture(scope="module", params=["made up", "published"])
def data(request, tmp_path_factory):
    if request.param == "made up":
        stand_ins.write_all(folder := tmp_path_factory.mktemp("ballots"))
        return folder
    if not PUBLISHED.is_dir():
        pytest.skip("the published ballots are not here")
    return PUBLISHED


def scaled(path, n, *thresholds):
    """The agents and thresholds of a published file, or the same in proportion for its stand-in."""
    agents = n if path.parent == PUBLISHED else stand_ins.AGENTS[path.name.split("-")[0]]
    return agents, *(each * agents // n for each in thresholds)


def until_tie(tiers):
    ranking = []
    for tier in tiers:
        if len(tier) > 1:
            break
        ranking += [each for each in tier if each not in ranking]
    return tuple(ranking)


def rows(path):
    with path.open(encoding="latin-1", newline="") as file:
        return list(csv.reader(file))


def from_ranks(table):
    return [
        until_tie([j for j, cell in enumerate(row, 1) if cell == rank] for rank in "1234567") for row in table
    ]


def parsed(path, names):
    if path.name.startswith("kubernetes"):
        return from_ranks(rows(path)[1:])
    if path.name.startswith("star-wars"):
        return from_ranks(row[9:15] for row in rows(path)[2:])
    if path.name.startswith("minneapolis"):
        marks = {"undervote": [], "overvote": [1, 2]} | {each: [j] for j, each in enumerate(names, 1)}
        return [until_tie(marks[cell] for cell in row[1:4]) for row in rows(path)[1:]]
    instance = OrdinalInstance(str(path.with_name(path.name.replace("-old-format", ""))))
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
def test_answers_match_the_naive_checker(data, name, g, n, t, u):
    n, t, u = scaled(data / name, n, t, u)
    result = solve(data / name, t=t, u=u, all=True)
    profile = parsed(data / name, result.goods)
    assert (len(result.goods), result.n) == (g, n)
    assert result.ballots.profile.counts() == Counter(profile)
    assert list(result.answers[0].menus) == naive.stable_menus(profile, g, t, u) != []


def test_meath_matches_a_depth_first_search(data):
    path = data / "meath-2002.soi"
    _, t, u = scaled(path, 64_081, 11_000, 16_000)
    result = solve(path, t=t, u=u, all=True)
    counts = Counter(parsed(path, ()))
    assert result.ballots.profile.counts() == counts

    def demand(j, menu):
        return sum(count for ranking, count in having[j] if naive.assigned(ranking, menu) == j)

    def feasible(menu):
        yield menu
        for j in range(max(menu, default=0) + 1, 15):
            if all(demand(k, menu | {j}) >= t for k in (j, *menu)):
                yield from feasible(menu | {j})

    having = {j: [run for run in counts.items() if j in run[0]] for j in range(1, 15)}
    stable = {m for m in feasible(frozenset()) if all(demand(j, m | {j}) < u for j in having.keys() - m)}
    assert set(result.answers[0].menus) == stable != set()


def test_the_awkward_ballots_are_counted(data):
    def counts(name):
        return [
            int(found[1])
            for each in read_ballots(data / name).notices
            if (found := re.match(r"(\d+) ballots", each))
        ]

    made_up = stand_ins.TIED, stand_ins.UNRANKED, stand_ins.SKIPPING, stand_ins.BLANK
    tied, unranked, skipping, blank = (6, 350, 27, 123) if data == PUBLISHED else made_up
    assert counts("burlington-2009.toi") == [tied]
    assert counts("star-wars-survey.csv") == [unranked]
    assert counts("minneapolis-2013-ward-5.csv")[-2:] == [skipping, blank]


def test_every_misreport_of_meath_is_covered(data):
    path = data / "meath-2002.soi"
    _, t = scaled(path, 64_081, 5000)
    result = audit("greedy", profile=path, t=t, u=2 * t - 1, specs=["strategyproofness"])
    assert result["strategyproofness"].verdict == "holds"
