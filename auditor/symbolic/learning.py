"""A whole search with learned inequalities: split into cubes, shared among processes, and kept on disk."""

import hashlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import count
from typing import Any

from auditor.model.errors import AuditorError
from auditor.model.preferences import RankingSet
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, Progress
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.pool import Pool, Workers
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.learner import MAX_GOODS, Cube, Learner, Outcome

_EFFORT = 200_000
"""A cube is split in two after this many conflicts. Splitting sooner makes the whole search slower."""
_EFFORT_WHILE_IDLE = 10_000
"""The same, while there are fewer cubes than processes."""


def is_quicker(rankings: RankingSet) -> bool:
    """Whether this search beats z3. Its strength is that each inequality serves under every renaming."""
    return rankings.g <= MAX_GOODS and rankings.neutral


def inequalities_for(scope: Scope, floor: Floor, budget: Budget) -> tuple[Inequality, ...] | None:
    """Inequalities which show that every profile above the floor has a stable menu, if any are found."""
    search = Learning(Learner(scope.rankings, None, floor, budget), Workers())
    list(search.run(""))
    return search.proof


class Learning:
    """Once `run` has ended, there is either a `proof` or a model, whose true variables are `atoms`."""

    def __init__(self, learner: Learner, workers: Workers, store: Checkpoint | None = None) -> None:
        self.learner, self._workers, self._store = learner, workers, store
        self.atoms: frozenset[int] | None = None
        self._known: dict[tuple[int, ...], Inequality] = {}
        self._open: list[Cube] = [""]
        """The cubes that are not refuted yet, those being worked on included."""
        self._closed = 0
        self.adopt(learner.head_start)

    @property
    def inequalities(self) -> tuple[Inequality, ...]:
        return tuple(self._known.values())

    @property
    def proof(self) -> tuple[Inequality, ...] | None:
        return None if self._open else self.inequalities

    def adopt(self, inequalities: Iterable[Inequality]) -> bool:
        """Take those that are sound here, and no renaming of a known one. Says whether all were sound."""
        sound = {each: self.learner.accepts(each) for each in inequalities}
        for each in filter(sound.get, sound):
            self._known.setdefault(tuple(self.learner.renamings(each)[0].tolist()), each)
        return all(sound.values())

    def run(self, label: str) -> Iterator[Progress]:
        with closing(self._outcomes()) as outcomes:
            for cube, outcome in outcomes:
                self.adopt(outcome.learned)
                self.atoms = outcome.atoms
                if outcome.atoms is None:
                    place = self._open.index(cube)
                    self._open[place : place + 1] = [] if outcome.refuted else self.learner.halves(cube)
                    self._closed += outcome.refuted
                self._save()
                if self.atoms is not None or not self._open:
                    return
                # There is no telling how often the open cubes will split, so no total is given.
                yield Progress(f"{label} (cases refuted: {self._closed:,}, open: {len(self._open):,})")

    def _outcomes(self) -> Generator[tuple[Cube, Outcome], None, None]:
        """Work on the first open cubes, for as long as there are any. Each process keeps one solver."""
        jobs = self._workers.jobs
        while jobs == 1 and self._open:
            yield self._open[0], self.learner.solve(self._open[0], self.inequalities, _EFFORT)
        busy: dict[int, Cube] = {}

        def shards() -> Iterator[tuple[Any, ...]]:
            for index in count():
                if not (waiting := [cube for cube in self._open if cube not in busy.values()]):
                    return
                busy[index] = waiting[0]
                effort = _EFFORT if len(self._open) > 2 * jobs else _EFFORT_WHILE_IDLE
                yield self.learner, waiting[0], self.inequalities, effort

        with Pool(self._workers, Budget(), shared=[self.learner]) as pool:
            while self._open:
                for index, outcome in pool.unordered(Learner.solve, shards()):
                    if isinstance(outcome, AuditorError):
                        raise outcome
                    yield busy.pop(index), outcome

    @property
    def _key(self) -> str:
        floor = self.learner.floor
        return f"{'above' if floor.strict else 'from'}-{floor.ratio.numerator}-{floor.ratio.denominator}"

    @cached_property
    def _formula(self) -> str:
        """Cubes mean something only for these clauses and this word. The inequalities outlive both."""
        return hashlib.sha256(repr((list(self.learner.formula()), self.learner.word)).encode()).hexdigest()

    def _save(self) -> None:
        if self._store:
            rows = [
                [
                    [(weight, j, sorted(menu)) for weight, j, menu in side]
                    for side in (each.lobbies, each.users)
                ]
                for each in self.inequalities
            ]
            data = {
                "inequalities": rows,
                "formula": self._formula,
                "open": self._open,
                "closed": self._closed,
            }
            self._store.put(self._key, data)

    def resume(self) -> bool:
        """Take up what the checkpoint has about this floor, and say whether there was anything."""
        if data := self._store and self._store.get(self._key):
            stored = (
                Inequality(*(tuple((weight, j, frozenset(menu)) for weight, j, menu in side) for side in row))
                for row in data["inequalities"]
            )
            if self.adopt(stored) and data["formula"] == self._formula:
                self._open, self._closed = data["open"], data["closed"]
        return bool(data)
