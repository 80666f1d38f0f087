"""Whether any real flow fails every menu, by a SAT solver that learns inequalities between demands.

The solver proposes a way for each menu to fail. A linear program either finds that a flow fits it, or
gives an inequality that rules it out, and with it every renaming of it. Floats only suggest: an
inequality is used once exact arithmetic shows that it holds for the domain and is broken above the floor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
from pysat.solvers import Cadical300

from auditor.model.preferences import RankingSet
from auditor.runtime.budget import Budget
from auditor.symbolic.clauses import ABOVE_ONE, ABOVE_TWO, Clause, lobby, skeleton, starved, word
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality, wider_menus
from auditor.symbolic.lattice import Lattice, no_symmetry

if TYPE_CHECKING:
    from auditor.symbolic.duality import Explainer

Cube = str
"""A part of the search: the first `starved` bits of the word, such as "0110"."""

MAX_GOODS = 9
"""With more, the renamings are too many to list."""

_HEAD_START_FROM = 7
"""With fewer goods the search is over at once, and its report is shorter without a head start."""
_AT_ONCE = 1000
"""A learned inequality with more renamings than this gives the solver only those that a model breaks."""
_COST_OF_LEARNING = 4000
"""An inequality takes about as long to find as this many conflicts."""
_BETWEEN_CHECKS = 20_000
"""After this many conflicts the solver pauses, so that the time limit is heeded."""
_MARGIN = 1e-5
_TUNING = {"stabilize": 0, "vivify": 0, "chrono": 0}
"""These options of CaDiCaL suit formulas that have no model."""


@dataclass(frozen=True)
class Outcome:
    """What came of a cube. With neither `refuted` nor `atoms`, the effort ran out."""

    learned: list[Inequality]
    refuted: bool = False
    atoms: frozenset[int] | None = None
    """The true variables of a model that no inequality was found against. A flow probably fits them."""


@dataclass
class Learner:
    """The solver for one question. It is built on first use, and keeps what it learns from cube to cube."""

    rankings: RankingSet
    gap: int | None
    floor: Floor
    budget: Budget = field(default_factory=Budget)
    _adopted: dict[Inequality, Any] = field(default_factory=dict)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(no_symmetry(self.rankings.g))

    @cached_property
    def head_start(self) -> list[Inequality]:
        """The solver would find most of these late or never, and they make it many times quicker."""
        useful = self.rankings.g >= _HEAD_START_FROM and self._neutral
        return list(filter(self.accepts, wider_menus(self.rankings.g))) if useful else []

    def accepts(self, inequality: Inequality) -> bool:
        """Whether no profile above the floor has all its lobbies at u and all its users below t."""
        return (
            bool(inequality.lobbies)
            and all(weight > 0 for weight, _, _ in (*inequality.lobbies, *inequality.users))
            and self.floor.exceeds(inequality.ratio)
            and inequality.holds_for(self.rankings)
        )

    def formula(self, inequalities: Sequence[Inequality] = ()) -> Iterator[Clause]:
        """Clauses that some renaming of every counterexample above the floor meets."""
        yield from skeleton(self.lattice, self.gap, neutral=self._neutral)
        yield from (
            (atom,) for ratio, atom in enumerate((ABOVE_ONE, ABOVE_TWO), 1) if self.floor.exceeds(ratio)
        )
        for inequality in inequalities:
            yield from map(tuple, (-self.renamings(inequality)).tolist())

    def halves(self, cube: Cube) -> list[Cube]:
        return [cube + "1", cube + "0"] if len(cube) < len(self.word) else [cube]

    def solve(self, cube: Cube, known: Sequence[Inequality], effort: int) -> Outcome:
        """Work on a cube for about this many conflicts, with the inequalities that others have found."""
        for inequality in known:
            self._adopt(inequality)
        bits = [starved(edge) * (1 if bit == "1" else -1) for edge, bit in zip(self.word, cube, strict=False)]
        solver, learned = self._solver, list[Inequality]()
        end = solver.accum_stats()["conflicts"] + effort
        while (left := end - solver.accum_stats()["conflicts"]) > 0:
            self.budget.check()
            solver.conf_budget(min(left, _BETWEEN_CHECKS))
            if (answer := solver.solve_limited(bits)) is None:
                continue
            if not answer:
                return Outcome(learned, refuted=True)
            true = np.array([0, *solver.get_model()]) > 0
            if broken := [row for rows in self._adopted.values() for row in rows[true[rows].all(axis=1)]]:
                solver.append_formula((-row).tolist() for row in broken)
                continue
            atoms = [atom for atom in range(starved(0), starved(len(self.word))) if true[atom]]
            found = self._explainer.explain(atoms)
            if not (found and self._adopt(found)):
                return Outcome(learned, atoms=frozenset(atoms))
            learned.append(found)
            end -= _COST_OF_LEARNING
        return Outcome(learned)

    def new_solver(self, inequalities: Sequence[Inequality] = (), *, with_proof: bool = False) -> Any:
        solver = Cadical300(with_proof=with_proof)
        solver.configure(_TUNING)
        solver.append_formula(self.formula(inequalities))
        return solver

    def _adopt(self, inequality: Inequality) -> bool:
        """Use it from now on, if it is new and sound."""
        if inequality in self._adopted or not self.accepts(inequality):
            return False
        atoms = self._adopted[inequality] = self.renamings(inequality)
        if len(atoms) <= _AT_ONCE or inequality in self.head_start:
            self._solver.append_formula((-atoms).tolist())
        return True

    def renamings(self, inequality: Inequality) -> Any:
        """An array with a row for each renaming in the domain: the atoms that cannot all be true."""
        numbers, images = self._tables
        columns = [
            atom(numbers[sum(1 << images[k - 1] for k in menu), images[j - 1]])
            for atom, terms in ((lobby, inequality.lobbies), (starved, inequality.users))
            for _, j, menu in terms
        ]
        rows = np.sort(np.transpose(columns))
        rows = rows[np.lexsort(rows.T[::-1])]  # `np.unique` is ten times slower.
        return rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]

    @cached_property
    def _tables(self) -> tuple[Any, Any]:
        """Each edge's number, by its menu's bits and its good, and each good's images. Goods count from 0."""
        g = self.rankings.g
        numbers = np.zeros((1 << g, g), dtype=np.int16)
        for (menu, j), number in self.lattice.number.items():
            numbers[sum(1 << k - 1 for k in menu), j - 1] = number
        renamings = list(permutations(range(g))) if self._neutral else [range(g)]
        return numbers, np.array(renamings, dtype=np.int16).T.copy()

    @cached_property
    def _neutral(self) -> bool:
        return self.rankings.neutral

    @cached_property
    def word(self) -> list[int]:
        return word(self.lattice, self.gap)

    @cached_property
    def _solver(self) -> Any:
        return self.new_solver()

    @cached_property
    def _explainer(self) -> "Explainer":
        from auditor.symbolic.duality import Explainer  # It is slow to load, and few goods may not need it.

        return Explainer(
            self.lattice, self.rankings, float(self.floor.ratio) - _MARGIN * (not self.floor.strict)
        )
