"""CaDiCaL: a solution of a puzzle, a minimal unsatisfiable core, or a DRAT proof."""

import contextlib
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pysat.solvers import Cadical195

from auditor.commands.synthesize.encoding import Encoding, Puzzle
from auditor.runtime.sandbox import InternalError


def _loaded(encoding: Encoding, *, with_proof: bool = False) -> Any:
    solver = Cadical195(with_proof=with_proof)
    for clause in encoding.clauses():
        solver.add_clause(clause)
    return solver


def solution(puzzle: Puzzle) -> bytes | None:
    """The bit mask of a menu for each profile, or None if the puzzle has no solution."""
    for mask in np.flatnonzero(puzzle.allowed.all(axis=1)).tolist():
        # Nobody can gain against a constant menu.
        if not puzzle.renamings or mask in (0, len(puzzle.allowed) - 1):
            return bytes([mask]) * puzzle.space.size
    encoding = Encoding(puzzle)
    with _loaded(encoding) as solver:
        return encoding.menus(solver.get_model()) if solver.solve() else None


def refutation(encoding: Encoding) -> list[str]:
    """The lines of a DRAT proof that the formula has no model."""
    with _loaded(encoding, with_proof=True) as solver:
        if solver.solve():
            raise InternalError("a formula that had no model now has one")
        lines: list[str] = solver.get_proof()
    return [*lines[: lines.index("0")], "0"] if "0" in lines else [*lines, "0"]


def minimal_core(puzzle: Puzzle, among: Sequence[int], seed: int = 0) -> list[int]:
    """Some of these profiles, which have no solution, such that without any one of them there is one."""
    with _subsets(puzzle, among) as core_of:
        core = core_of(among)
    if core is None:
        raise InternalError("a puzzle that had no solution now has one")
    # Each of the many questions below costs as much as the formula, so make a small one.
    with _subsets(puzzle, core) as core_of:
        for trial in random.Random(seed).sample(core, len(core)):
            if trial in core:
                core = core_of([each for each in core if each != trial]) or core
    return core


@contextlib.contextmanager
def _subsets(puzzle: Puzzle, among: Sequence[int]) -> Iterator[Callable[[Sequence[int]], list[int] | None]]:
    """A function from some of these profiles to a core of them, or to None if they have a solution."""
    encoding = Encoding(puzzle, np.array(among))
    switches = dict(zip(among, encoding.switches[list(among)].tolist(), strict=True))

    def core_of(profiles: Sequence[int]) -> list[int] | None:
        if solver.solve([switches[profile] for profile in profiles]):
            return None
        found = set(solver.get_core())
        return [profile for profile in profiles if switches[profile] in found]

    with _loaded(encoding) as solver:
        yield core_of
