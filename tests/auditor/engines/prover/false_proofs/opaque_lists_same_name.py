import numpy as np


def rule(problem):
    tops = [r[0] for r in problem.rankings]
    capped = np.minimum(problem.n, 3000)
    before = [np.array(r)[0] for r in problem.rankings]
    after = [np.array(r)[0] * (capped // problem.n) for r in problem.rankings]
    if (tops == before) != (tops == after):
        return set()
    return next(problem.stable_menus())
