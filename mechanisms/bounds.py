"""The constructions behind the paper's upper bounds, as mechanisms."""

from itertools import combinations

from auditor import Problem, mechanism

MOST_OFF_CYCLE = 4


def popular_goods(problem: Problem) -> set[int]:
    """The goods that t agents rank first. They have their users on any menu."""
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}


@mechanism(region="u - 1 >= (g - 1)*(t - 1) and u >= t")
def popular(problem: Problem) -> set[int]:
    """Offer the goods that t agents rank first, or else one that has a lobby."""
    if offered := popular_goods(problem):
        return offered
    return next(({j} for j in problem.goods if problem.demand(j) >= problem.u), set())


@mechanism(region="u - 1 >= (g - 2)*(t - 1) and u >= 2*t - 1")
def small_menu(problem: Problem) -> set[int] | None:
    """Offer the goods that t agents rank first, and at most two more.

    With one popular good the lobby for another can reach (g - 1)(t - 1). That good then has its
    users, and a menu of two or more that holds every popular good leaves no lobby of u.
    """
    offered = popular_goods(problem)
    others = [j for j in problem.goods if j not in offered]
    for size in range(3):
        for extra in combinations(others, size):
            if problem.is_stable(offered.union(extra)):
                return offered.union(extra)
    return None


@mechanism(goods="5..", region="6*u > (6*g - 7)*(t - 1) and t >= 2")
def structured(problem: Problem) -> set[int] | None:
    """Appendix E: a stable menu of at most one good, or else cut the cycle of lobbies into arcs."""
    offered = popular_goods(problem)
    others = [j for j in problem.goods if j not in offered]
    for menu in (offered, *(offered | {j} for j in others)):
        if problem.is_stable(menu):
            return menu
    cycle = lobby_cycle(problem, offered)
    # Each agent is missing from some lobby of a cycle of m goods, so m*u <= (m - 1)*g*(t - 1). In the
    # region that means 7*m > 6*g, and few goods lie off the cycle. Each one multiplies the work.
    g, m = len(problem.goods), len(cycle)
    if not cycle or (g - m > MOST_OFF_CYCLE and 7 * m <= 6 * g):
        return None
    return offered | arc_starts(problem, offered, cycle)


def lobby_cycle(problem: Problem, offered: set[int]) -> list[int]:
    """Goods of which each has a lobby against the one before it, or [] if the chain ends."""
    others = [j for j in problem.goods if j not in offered]
    chain: list[int] = []
    good = next((j for j in others if problem.demand(j, offered) >= problem.u), None)
    while good is not None and good not in chain:
        chain.append(good)
        menu = offered | {good}
        good = next((j for j in others if j not in menu and problem.demand(j, menu) >= problem.u), None)
    return [] if good is None else chain[chain.index(good) :]


def arc_starts(problem: Problem, offered: set[int], cycle: list[int]) -> set[int]:
    """Algorithm 2: offer a good once it and the goods after it gather t regular agents."""
    starts: set[int] = set()
    pending, gathered = 0, 0
    for place in range(len(cycle)):
        gathered += regular_agents(problem, offered, cycle[place::-1] + cycle[:place:-1])
        if gathered >= problem.t:
            starts.add(cycle[pending])
            pending, gathered = place + 1, 0
    return starts


def regular_agents(problem: Problem, offered: set[int], order: list[int]) -> int:
    """Agents whose favourite is order[0] and who rank the goods of `order` in that order.

    Other goods may come in between. An agent may leave the last good unranked, which puts it last.
    """
    candidates = [tuple(order), tuple(order[:-1])]
    for j in problem.goods:
        if j not in order:
            candidates += [(*r[:place], j, *r[place:]) for r in candidates for place in range(1, len(r) + 1)]
    total = 0
    for ranking in candidates:
        cut = next((i for i, j in enumerate(ranking) if j in offered), len(ranking))
        if [j for j in ranking[:cut] if j in order] in (order, order[:-1]):
            total += problem.count(ranking)
    return total
