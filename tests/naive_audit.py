"""A deliberately naive auditor: every ordered profile, every misreport, every permutation.

A rule here is a function of (profile, g, t, u), where a profile is a tuple of rankings.
"""

from itertools import combinations, permutations, product

from tests import naive


def breaks(spec, rule, profile, g, t, u, preferences):
    """Whether there is a violation of the spec that starts from this profile."""
    n, goods = len(profile), range(1, g + 1)
    answer = rule(profile, g, t, u)
    menu = frozenset(answer or ())

    def menu_of(other):
        return frozenset(rule(tuple(other), g, t, u) or ())

    def gains(agent, other):
        return naive.value(profile[agent], other) > naive.value(profile[agent], menu)

    def coalition_gains(size):
        for agents in combinations(range(n), size):
            for lies in product(naive.rankings(g, preferences), repeat=size):
                told = dict(zip(agents, lies, strict=True))
                after = menu_of(told.get(i, profile[i]) for i in range(n))
                if all(gains(agent, after) for agent in agents):
                    return True
        return False

    def dominates(rival):
        changes = [naive.value(ranking, rival) - naive.value(ranking, menu) for ranking in profile]
        return naive.feasible(profile, rival, t) and min(changes) >= 0 and max(changes) > 0

    def renamed_differs(new):
        renamed = [tuple(new[j - 1] for j in ranking) for ranking in profile]
        return menu_of(renamed) != {new[j - 1] for j in menu}

    checks = {
        "stability": lambda: not naive.stable(profile, answer, g, t, u),
        "feasibility": lambda: not naive.feasible(profile, menu, t),
        "uncontestability": lambda: not naive.uncontestable(profile, menu, g, u),
        "unanimity": lambda: (
            n >= t and any(j not in menu and all(r[:1] == (j,) for r in profile) for j in goods)
        ),
        "pareto-efficiency": lambda: any(map(dominates, naive.menus(g))),
        "anonymity": lambda: any(menu_of(other) != menu for other in permutations(profile)),
        "neutrality": lambda: any(map(renamed_differs, permutations(goods))),
        "strategyproofness": lambda: coalition_gains(1),
        "group-strategyproofness": lambda: coalition_gains(1) or coalition_gains(2),
        "participation": lambda: (
            n > 1 and any(gains(i, menu_of(profile[:i] + profile[i + 1 :])) for i in range(n))
        ),
    }
    return checks[spec]()


def bad_profiles(spec, rule, g, sizes, t, u, preferences):
    """The ordered profiles with a violation, in order of their number of agents."""
    for n in sizes:
        for profile in product(naive.rankings(g, preferences), repeat=n):
            if breaks(spec, rule, profile, g, t, u, preferences):
                yield profile
