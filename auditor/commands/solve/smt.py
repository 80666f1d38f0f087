"""The stable menus of a large block, from z3: one Boolean for each good.

Here the profile is known and the menu is sought, so the symbolic profile of the other commands is no help.
"""

from collections import Counter
from collections.abc import Iterator

import z3

from auditor.commands.solve.task import MUST, Task
from auditor.model.menus import Menu
from auditor.runtime.budget import Budget
from auditor.symbolic.solver import any_of, satisfiable

_LARGEST_SUM = 2**30
"""z3 adds up the weights of a pseudo-Boolean constraint in 32 bits."""


def z3_menus(task: Task, budget: Budget) -> Iterator[Menu]:
    """Every stable menu. When this ends without `Undecided`, there are no more."""
    text, small = _encoding(task)
    solver = z3.SolverFor("QF_FD") if small else z3.Solver()
    solver.from_string(text)
    offered = {good + 1: z3.Bool(f"x{good}") for good in range(task.packed.g)}
    if task.most < task.packed.g:
        solver.add(z3.AtMost(*offered.values(), task.most))
    while satisfiable(solver, budget):
        model = solver.model()
        menu = frozenset(
            good for good, x in offered.items() if z3.is_true(model.eval(x, model_completion=True))
        )
        yield menu
        solver.add(any_of([z3.Not(x) if good in menu else x for good, x in offered.items()]))


def _encoding(task: Task) -> tuple[str, bool]:
    """SMT-LIB text, which is far quicker to build than terms, and whether it is free of arithmetic.

    `p<k>` says that no good of the k-th set is offered. `demand(j, O)` is then the sum, over the sets
    that agents rank above j, of those agents if the set's `p` holds. Set 0 is the empty one.
    """
    packed = task.packed
    lines = [f"(declare-const x{good} Bool)" for good in range(packed.g)]
    sets = {0: 0}
    terms: list[Counter[int]] = [Counter() for _ in range(packed.g)]
    goods = packed.goods.tolist()
    for start, length, count in zip(
        packed.starts.tolist(), packed.lengths.tolist(), packed.counts.tolist(), strict=True
    ):
        above = 0
        for place in range(start, start + length):
            good, parent = goods[place], sets[above]
            terms[good][parent] += count
            above |= 1 << good
            if above not in sets and place + 1 < start + length:
                k = sets[above] = len(sets)
                free = f"(and p{parent} (not x{good}))" if parent else f"(not x{good})"
                lines.append(f"(declare-const p{k} Bool) (assert (= p{k} {free}))")
    small = all(each.total() < _LARGEST_SUM for each in terms)
    for good, (each, t, u) in enumerate(zip(terms, task.t.tolist(), task.u.tolist(), strict=True)):
        shut = f"(or false {' '.join(f'x{rival}' for rival in task.rivals_of(good))})"
        used = f"(and (not {shut}) {_at_least(each, t, small)})"
        unwanted = "false" if u == MUST else f"(or {shut} (not {_at_least(each, u, small)}))"
        lines.append(f"(assert (ite x{good} {used} {unwanted}))")
    return "\n".join(lines), small


def _at_least(terms: Counter[int], threshold: int, small: bool) -> str:
    needed = threshold - terms[0]
    if needed <= 0 or threshold > terms.total():
        return "true" if needed <= 0 else "false"
    weights = {k: min(weight, needed) for k, weight in terms.items() if k}
    if small:
        factors, sets = " ".join(map(str, weights.values())), " ".join(f"p{k}" for k in weights)
        return f"((_ pbge {needed} {factors}) {sets})"
    return f"(>= (+ 0 {' '.join(f'(ite p{k} {weight} 0)' for k, weight in weights.items())}) {needed})"
