def rule(problem):
    banned = {frozenset({3})}
    extra = {3737: {1}}.get(problem.n, frozenset())
    return next(problem.stable_menus()) if banned.isdisjoint([extra]) else None
