"""The prover against the naive definitions, on generated mechanisms and small scopes."""

from itertools import combinations, combinations_with_replacement, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auditor.model.problem import Problem
from auditor_mechanisms.majority import majority
from tests import naive
from tests.auditor.engines.prover.grammar import mechanism_of
from tests.auditor.engines.prover.running import proved

SPECS = (
    *("stability", "unanimity", "pareto-efficiency", "anonymity", "neutrality"),
    *("strategyproofness", "group-strategyproofness", "participation"),
)
THRESHOLDS = [(t, u) for t in (1, 2) for u in (1, 2, 3) if u >= t]


def sources(g):
    goods = st.integers(1, g)
    menus = st.sampled_from([sorted(menu) for menu in naive.menus(g)])
    leaves = st.one_of(
        st.builds("p.demand({}, {})".format, goods, menus),
        st.builds("p.first_choices({})".format, goods),
        st.builds("p.count({})".format, st.sampled_from(naive.rankings(g, "truncated"))),
        st.sampled_from(["p.n", "p.t", "p.u", "1", "2"]),
    )
    binary = ["({} + {})", "({} - {})", "min({}, {})", "max({}, {})", "abs({} - {})", "int(({} - {}) / 2)"]
    binary += ["(({} - {}) // 2)", "(({} - {}) % -3)", "round(0.7 * {} + {})", "sorted([{}, {}, 1])[1]"]
    numbers = st.recursive(
        leaves, lambda x: st.builds(str.format, st.sampled_from(binary), x, x), max_leaves=3
    )
    tests = st.one_of(
        st.builds("{} {} {}".format, numbers, st.sampled_from(["<", "<=", "==", "!=", ">=", ">"]), numbers),
        st.builds("p.is_{}({})".format, st.sampled_from(["feasible", "uncontestable", "stable"]), menus),
    )
    answers = st.one_of(
        st.sampled_from(
            [
                "next(p.stable_menus(), None)",
                "max(p.stable_menus(), key=len, default=None)",
                "{j for j in p.goods if p.first_choices(j) >= p.t}",
                "{j for j in p.goods if p.demand(j) >= p.u}",
                "{max(p.goods, key=p.first_choices)}",
                "None",
            ]
        ),
        menus.map(str),
    )
    return st.builds(
        "lambda p: {} if {} else {} if {} else {}".format, answers, tests, answers, tests, answers
    )


def broken_specs(rule, g, preferences, n, t, u):
    """The specs that some profile of n agents breaks."""
    rankings, answers = naive.rankings(g, preferences), {}

    def menu_of(profile):
        key = tuple(sorted(profile))
        if key not in answers:
            answer = rule(Problem(key, g=g, t=t, u=u))
            answers[key] = None if answer is None else frozenset(answer)
        return answers[key]

    def gains(ranking, new, old):
        return naive.value(ranking, new) > naive.value(ranking, old)

    for profile in combinations_with_replacement(rankings, n):
        menu = menu_of(profile)
        if not naive.stable(profile, menu, g, t, u):
            yield "stability"
        menu, firsts = menu or frozenset(), {ranking[:1] for ranking in profile}
        if n >= t and len(firsts) == 1 and not set(*firsts) <= menu:
            yield "unanimity"
        for rival in (rival for rival in naive.menus(g) if naive.feasible(profile, rival, t)):
            if any(gains(r, rival, menu) for r in profile) and not any(
                gains(r, menu, rival) for r in profile
            ):
                yield "pareto-efficiency"
        for names in permutations(range(1, g + 1)):
            renamed = menu_of([tuple(names[j - 1] for j in ranking) for ranking in profile])
            if (renamed or set()) != {names[j - 1] for j in menu}:
                yield "neutrality"
        for group in (*combinations(range(n), 1), *combinations(range(n), 2)):
            others = [ranking for i, ranking in enumerate(profile) if i not in group]
            if len(group) == 1 and others and gains(profile[group[0]], menu_of(others), menu):
                yield "participation"
            for after in {menu_of([*others, *lies]) for lies in product(rankings, repeat=len(group))}:
                if all(gains(profile[i], after, menu) for i in group):
                    yield "group-strategyproofness"
                    if len(group) == 1:
                        yield "strategyproofness"


def check_agreement(rule, g, preferences, low, high):
    smallest = {}
    for n, (t, u) in product(range(low, high + 1), THRESHOLDS):
        for name in broken_specs(rule, g, preferences, n, t, u):
            smallest.setdefault(name, n)
    scope = {"n": f"{low}..{high}", "t": "1..2", "u": "1..3", "region": "u >= t"}
    for name, result in proved(rule, SPECS, g=g, preferences=preferences, **scope).items():
        assert result.verdict == ("violated" if name in smallest else "holds"), (name, result.reason)
        if result.witness:
            assert (result.witness.n, result.witness.minimal) == (smallest[name], True), name


@pytest.mark.slow(keep_one_in=4)
@pytest.mark.parametrize(
    ("g", "preferences", "low", "high"),
    [(2, "complete", 3, 7), (2, "truncated", 1, 3), (3, "complete", 1, 3), (3, "truncated", 2, 2)],
)
@settings(max_examples=5)
@given(data=st.data())
def test_generated_mechanisms(g, preferences, low, high, data):
    check_agreement(mechanism_of(f"rule = {data.draw(sources(g))}").function, g, preferences, low, high)


def test_one_good_and_a_mechanism_that_meets_most_specs():
    check_agreement(lambda p: next(p.stable_menus(), None), 1, "truncated", 1, 5)
    check_agreement(majority, 2, "complete", 1, 6)
