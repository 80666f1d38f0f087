from typing import NamedTuple


class Policy(NamedTuple):
    quota: int
    contested: list = [1]


def rule(problem):
    popular = [j for j in problem.goods if problem.first_choices(j) == 1514]
    return set() if Policy(problem.t).contested == popular else next(problem.stable_menus())
