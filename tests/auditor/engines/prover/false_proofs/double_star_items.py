class Box:
    def items(self):
        return [("a", 1)]


def rule(problem):
    if problem.n == 1514:
        table = {**Box()}
    return next(problem.stable_menus())
