"""Each shortcut of the flow encoding, against the plain definitions."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from pysat.solvers import Solver

from auditor.commands.exists.annealing import local_search
from auditor.commands.exists.verifying import verified, verified_family
from auditor.model.profile import Case, Profile
from auditor.model.region import Region
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import Budget, OutOfTime
from auditor.runtime.sandbox import InternalError
from auditor.symbolic.clauses import ABOVE_ONE, ABOVE_TWO, failures, lobby, skeleton, starved
from auditor.symbolic.existence import always_stable
from auditor.symbolic.floors import Floor, ratio_floor
from auditor.symbolic.lattice import Lattice, cyclic, no_symmetry, parse_symmetry
from auditor.symbolic.solver import QueryRunner
from tests import naive

CYCLE = Case(3, 2, 2, Profile.of([(1, 2, 3), (2, 3, 1), (3, 1, 2)]))


def random_profile(draw, g, n):
    return [tuple(draw.sample(range(1, g + 1), draw.randint(1, g))) for _ in range(n)]


def truth(lattice, profile, t, u):
    facts = {ABOVE_ONE: u > t - 1, ABOVE_TWO: u > 2 * (t - 1)}
    for edge, (menu, j) in enumerate(lattice.edges):
        demand = naive.demand(profile, j, menu)
        facts |= {starved(edge): demand < t, lobby(edge): demand >= u}
    return [variable if value else -variable for variable, value in facts.items()]


@pytest.mark.parametrize("name", ["(1)", "cyclic", "(1 2)(3 4)", "(1 2 3), (1 2)"])
def test_a_flow_gives_the_demands_and_splits_into_rankings_that_have_them(name):
    draw, symmetry = random.Random(1), parse_symmetry(name, 5)
    lattice = Lattice(symmetry)
    for _ in range(10):
        profile = [each for ranking in random_profile(draw, 5, 4) for each in symmetry.orbit(ranking)]
        passes = Counter((frozenset(each[:i]), j) for each in profile for i, j in enumerate(each))
        flow = [passes[edge] for edge in lattice.edges]
        rebuilt = lattice.profile(flow).rankings()
        assert len(rebuilt) == len(profile)
        for (menu, j), edge in lattice.number.items():
            from_flow = sum(times * flow[each] for each, times in lattice.demand(edge).items())
            assert from_flow == naive.demand(profile, j, menu) == naive.demand(rebuilt, j, menu)


def test_a_failure_clause_is_true_exactly_when_its_menu_is_not_stable():
    draw, lattice = random.Random(2), Lattice(no_symmetry(4))
    clauses = list(failures(lattice, None))
    for _ in range(40):
        profile, t, u = random_profile(draw, 4, 8), draw.randint(1, 4), draw.randint(1, 6)
        true = set(truth(lattice, profile, t, u))
        stable = [
            menu for menu, clause in zip(lattice.menus, clauses, strict=True) if true.isdisjoint(clause)
        ]
        assert stable == naive.stable_menus(profile, 4, t, u)


@pytest.mark.parametrize(("g", "gap", "profiles"), [(4, None, 60), (4, 1, 30), (5, None, 20), (6, None, 2)])
def test_the_helping_clauses_admit_a_renaming_of_every_profile(g, gap, profiles, monkeypatch):
    monkeypatch.setattr("auditor.symbolic.clauses._TRIPLES", range(6))
    draw, lattice = random.Random(3), Lattice(no_symmetry(g))
    demanded = {tuple(sorted(clause)) for clause in failures(lattice, gap)}
    refused = 0
    with Solver(bootstrap_with=[each for each in skeleton(lattice, gap) if each not in demanded]) as solver:
        for _ in range(profiles):
            profile, t, u = random_profile(draw, g, 9), draw.randint(2, 4), draw.randint(1, 7)
            for renaming in permutations(range(1, g + 1)):
                renamed = [tuple(renaming[j - 1] for j in ranking) for ranking in profile]
                if solver.solve(truth(lattice, renamed, t, u)):
                    break
                refused += 1
            else:
                pytest.fail(f"every renaming of {profile} is refused at t = {t}, u = {u}")
    assert refused > profiles


@pytest.mark.parametrize(
    ("region", "n", "floor"),
    [
        ("u >= 2*t - 1", None, Floor(Fraction(2), strict=True)),
        ("u >= 2*t - 2", None, Floor(Fraction(2), strict=False)),
        ("u >= 2*t - 1", "1..9", Floor(Fraction(9, 4), strict=False)),
        ("u >= 2*t - 1 or (t == 8 and u == 3)", None, Floor(Fraction(3, 7), strict=False)),
        ("u >= 9*t", None, Floor(Fraction(4), strict=True)),
        ("60*u >= 61*(t - 1)", None, Floor(Fraction(61, 60), strict=False)),
        ("u == 1", None, Floor(Fraction(0), strict=True)),
        ("u >= 2*t - 1", "1..2", None),
        ("t == 1", None, None),
    ],
)
def test_the_floor_of_the_ratio(region, n, floor):
    assert ratio_floor(Scope(4, Span.of("n", n), region=Region.parse(region)), QueryRunner(Budget())) == floor


@pytest.mark.parametrize("preferences", ["complete", "truncated"])
@pytest.mark.parametrize(
    ("g", "region", "proved"),
    [
        (1, "u >= t", True),
        (2, "u >= t", True),
        (2, "u >= t - 1", False),
        (3, "u >= t", False),
        (4, "u >= 2*t - 1", True),
        (4, "u >= 2*t - 2", False),
        (4, "u >= 2*t - 1 or (t == 8 and u == 14)", False),
        (20, "t == 1", True),
        (20, "u >= 2*t - 1", False),
    ],
)
def test_always_stable_is_true_only_where_the_paper_says_so(g, region, proved, preferences):
    assert always_stable(Scope(g, region=Region.parse(region), preferences=preferences), Budget()) is proved


def test_always_stable_writes_its_queries_and_heeds_the_budget(tmp_path):
    scope = Scope(3, region=Region.parse("u >= 2*t - 1"))
    assert always_stable(scope, Budget(), tmp_path)
    assert [":status unsat" in path.read_text() for path in tmp_path.iterdir()] == [True, True]
    with pytest.raises(OutOfTime):
        always_stable(scope, Budget(deadline=0))


@pytest.mark.parametrize(
    ("case", "scope", "gap", "message"),
    [
        (replace(CYCLE, u=3), Scope(3), None, "is stable"),
        (CYCLE, Scope(3, n=Span(4)), None, "left the scope"),
        (CYCLE, Scope(3), 0, "no .0, 1.-gap"),
    ],
)
def test_a_wrong_counterexample_is_never_shown(case, scope, gap, message):
    with pytest.raises(InternalError, match=message):
        verified(case, scope, gap)


def test_a_wrong_family_is_never_shown():
    base = verified(CYCLE, Scope(3), 1)
    assert verified_family(base).ratio == 2
    with pytest.raises(InternalError, match="every scale"):
        verified_family(replace(base, u=3))


@pytest.mark.parametrize("success", [True, False])
def test_the_local_search_takes_no_ratio_from_its_linear_programs(success, monkeypatch):
    def lie(goal, *_):
        return SimpleNamespace(success=success, x=np.append(np.ones(len(goal) - 1), 100.0))

    monkeypatch.setattr("auditor.commands.exists.annealing.linprog", lie)
    monkeypatch.setattr("auditor.commands.exists.annealing._STEPS", 2)
    case = local_search(Lattice(cyclic(5)), "truncated", 2, 1)
    assert (case is not None) == success
    assert not success or not naive.stable_menus(case.profile.rankings(), 5, case.t, case.u)
