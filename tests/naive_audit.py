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

    def margins(j):
        """For each other good, by how many agents j beats it."""
        prefer = [[naive.value(r, {j}) - naive.value(r, {k}) for r in profile] for k in goods if k != j]
        return [sum(x > 0 for x in row) - sum(x < 0 for x in row) for row in prefer]

    def raising_ousts(agent, j):
        new = list(profile[agent])
        if j not in new:
            new.append(j)
        elif place := new.index(j):
            new[place - 1], new[place] = j, new[place - 1]
        changed = (*profile[:agent], tuple(new), *profile[agent + 1 :])
        return tuple(new) in naive.rankings(g, preferences) and j not in menu_of(changed)

    def is_last(j):
        return all(naive.value(profile[-1], {k}) > naive.value(profile[-1], {j}) for k in goods if k != j)

    def parts_overruled(cut):
        shared = menu_of(profile[:cut]) & menu_of(profile[cut:])
        return shared and shared != menu

    checks = {
        "condorcet-winner": lambda: any(all(x > 0 for x in margins(j)) and menu != {j} for j in goods),
        "condorcet-loser": lambda: g > 1 and any(all(x < 0 for x in margins(j)) for j in menu),
        "monotonicity": lambda: any(raising_ousts(agent, j) for agent in range(n) for j in menu),
        # These three start from their largest profile.
        "positive-involvement": lambda: n > 1 and bool(set(profile[-1][:1]) & menu_of(profile[:-1]) - menu),
        "negative-involvement": lambda: n > 1 and any(map(is_last, menu - menu_of(profile[:-1]))),
        "reinforcement": lambda: any(map(parts_overruled, range(1, n))),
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


def changes(change, rule, g, sizes, thresholds, preferences, profiles=None):
    """Every change of a kind, as the arguments that a relation gets, and its (profile, t, u) in the scope."""
    rankings = naive.rankings(g, preferences)

    def menu(profile, t, u):
        return frozenset(rule(profile, g, t, u) or ())

    for n, (t, u) in product(sizes, thresholds):
        for profile in profiles or product(rankings, repeat=n):
            here = menu(profile, t, u)
            found = []
            if change == "report":
                for agent, new in product(range(n), rankings):
                    after = menu((*profile[:agent], new, *profile[agent + 1 :]), t, u)
                    found += [(here, after, profile[agent], new)] if new != profile[agent] else []
            elif change == "join":
                found = [(menu(profile[:-1], t, u), here, profile[-1])] if n > 1 else []
            elif change == "merge":
                found = [(menu(profile[:k], t, u), menu(profile[k:], t, u), here) for k in range(1, n)]
            elif (raised := (t + 1, u) if change == "raise-t" else (t, u + 1)) in thresholds:
                found = [(here, menu(profile, *raised))]
            yield from ((arguments, (profile, t, u)) for arguments in found)
