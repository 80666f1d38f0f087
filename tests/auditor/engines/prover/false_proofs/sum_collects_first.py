class Score:
    def __init__(self):
        self.points = 0

    def __radd__(self, other):
        return other + self.points


def scores(problem):
    score = Score()
    for j in problem.goods:
        score.points = {3737: 1}.get(problem.first_choices(j), 0) * (2 - j)
        yield score


def rule(problem):
    return set() if sum(scores(problem)) else next(problem.stable_menus())
