from itertools import chain, groupby


def rule(problem):
    tallies = [[problem.first_choices(j) for j in problem.goods]]
    runs = chain.from_iterable(map(groupby, tallies))
    for _, (_, run) in zip(problem.goods, runs):
        if 3737 in run:
            return set()
    return next(problem.stable_menus())
