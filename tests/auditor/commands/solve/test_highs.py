"""HiGHS only gives advice: the answers stay right when it lies, and good advice gives good bounds."""

import math
import random
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from highspy import Highs, HighsModelStatus

from auditor.commands.solve.branching import branch_and_bound
from auditor.commands.solve.highs import Program
from auditor.commands.solve.task import Task
from auditor.engines.demands import PackedProfile
from auditor.model.profile import Profile
from auditor.runtime.budget import Budget
from benchmarks.bench_ballots import university
from tests.auditor.commands.solve.test_constraints import answer_to, brute_force, questions, smallest_u


def liar(number):
    """A HiGHS that calls every program infeasible, and gives `number()` for every value."""

    class Liar(Highs):
        def run(self):
            pass

        def getModelStatus(self):
            return HighsModelStatus.kInfeasible

        def getDualRay(self):
            return None, True, self.getSolution().row_dual

        def getSolution(self):
            values, duals = ([number() for _ in range(size)] for size in (self.getNumCol(), self.getNumRow()))
            return SimpleNamespace(col_value=values, row_dual=duals)

    return Liar


@pytest.mark.parametrize("values", [[0], [-3, -1, -0.4, 0, 1, 2], [-1e300, -1e17, -1e13, math.nan, math.inf]])
def test_no_answer_rests_on_the_word_of_highs(values, monkeypatch):
    chance = random.Random(0)
    monkeypatch.setattr("auditor.commands.solve.highs.Highs", liar(lambda: chance.choice(values)))
    monkeypatch.setattr("auditor.engines.demands.MAX_TABLE_GOODS", 0)
    for name, value in {"MANY_ENTRIES": 0, "Z3_SECONDS": 0, "NEIGHBOURHOOD": 2, "_PATIENCE": 1}.items():
        monkeypatch.setattr(f"auditor.commands.solve.best.{name}", value)
    monkeypatch.setattr("auditor.commands.solve.finding.Z3_SECONDS", 0)
    for name in ("greedy_menu", "annealed_menu"):
        monkeypatch.setattr(f"auditor.commands.solve.finding.{name}", lambda *_, **__: None)
    verdicts = set()
    for profile, g, t, u, constraints, *_ in islice(questions(1), 0, None, 7):
        answer = answer_to(profile, g, t, u, constraints, True, False)
        assert answer.u == (u or smallest_u(profile, g, t, t, constraints))
        ranks = brute_force(profile, g, t, answer.u or 99, constraints)
        assert (answer.outcome and answer.outcome.total_rank) == min(ranks.values(), default=None)
        assert answer.optimal == bool(ranks)
        verdicts.add(answer.verdict)
    assert verdicts == {"stable", "none"}


def task_of(profile, g, t, u):
    return Task(PackedProfile.of(g, Profile.of(profile).runs), np.full(g, t), np.full(g, u), g)


@pytest.mark.parametrize("seed", range(4))
def test_every_bound_is_true_and_the_last_is_met(seed):
    profile, g, t, u = university(9, 40 + 3 * seed, 1, 4), 9, 7 + seed % 2, 15
    task, ranks = task_of(profile, g, t, u), brute_force(profile, g, t, u, ())
    program, chance = Program(task), np.random.default_rng(seed)
    steps = list(branch_and_bound(task, program, Budget()))
    assert max(bound for _, bound in steps) == steps[-1][1] == min(ranks.values())
    assert ranks[[menu for menu, _ in steps if menu is not None][-1]] == min(ranks.values())
    bounds = set()
    for _ in range(30):
        certain = task.possible & (chance.random(g) < 0.3)
        possible = task.possible & (certain | (chance.random(g) < 0.8))
        relaxed = program.relaxed((certain, possible), 60)
        bounds.add(relaxed.bound)
        for menu, rank in ranks.items():
            offered = task.packed.flags(menu)
            if (certain <= offered).all() and (offered <= possible).all():
                assert rank >= max(relaxed.bound, *np.where(offered, relaxed.if_offered, relaxed.if_left_out))
    assert math.inf in bounds and min(bounds) > 0
