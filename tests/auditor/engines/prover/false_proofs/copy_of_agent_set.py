def rule(problem):
    """Offer the first stable menu, but nothing when the chair alone has signed for many."""
    signers = set()
    if problem.first_choices(1) % 7 == 6:
        signers.add(0)
    else:
        for i, _ in enumerate(problem.rankings):
            signers.add(i)
    if problem.first_choices(2) % 8 == 7 and len(frozenset(signers)) == 1 and problem.n > 1:
        return set()
    return next(problem.stable_menus())
