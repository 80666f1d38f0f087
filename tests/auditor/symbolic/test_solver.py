"""Time limits stop z3, and leave nothing behind that could spoil a later query."""

import itertools
import time

import pytest
import z3

from auditor.runtime.budget import Budget, OutOfTime
from auditor.runtime.sandbox import isolated
from auditor.symbolic.solver import satisfiable


def pigeons(solver, holes):
    """One pigeon too many, if the returned switch is on. Refuting that takes z3 exponential time."""
    sits = [z3.BoolVector(f"pigeon{each}", holes) for each in range(holes + 1)]
    switch = z3.Bool("switch")
    solver.add(*(z3.Implies(switch, z3.Or(row)) for row in sits))
    for one, other in itertools.combinations(sits, 2):
        solver.add(*(z3.Or(z3.Not(a), z3.Not(b)) for a, b in zip(one, other, strict=True)))
    return switch


def is_stopped(make=z3.Solver):
    solver = make()
    switch = pigeons(solver, 14)
    assert satisfiable(solver, Budget.of(1000), z3.Not(switch))
    with pytest.raises(OutOfTime):
        satisfiable(solver, Budget.of(0.05), switch)
    return satisfiable(solver, Budget(), z3.Not(switch))


@pytest.mark.parametrize("make", [z3.Solver, z3.SimpleSolver, z3.Optimize])
def test_a_hard_query_is_stopped_and_the_solver_still_works(make):
    assert is_stopped(make)


def test_a_worker_has_time_limits_after_its_parent_has_used_them():
    assert is_stopped()
    assert isolated(Budget.of(60), is_stopped)


@pytest.mark.parametrize("pause", ["before", "after"])
def test_an_interrupt_that_misses_the_query_is_neither_lost_nor_left_over(pause):
    class Slow(z3.Solver):
        def check(self, *assumptions):
            time.sleep(0.2 * (pause == "before"))
            answer = super().check(*assumptions)
            time.sleep(0.2 * (pause == "after"))
            return answer

    solver, other, x = Slow(), z3.SimpleSolver(), z3.Int("x")
    switch = pigeons(solver, 14 if pause == "before" else 1)
    with pytest.raises(OutOfTime):
        satisfiable(solver, Budget.of(0.05), switch)
    other.add(x > 0, x < 0)
    other.push()
    assert not satisfiable(other, Budget())
