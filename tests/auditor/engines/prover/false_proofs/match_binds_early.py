def rule(problem):
    """A pattern that fails binds nothing."""
    menu = set() if problem.first_choices(1) == 37 else None
    stable = next(problem.stable_menus())
    report = (stable, problem.first_choices(2) - 64) if menu is not None else (None, 0)
    match report[0], report[1] != 0:
        case (menu, True):
            pass
    return stable if menu is None else menu
