"""Generated relations on generated mechanisms: every engine against the naive oracle.

For each kind of change there are two twins. One allows exactly the arguments that occur, so it holds with
nothing to spare. The other also forbids a single one of them, so it is broken in a single way.
"""

import pickle
from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

import pytest

from auditor import Problem, Profile, audit, relation
from auditor.engines.exhaustive.plan import has_every_kind
from auditor.model.region import Region
from auditor.model.scope import Scope, Span
from auditor.runtime.budget import Budget
from tests import naive, naive_audit

CHANGES = ("report", "join", "merge", "raise-t", "raise-u")
NEW_SPECS = [
    *("monotonicity", "positive-involvement", "negative-involvement", "reinforcement"),
    *("condorcet-winner", "condorcet-loser"),
]


def generated(seed, g, *, ordered=False):
    """Each good is offered if a random linear test passes. An ordered one also heeds one agent."""
    chance = Random(seed)
    tests = tuple(
        (j, tuple(chance.sample(range(1, g + 1), chance.randint(1, g))), *chance.choices((-1, 0, 1), k=3))
        for j in range(1, g + 1)
    )
    seat = chance.choice((0, -1))

    def rule(problem):
        menu = {
            j
            for j, rivals, a, b, c in tests
            if 2 * problem.demand(j, rivals) + a * (problem.u - 1) >= problem.t + b * problem.n + c
        }
        if ordered and problem.n > 1:
            return menu - set(problem.rankings[seat][:1])
        return menu or None

    return rule


def plainly(rule):
    return cache(lambda profile, g, t, u: rule(Problem(profile, g=g, t=t, u=u)))


def allowing(change, name, allowed):
    return relation(change, name=name)(lambda *arguments: arguments in allowed)


def twins(change, occurring, chance, *, rarest=True):
    """The relations, and for the broken one the cases that break it. Its arguments are rare, or common."""
    cases = {}
    for arguments, case in occurring:
        cases.setdefault(arguments, set()).add(case)
    rare = sorted(cases, key=lambda each: (-min(len(case[0]) for case in cases[each]), len(cases[each])))
    banned = chance.choice(rare[:3] if rarest else rare[-3:])
    yield allowing(change, f"{change}-right", frozenset(cases)), None, set()
    yield allowing(change, f"{change}-wrong", frozenset(cases) - {banned}), banned, cases[banned]


SETTINGS = [
    (0, 2, "truncated", range(1, 4), False),
    (1, 3, "complete", range(3, 4), False),
    (2, 3, "single-peaked", range(2, 5), False),
    (3, 2, "top-1", range(1, 7), False),
    (4, 2, "complete", range(1, 5), True),
    (5, 2, "truncated", range(3, 4), True),
]
THRESHOLDS = [(1, 1), (1, 2), (2, 1), (2, 2)]


@cache
def question(seed, g, preferences, sizes, ordered, rarest=True):
    rule = generated(seed, g, ordered=ordered)
    plain, chance = plainly(rule), Random(seed)
    occurring = {x: list(naive_audit.changes(x, plain, g, sizes, THRESHOLDS, preferences)) for x in CHANGES}
    asked = [twin for change in CHANGES for twin in twins(change, occurring[change], chance, rarest=rarest)]
    scope = {"g": g, "n": sizes, "t": "1..2", "u": "1..2", "preferences": preferences}
    return rule, asked, scope | {"specs": [spec for spec, *_ in asked]}


def check_witness(rule, witness, banned):
    """Plain calls give the witness's menus, and they are the forbidden ones."""
    first, second = witness.profile.rankings(), witness.other_profile.rankings()
    t, u = witness.t + (witness.change == "raise-t"), witness.u + (witness.change == "raise-u")
    cases = [(first, witness.t, witness.u), (second, t, u), (first + second, t, u)][: len(witness.menus)]
    menus = [rule(Problem(profile, g=witness.g, t=t, u=u)) for profile, t, u in cases]
    assert list(witness.menus) == menus
    assert tuple(frozenset(menu or ()) for menu in menus) == banned[: len(menus)]
    assert witness.n == max(len(profile) for profile, *_ in cases)


@pytest.mark.slow(keep_one_in=12)
@pytest.mark.parametrize(
    ("engine", "setting"),
    [*product(("exhaustive", "z3"), SETTINGS), ("auto", SETTINGS[0])],
    ids=lambda each: each if isinstance(each, str) else str(each[0]),
)
def test_verdicts_sizes_and_counts(engine, setting):
    rule, asked, options = question(*setting)
    ordered, count = setting[-1], engine == "exhaustive"
    result = audit(rule, engine=engine, count=count, **options)
    for spec, banned, bad in asked:
        found = result[spec.name]
        assert found.verdict == ("violated" if bad else "holds"), (spec.name, found.reason)
        assert ordered or engine == "auto" or found.engine == engine
        if bad:
            check_witness(rule, found.witness, banned)
            fewest = min(len(profile) for profile, *_ in bad)
            assert found.witness.n == fewest if found.witness.minimal else ordered
        if count:
            assert found.violations == len({(x if ordered else tuple(sorted(x)), t, u) for x, t, u in bad})


def test_a_truth_table_that_is_learnt_on_demand_gives_the_same(monkeypatch):
    monkeypatch.setattr("auditor.engines.prover.queries._MOST_CALLS_IN_ADVANCE", 0)
    monkeypatch.setattr("auditor.engines.exhaustive.relations._MOST_REMEMBERED", 0)
    for engine in ("exhaustive", "z3"):
        test_verdicts_sizes_and_counts(engine, SETTINGS[0])


@pytest.mark.slow
def test_a_random_search_finds_only_real_witnesses(monkeypatch):
    monkeypatch.setattr("auditor.engines.sampling.engine.ROUNDS", 1)
    monkeypatch.setattr("auditor.engines.sampling.engine.EXAMPLES_PER_ROUND", 15)
    rule, asked, options = question(*SETTINGS[4], rarest=False)
    asked = asked[1::2] + asked[-2:-1]  # Each broken twin, and one right one.
    result = audit(rule, engine="random", **options | {"specs": [spec for spec, *_ in asked]})
    for spec, banned, bad in asked:
        assert result[spec.name].verdict == ("violated" if bad else "inconclusive"), spec.name
        if bad:
            check_witness(rule, result[spec.name].witness, banned)


@pytest.mark.parametrize("ordered", [False, True])
def test_real_ballots(ordered):
    rule, chance = generated(6, 3, ordered=ordered), Random(1)
    plain, profile = plainly(rule), ((1, 2), (3,), (), (1, 2))
    # Any of the agents may be the newcomer.
    orders = {"join": {(*profile[:i], *profile[i + 1 :], profile[i]) for i in range(4)}}
    rankings = naive.rankings(3, "top-2")
    asked = []
    for change in CHANGES[:3]:
        around = naive_audit.changes(change, plain, 3, [4], [(2, 2)], rankings, orders.get(change, [profile]))
        asked += twins(change, around, chance)
    options = {"t": 2, "u": 2, "preferences": "top-2", "specs": [spec for spec, *_ in asked]}
    result = audit(rule, profile=Profile.of(profile), **options)
    for spec, banned, bad in asked:
        assert result[spec.name].verdict == ("violated" if bad else "holds"), spec.name
        if bad:
            check_witness(rule, result[spec.name].witness, banned)


@pytest.mark.parametrize(
    ("seed", "g", "preferences"), [(1, 3, "complete"), (2, 3, "top-2"), (3, 1, "truncated")]
)
def test_the_new_built_in_specs_mean_what_the_naive_definitions_do(seed, g, preferences):
    rule = generated(seed, g, ordered=True)
    result = audit(rule, g=g, n="1..3", t=1, u=2, preferences=preferences, specs=NEW_SPECS, count=True)
    for name in NEW_SPECS:
        bad = list(naive_audit.bad_profiles(name, plainly(rule), g, range(1, 4), 1, 2, preferences))
        assert result[name].violations == len(bad), name


def plurality(problem):
    most = max(problem.first_choices(j) for j in problem.goods)
    return {j for j in problem.goods if problem.first_choices(j) == most}


def fickle(problem):
    """Plurality, until there are very many agents."""
    return plurality(problem) if problem.n < 1000 else {1}


def test_proofs_for_every_n_and_witnesses_far_out():
    specs = ["reinforcement", "positive-involvement", "monotonicity"]
    assert audit(plurality, g=3, specs=specs, engine="z3").exit_code == 0
    result = audit(fickle, g=3, specs=specs, engine="z3")
    assert [(each.witness.n, each.witness.minimal) for each in result.results[:2]] == [(1000, True)] * 2
    assert result["monotonicity"].verdict == "holds"


def first_stable(problem):
    return next(problem.stable_menus(), None)


def by_attribute(problem):
    return set() if problem.t == 50 and problem.n == 2 else {1} if problem.t == 50 else first_stable(problem)


def by_copy(problem):
    return by_attribute(pickle.loads(pickle.dumps(problem)))


@relation("join")
def never_shrinks(before, after, new):
    return not before - after


def test_a_sweep_speaks_for_all_thresholds_only_if_the_mechanism_never_reads_them(monkeypatch):
    """The last two have a smaller witness at t = 50, which no grid reaches."""
    monkeypatch.setattr("auditor.engines.auto._minimise", lambda state: None)

    def witness(rule, **scope):
        return audit(rule, g=2, specs=[never_shrinks], **{"t": "2..", **scope}).results[0].witness

    blind = witness(first_stable)
    assert (
        blind.minimal
        and blind.n
        == audit(first_stable, g=2, t="2..", specs=[never_shrinks], engine="z3").results[0].witness.n
    )
    assert not any(witness(rule).minimal for rule in (by_attribute, by_copy))


def test_a_grid_must_have_each_kind_of_cell():
    scope = Scope(2, region=Region.parse("u == t or (t == 1 and u == 90)"))
    grid = replace(scope, n=Span(1, 3), t=Span(1, 4), u=Span(1, 4))
    assert not has_every_kind(grid, scope, Budget())
    assert has_every_kind(replace(grid, u=Span(1, 90)), scope, Budget())
