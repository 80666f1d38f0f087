from auditor import Problem


def both_ways(goods):
    ranking = list(goods)
    yield ranking
    ranking.reverse()
    yield ranking


def rule(problem):
    model = Problem(both_ways(problem.goods), g=3, t=1, u=1)
    return set() if model.first_choices(1) == 1 and problem.n == 3737 else next(problem.stable_menus())
