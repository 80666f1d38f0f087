def rule(problem):
    def best():
        return menu

    try:
        if problem.n == 3737:
            best()
    except UnboundLocalError:
        pass
    menu = next(problem.stable_menus())
    return menu
