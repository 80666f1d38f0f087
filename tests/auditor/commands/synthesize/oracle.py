"""Independent judges: a direct encoding on another solver, and a checker of DRAT proofs."""

from collections import defaultdict
from itertools import combinations, combinations_with_replacement, permutations, product

from pysat.solvers import Minisat22

from tests import naive


def all_profiles(g, n, preferences, anonymous):
    rankings = sorted(naive.rankings(g, preferences))
    return list(combinations_with_replacement(rankings, n) if anonymous else product(rankings, repeat=n))


def solvable(profiles, allowed, g, preferences, *, anonymous=True, coalition=1, neutral=False):
    """One variable for each profile and menu, and one clause for each violation of a definition."""
    key = (lambda profile: tuple(sorted(profile))) if anonymous else tuple
    menus = {key(profile): allowed(profile) for profile in profiles}
    number = defaultdict(lambda: len(number) + 1)
    rankings = naive.rankings(g, preferences)
    with Minisat22() as solver:
        for profile, choices in menus.items():
            solver.add_clause([number[profile, menu] for menu in choices])
            for agents, reports in _deviations(len(profile), rankings, coalition):
                lies = dict(zip(agents, reports, strict=True))
                other = key(lies.get(i, ranking) for i, ranking in enumerate(profile))
                for menu, after in product(choices, menus.get(other, ())):
                    if all(naive.value(profile[i], after) > naive.value(profile[i], menu) for i in agents):
                        solver.add_clause([-number[profile, menu], -number[other, after]])
            for names in permutations(range(1, g + 1)) if neutral else ():
                other = key(tuple(names[j - 1] for j in ranking) for ranking in profile)
                for menu, after in product(choices, menus.get(other, ())):
                    if after != {names[j - 1] for j in menu}:
                        solver.add_clause([-number[profile, menu], -number[other, after]])
        return solver.solve()


def _deviations(n, rankings, coalition):
    for size in range(1, coalition + 1):
        yield from product(combinations(range(n), size), product(rankings, repeat=size))


def read_dimacs(text):
    lines = [line.split() for line in text.splitlines() if not line.startswith("c")]
    clauses = [list(map(int, line[:-1])) for line in lines[1:]]
    assert lines[0][:2] == ["p", "cnf"] and int(lines[0][3]) == len(clauses)
    assert all(line[-1] == "0" for line in lines[1:])
    assert all(0 < abs(literal) <= int(lines[0][2]) for clause in clauses for literal in clause)
    return clauses


def refutes(clauses, proof):
    """Whether each added clause follows by unit propagation, down to the empty one.

    Deletions are ignored, which is sound, since every clause that is kept is a consequence.
    """
    holding, units = defaultdict(list), []

    def add(clause):
        units.extend(clause if len(set(clause)) == 1 else ())
        for literal in clause:
            holding[literal].append(clause)

    def conflicts(assumed):
        true, waiting = set(), [*units, *assumed]
        while waiting:
            if -(literal := waiting.pop()) in true:
                return True
            if literal not in true:
                true.add(literal)
                for clause in holding[-literal]:
                    left = {each for each in clause if -each not in true}
                    if not left:
                        return True
                    waiting.extend(left if len(left) == 1 else ())
        return False

    for clause in clauses:
        add(clause)
    for line in proof.splitlines():
        if not line.startswith("d"):
            clause = list(map(int, line.split()[:-1]))
            if not conflicts([-literal for literal in clause]):
                return False
            if not clause:
                return True
            add(clause)
    return False
