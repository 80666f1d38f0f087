"""The definitions of the paper, written as slowly and plainly as possible.

Nothing here imports the product, so that it can judge the product. A profile is a list of rankings.
"""

from itertools import combinations, permutations


def rankings(g, preferences):
    """`preferences` is the name of a domain, or a list of its rankings."""
    if not isinstance(preferences, str):
        return sorted(set(preferences))
    if preferences == "single-peaked":
        return [ranking for ranking in rankings(g, "complete") if single_peaked(ranking)]
    most = int(preferences[4:]) if preferences.startswith("top-") else g
    lengths = [g] if preferences == "complete" else range(most + 1)
    return [ranking for length in lengths for ranking in permutations(range(1, g + 1), length)]


def single_peaked(ranking):
    """Of two goods on one side of the peak, the nearer comes first."""
    peak = ranking[0]
    return not any(
        peak <= later < earlier or earlier < later <= peak for earlier, later in combinations(ranking, 2)
    )


def menus(g):
    return [frozenset(menu) for size in range(g + 1) for menu in combinations(range(1, g + 1), size)]


def assigned(ranking, menu):
    for good in ranking:
        if good in menu:
            return good
    return None


def value(ranking, menu):
    good = assigned(ranking, menu or ())
    return 0 if good is None else len(ranking) - ranking.index(good)


def demand(profile, j, menu):
    return sum(assigned(ranking, {*menu, j}) == j for ranking in profile)


def feasible(profile, menu, t):
    return all(demand(profile, j, menu) >= t for j in menu)


def uncontestable(profile, menu, g, u):
    return all(demand(profile, j, menu) < u for j in range(1, g + 1) if j not in menu)


def stable(profile, menu, g, t, u):
    return menu is not None and feasible(profile, menu, t) and uncontestable(profile, menu, g, u)


def stable_menus(profile, g, t, u):
    return [menu for menu in menus(g) if stable(profile, menu, g, t, u)]
