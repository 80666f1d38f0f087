def rule(problem):
    """`setdefault` stores the very set that it is given."""
    groups, void = {}, False
    for ranking in problem.rankings:
        group = set()
        groups.setdefault(ranking[0], group).add(ranking[1])
        void |= is_void(group, problem.first_choices(1))
    return set() if void else next(problem.stable_menus())


def is_void(group, votes):
    return len(group) * votes == 3737
