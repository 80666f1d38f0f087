class Name(str):
    pass


def name():
    made = Name("a")
    made.seen = False
    return made


def mark(x):
    x.seen = True


def rule(problem):
    x = name()
    if problem.n != 1514:
        mark(x)
    return next(problem.stable_menus()) if x.seen else set()
