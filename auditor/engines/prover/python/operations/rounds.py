"""Loops over any number of agents, or over items whose order is not known.

The body runs once for each entry, from the same start, and what it did is undone. That shows which
cells it writes and which it reads.

- A cell that is written but never read needs no more: appended items are there once for each copy of the
  entry, and a variable holds what one of the rounds wrote.
- A cell that is both is *carried* from round to round. The body runs again with unknown leaves in it,
  until their shape covers every result. That gives each leaf a *step*: its value after a round, as a term.

`summaries` then works out the state after the loop from those steps.
"""

import contextlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..machine.control import DeadEnd, Escape, Fault
from ..machine.memory import history
from ..machine.run import Run
from ..terms import FIRST_LOOP, Guard, Term, Truth, all_of, any_of
from ..values.kinds import Cell, Consumer, Entry, Mutable, Series, T, Value, Write
from ..values.merging import folded, timed
from ..values.questions import options_of
from . import copies, shapes
from .containers import LOOP_TICKS, share

_MOST_PASSES = 12
CARRIES = "carries a value from one round of a loop to the next, in an order that the prover does not know"

Sightings = list[tuple[Guard, Value]]
"""The values that a carried cell has been seen to hold, first the one before the loop."""


@dataclass
class Round:
    """The body's run for one entry."""

    entry: Entry
    guard: Guard
    start: int
    heads: dict[Cell[Any], Write[Any]]
    reads: set[Cell[Any]]
    escapes: list[Escape]
    faults: list[Fault]
    steps: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def exits(self) -> Truth:
        return any_of(all_of(jump.guard - self.guard) for jump in self.escapes)

    def left_in(self, run: Run, cell: Cell[T]) -> T:
        head, cell.head = cell.head, self.heads[cell]
        with run.under(self.guard):
            value = run.memory.peek(cell)
        cell.head = head
        return value

    def wrote(self, cell: Cell[Value]) -> tuple[Truth, Value]:
        writes, last, _ = history(self.heads[cell], self.guard, self.start)
        cases = [*writes, *([(True, last.value)] if last else [])]
        return any_of(test for test, _ in cases), folded(cases or [(True, None)], cell.combine)


class Loop:
    def __init__(self, run: Run, series: Series, body: Consumer) -> None:
        self.run, self.series, self.body, self.guard, self.place = run, series, body, run.guard, run.place
        self.of_agents = run.problem.has_agents_at(series)
        self.mark = FIRST_LOOP << len(run.memory.loops)
        self.start = run.memory.now()
        run.memory.clock += LOOP_TICKS
        self.shapes: dict[Cell[Any], shapes.Shape] = {}
        self.rounds: list[Round] = []
        self.leaves: list[Term] = []
        self.places: dict[Cell[Any], range] = {}
        self.initial: list[Any] = []
        self.idle: list[Any] = []
        """Each leaf after a round that writes back what it read."""
        self._written: dict[Cell[Any], None] = {}
        self._copied: dict[Cell[Any], set[type]] = {}

    def frozen(self, value: Value, also: copies.Picks = lambda _: False) -> Value:
        return copies.frozen(self.run, value, self.start, self._written, also)

    def thawed(self, value: Value, fixed: str = "") -> Value:
        return copies.thawed(self.run, value, self.start + 1, fixed)

    def explore(self, or_unroll: bool) -> bool:
        """Find the shapes and the steps. With `or_unroll`, give False if the order of the rounds matters."""
        run, seen, written = self.run, dict[Cell[Any], Sightings](), self._written
        observed = len(run.observations.log)
        for _ in range(_MOST_PASSES):
            run.observations.take_back(observed)
            unknown, known, before = self._unknown_state(), len(run.heap.discoveries), len(written)
            self.rounds = self._pass(unknown)
            written |= dict.fromkeys(cell for each in self.rounds for cell in each.heads)
            read = set().union(*(each.reads for each in self.rounds))
            carried = [cell for cell in written if cell in read or cell in seen]
            leaves_early = any(each.escapes for each in self.rounds)
            if or_unroll and (carried or leaves_early or any(cell.combine is timed for cell in written)):
                run.observations.take_back(observed)
                return False
            for cell in carried:
                ends = seen.setdefault(cell, [(self.guard, run.memory.read(cell))])
                ends += [(each.guard, each.left_in(run, cell)) for each in self.rounds if cell in each.heads]
            found = {cell: shapes.shape_of(self._frozen(cell, seen[cell]), self.mark) for cell in seen}
            # If no round leaves the shapes that it started from, by induction no number of rounds does.
            is_closed = not seen or (found == self.shapes and before == len(written))
            if is_closed and all(born > self.start for born in run.heap.discoveries[known:]):
                self._find_steps(unknown, seen)
                return True
            self.shapes = found
        raise shapes.Shapeless

    def _frozen(self, cell: Cell[Any], values: Sightings) -> list[Value]:
        """A variable that is given new lists in the loop holds a copy of its old one too, which is shared."""
        kinds, held = self._copied.setdefault(cell, set()), options_of(*(value for _, value in values))
        kinds |= {each.kind for each in held if isinstance(each, Mutable) and each.born > self.start}

        def also(old: Mutable) -> bool:
            if old.kind in kinds and old.shared is None:
                share(old)
                self.run.heap.discoveries.append(old.born)
            return old.kind in kinds

        frozen = []
        for guard, value in values:
            with self.run.under(guard):
                frozen.append(self.frozen(value, also))
        return frozen

    def _unknown_state(self) -> dict[Cell[Any], Value]:
        self.leaves, state = [], {}

        def leaf(kind: type, low: float = 0, high: float = math.inf, nan: bool = False) -> Term:
            self.run.unknowns.origins[name := ("leaf", len(self.leaves))] = self.place, CARRIES
            self.leaves.append(self.run.named(name, self.mark, CARRIES, kind, low, high, nan=nan))
            return self.leaves[-1]

        for cell, shape in self.shapes.items():
            first, state[cell] = len(self.leaves), shape.build(self.run, leaf)
            self.places[cell] = range(first, len(self.leaves))
        return state

    def _pass(self, state: dict[Cell[Any], Value]) -> list[Round]:
        # Each round needs objects of its own, since it may change them.
        run, with_objects = (
            self.run,
            {cell: value for cell, value in state.items() if copies.has_copies(value)},
        )
        with run.memory.journal() as unknowns:
            run.guard = self.guard
            for cell, value in state.items():
                run.memory.write(cell, value)
            guards = ((entry, run.narrowed(self.guard, entry.present)) for entry in self.series.entries)
            rounds = [self._round(entry, guard, with_objects) for entry, guard in guards if guard is not None]
            unknowns.undo()
        run.guard = self.guard
        return rounds

    def _round(self, entry: Entry, guard: Guard, objects: dict[Cell[Any], Value]) -> Round:
        (run := self.run).tick()
        run.guard, escapes, faults = guard, len(run.escapes), len(run.faults)
        with run.memory.journal() as effects:
            for cell, value in objects.items():
                run.memory.write(cell, copies.thawed(run, value, run.memory.now()))
            with contextlib.suppress(DeadEnd):
                self.body(copies.item(run, entry, self.start if self.of_agents else None))
            heads = {cell: cell.head for cell in effects.heads}
            effects.undo()
        ends = run.escapes[escapes:], run.faults[faults:]
        del run.escapes[escapes:], run.faults[faults:]
        return Round(entry, guard, effects.start, heads, set(effects.reads), *ends)

    def _find_steps(self, state: dict[Cell[Any], Value], seen: dict[Cell[Any], Sightings]) -> None:
        for cell, shape in self.shapes.items():
            self.initial += shape.leaves(*self._frozen(cell, seen[cell][:1]))
            self.idle += shape.leaves(state[cell])
            for each in (each for each in self.rounds if cell in each.heads):
                steps = shape.leaves(*self._frozen(cell, [(each.guard, each.left_in(self.run, cell))]))
                pairs = zip(self.places[cell], steps, strict=True)
                each.steps |= {i: step for i, step in pairs if step is not self.idle[i]}
