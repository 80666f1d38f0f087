"""Loops over any number of agents, or over items whose order is not known.

The body runs once for each entry, from the same start, and what it did is undone. That shows which
cells it writes and which it reads.

- A cell that is written but never read needs no more: appended items are there once for each copy of the
  entry, and a variable holds what one of the rounds wrote.
- A cell that is both is *carried* from round to round. The body runs again with unknown leaves in it,
  until their shape covers every result. That gives each leaf a *step*: its value after a round, as a term.
- A leaf whose steps add an amount, raise a flag or keep an extreme, whatever the state, ends exactly as
  that total, disjunction or extreme.
- Any other leaf ends as the last round leaves it. Before that round, the leaves are as at the start, or as
  the last round that changed them left them. The state before *that* round is unknown, except that a
  leaf which can only fall has not risen. This is enough for "a non-empty part of the stable menus" and
  "feasible, as each change was checked to be".

Every real run fits this description for some values of the unknowns, so a proof covers them all.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from . import sequences, shapes, summaries
from .containers import LOOP_TICKS, Consumer, List, Mutable, Table, timed
from .machine import (
    Cell,
    DeadEnd,
    Escape,
    Fault,
    Guard,
    Write,
    decline,
    history,
    journal,
    named,
    narrowed,
    run,
)
from .terms import (
    FIRST_LOOP,
    Term,
    Truth,
    all_of,
    any_of,
)
from .values import Entry, Series, cases_of, folded

_MOST_PASSES = 12
CARRIES = "carries a value from one round of a loop to the next, in an order that the prover does not know"


@dataclass
class Round:
    """The body's run for one entry."""

    entry: Entry
    guard: Guard
    start: int
    heads: dict[Cell, Write]
    reads: set[Cell]
    escapes: list[Escape]
    faults: list[Fault]
    steps: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def exits(self) -> Truth:
        return any_of(all_of(jump.guard - self.guard) for jump in self.escapes)

    def left_in(self, cell: Cell) -> Any:
        head, cell.head = cell.head, self.heads[cell]
        with under(self.guard):
            value = cell.peek()
        cell.head = head
        return value

    def wrote(self, cell: Cell) -> tuple[Truth, Any]:
        writes, last, _ = history(self.heads[cell], self.guard, self.start)
        cases = [*writes, *([(True, last.value)] if last else [])]
        return any_of(test for test, _ in cases), folded(cases or [(True, None)], cell.combine)


@contextlib.contextmanager
def under(guard: Guard) -> Iterator[None]:
    outer, run.guard = run.guard, guard
    try:
        yield
    finally:
        run.guard = outer


def summarise(series: Series, body: Consumer, *, or_unroll: bool) -> bool:
    """Run a loop. With `or_unroll`, do nothing and give False if going place by place would be more exact."""
    loop = Loop(series, body)
    run.loops.append(loop.start)
    try:
        if not loop.explore(or_unroll):
            return False
    except shapes.Shapeless:
        run.place = loop.place
        decline("carries something through a loop over the agents whose form keeps changing")
    finally:
        run.loops.pop()
        run.guard = loop.guard
    run.place = loop.place
    summaries.Summary(loop).apply()
    return True


class Loop:
    def __init__(self, series: Series, body: Consumer) -> None:
        self.series, self.body, self.guard, self.place = series, body, run.guard, run.place
        self.of_agents = run.problem.has_agents_at(series)
        self.mark = FIRST_LOOP << len(run.loops)
        self.start = run.now()
        run.clock += LOOP_TICKS
        self.shapes: dict[Cell, shapes.Shape] = {}
        self.rounds: list[Round] = []
        self.leaves: list[Term] = []
        self.places: dict[Cell, range] = {}
        self.initial: list[Any] = []
        self.idle: list[Any] = []
        """Each leaf after a round that writes back what it read."""
        self._copied: dict[Cell, set[type]] = {}

    def thawed(self, value: Any, name: object, fixed: str = "", born: int | None = None) -> Any:
        return shapes.thawed(value, born or self.start + 1, (self, name), fixed)

    def explore(self, or_unroll: bool) -> bool:
        seen: dict[Cell, list[tuple[Guard, Any]]] = {}
        written: dict[Cell, None] = {}
        observed = len(run.observations.log)
        for _ in range(_MOST_PASSES):
            run.observations.take_back(observed)
            unknown, known = self._unknown_state(), len(run.discoveries)
            self.rounds = self._pass(unknown)
            before = len(written)
            written |= dict.fromkeys(cell for each in self.rounds for cell in each.heads)
            read = set().union(*(each.reads for each in self.rounds))
            carried = [cell for cell in written if cell in read or cell in seen]
            if or_unroll and (
                carried
                or any(each.escapes for each in self.rounds)
                or any(cell.combine is timed for cell in written)
            ):
                run.observations.take_back(observed)
                return False
            for cell in carried:
                ends = seen.setdefault(cell, [(self.guard, cell.read())])
                ends += [(each.guard, each.left_in(cell)) for each in self.rounds if cell in each.heads]
            found = {cell: shapes.shape_of(self._frozen(cell, seen[cell]), self.mark) for cell in seen}
            news = any(born <= self.start for born in run.discoveries[known:])
            if (not seen or (found == self.shapes and before == len(written))) and not news:
                self._find_steps(unknown, seen)
                return True
            self.shapes = found
        raise shapes.Shapeless

    def _frozen(self, cell: Cell, values: list[tuple[Guard, Any]]) -> list[Any]:
        """A variable that is given new lists in the loop holds a copy of its old one too."""
        kinds = self._copied.setdefault(cell, set())
        kinds |= {
            c.kind
            for _, v in values
            for _, c in cases_of(v)
            if type(c) in (List, Table) and c.born > self.start
        }

        def also(old: Mutable) -> bool:
            if old.kind in kinds and old.shared is None:
                old.shared = object()
                run.discoveries.append(old.born)
            return old.kind in kinds

        frozen = []
        for guard, value in values:
            with under(guard):
                frozen.append(shapes.frozen(value, self.start, also))
        return frozen

    def _unknown_state(self) -> dict[Cell, Any]:
        self.leaves = []

        def leaf(kind: type, low: Any = 0, high: Any = float("inf"), nan: bool = False) -> Term:
            self.leaves.append(
                named(("leaf", len(self.leaves)), self.mark, CARRIES, kind, low, high, nan=nan)
            )
            run.origins[self.leaves[-1].data] = self.place, CARRIES
            return self.leaves[-1]

        state = {}
        for cell, shape in self.shapes.items():
            first, state[cell] = len(self.leaves), shape.build(leaf)
            self.places[cell] = range(first, len(self.leaves))
        return state

    def _pass(self, state: dict[Cell, Any]) -> list[Round]:
        # Each round needs objects of its own, since it may change them.
        with_objects = {cell: value for cell, value in state.items() if shapes.has_copies(value)}
        with journal() as unknowns:
            run.guard = self.guard
            for cell, value in state.items():
                cell.write(value)
            guards = ((entry, narrowed(self.guard, entry.present)) for entry in self.series.entries)
            rounds = [self._round(entry, guard, with_objects) for entry, guard in guards if guard is not None]
            unknowns.undo()
        run.guard = self.guard
        return rounds

    def _round(self, entry: Entry, guard: Guard, objects: dict[Cell, Any]) -> Round:
        run.tick()
        run.guard, escapes, faults = guard, len(run.escapes), len(run.faults)
        with journal() as effects:
            for cell, value in objects.items():
                cell.write(self.thawed(value, cell, born=run.now()))
            with contextlib.suppress(DeadEnd):
                self.body(sequences.item(entry, self.start if self.of_agents else None))
            heads = {cell: cell.head for cell in effects.heads}
            effects.undo()
        done = Round(
            entry, guard, effects.start, heads, set(effects.reads), run.escapes[escapes:], run.faults[faults:]
        )
        del run.escapes[escapes:], run.faults[faults:]
        return done

    def _find_steps(self, state: dict[Cell, Any], seen: dict[Cell, list[tuple[Guard, Any]]]) -> None:
        for cell, shape in self.shapes.items():
            self.initial += shape.leaves(*self._frozen(cell, seen[cell][:1]))
            self.idle += shape.leaves(state[cell])
            for each in self.rounds:
                if cell in each.heads:
                    steps = shape.leaves(*self._frozen(cell, [(each.guard, each.left_in(cell))]))
                    each.steps |= {
                        i: step
                        for i, step in zip(self.places[cell], steps, strict=True)
                        if step is not self.idle[i]
                    }
