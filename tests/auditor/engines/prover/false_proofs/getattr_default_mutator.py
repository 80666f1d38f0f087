from types import SimpleNamespace


def is_void(votes):
    """A method that `getattr` finds changes its list like any other."""
    notes = []
    box = SimpleNamespace(notes=notes)
    getattr(box.notes, "append", None)(votes)
    return 3737 in notes


def rule(problem):
    return set() if is_void(problem.first_choices(1)) else next(problem.stable_menus())
