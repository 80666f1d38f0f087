"""A puzzle as clauses, and what CaDiCaL makes of them: a solution, a minimal core or a DRAT proof.

There is one variable for each profile and good, true when the good is offered.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from pysat.solvers import Cadical195

from auditor.commands.synthesize.puzzle import Deviations, Puzzle, Question
from auditor.commands.synthesize.rules import Changes
from auditor.model.menus import Ranking, from_mask, to_mask
from auditor.model.numbering import Array
from auditor.model.preferences import Listed
from auditor.model.shrinking import simplest
from auditor.runtime.budget import Undecided
from auditor.runtime.sandbox import InternalError
from auditor.symbolic.dimacs import cnf_text

DIMACS_FORMAT = 1
MAX_CLAUSES = 30_000_000
"""At this bound CaDiCaL takes a few gigabytes."""
TRUE = 1
"""A variable that a unit clause makes true, so that a settled choice is a literal like any other."""


class Encoding:
    """A formula that has a model exactly when the puzzle has a solution.

    With `among`, only those profiles take part, each while its variable in `switches` is true. A
    profile that is switched off may offer nothing, and then it constrains no other.
    """

    def __init__(self, puzzle: Puzzle, among: Sequence[int] | None = None) -> None:
        self.variables = TRUE
        self._blocks: list[Array] = [np.array([[TRUE]])]
        self._g, size = puzzle.space.g, puzzle.space.size
        self._on = np.ones(size, bool) if among is None else np.isin(np.arange(size), among)
        self.switches = np.full(size, TRUE, np.int32) if among is None else self._fresh(self._on)
        allowed = puzzle.allowed & self._on
        self._avoidable = _avoidable(allowed)
        self.offers = np.empty((self._g, size), np.int32)
        """`offers[j - 1, p]` is the literal for "the profile p gets the good j"."""
        for bit in range(self._g):
            # A good needs a variable only where some allowed menus have it and others lack it.
            may = allowed[np.arange(len(allowed)) >> bit & 1 == 1].any(axis=0)
            must = may & ~self._avoidable[1 << bit]
            self.offers[bit] = np.where(must, self.switches, self._fresh(may & ~must))
        self._forbid_menus(allowed)
        for deviations in puzzle.deviations:
            self._forbid_gains(deviations)
        for relabelling, image in puzzle.renamings:
            both = self._on & self._on[image]
            for good, name in enumerate(relabelling):
                here, there = self.offers[good, both], self.offers[name - 1, image[both]]
                self._add(-here, there, -self.switches[image[both]])
                self._add(here, -there, -self.switches[both])
        if puzzle.changes:
            gets = self._name_menus(allowed)
            for changes in puzzle.changes:
                self._forbid_menus_of(changes, gets)

    def clauses(self) -> Iterator[tuple[int, ...]]:
        for block in self._blocks:
            for start in range(0, len(block), 1 << 16):
                yield from zip(*block[start : start + (1 << 16)].T.tolist(), strict=True)

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def solver(self, *, with_proof: bool = False) -> Any:
        solver = Cadical195(with_proof=with_proof)
        for clause in self.clauses():
            solver.add_clause(clause)
        return solver

    def core(self, solver: Any, profiles: Sequence[int]) -> list[int] | None:
        """Some of these profiles that have no solution together, or None if they all have one."""
        switches = self.switches[list(profiles)].tolist()
        if solver.solve(switches):
            return None
        found = set(solver.get_core())
        return [profile for profile, switch in zip(profiles, switches, strict=True) if switch in found]

    def menus(self, model: Sequence[int]) -> bytes:
        """The bit mask of each profile's menu in a model. A variable in no clause may be missing."""
        truth = np.zeros(self.variables + 1, bool)
        truth[1 : len(model) + 1] = np.array(model) > 0
        offered = truth[np.abs(self.offers)] == (self.offers > 0)
        return np.packbits(offered, axis=0, bitorder="little").tobytes()

    def _fresh(self, wanted: Array) -> Array:
        """A new variable wherever one is wanted, and false elsewhere."""
        numbers = np.where(wanted, self.variables + np.cumsum(wanted), -TRUE).astype(np.int32)
        self.variables += int(wanted.sum())
        return numbers

    def _add(self, *columns: Any) -> None:
        """One clause for each row of these columns of literals, less the constants."""
        rows = np.stack(columns, axis=1)
        rows = rows[(rows != TRUE).all(axis=1)]
        real = rows != -TRUE
        lengths = real.sum(axis=1)
        for length in np.flatnonzero(np.bincount(lengths)):
            literals = rows[real & (lengths == length)[:, None]]
            self._blocks.append(literals.reshape(-1, length) if length else np.array([[-TRUE]]))

    def _forbid_menus(self, allowed: Array) -> None:
        """A clause against each menu that is not allowed, unless the settled goods exclude it already."""
        free = (self.offers != self.switches) & (self.offers != -TRUE)
        must = (self.offers == self.switches) & self._on
        loose, fixed = (np.packbits(rows, axis=0, bitorder="little")[0] for rows in (free, must))
        for mask, row in enumerate(allowed):
            chosen = np.flatnonzero(self._on & ~row & (mask & ~loose == fixed))
            signs = np.array([[-1 if mask >> bit & 1 else 1] for bit in range(self._g)], np.int32)
            literals = np.where(free[:, chosen], signs * self.offers[:, chosen], -TRUE)
            self._add(*literals, -self.switches[chosen])

    def _name_menus(self, allowed: Array) -> Array:
        """`gets[m, p]` is a literal for "the profile p gets the menu with the mask m".

        A profile that takes part gets some menu, and then offers exactly its goods. One that is switched
        off need get none, and so it breaks no rule.
        """
        gets = np.array([self._fresh(row) for row in allowed])
        self._add(*gets[:, self._on], -self.switches[self._on])
        for mask, row in enumerate(allowed):
            for bit, offers in enumerate(self.offers):
                self._add(-gets[mask, row], offers[row] if mask >> bit & 1 else -offers[row])
        return gets

    def _forbid_menus_of(self, changes: Changes, gets: Array) -> None:
        """A clause for each change, and each choice of menus at its ends that the rule forbids."""
        allowed = gets != -TRUE
        present = np.flatnonzero(allowed.any(axis=1)).tolist()

        def choose(masks: tuple[int, ...], live: Array) -> None:
            """`live` has the changes whose first ends allow these menus."""
            if len(masks) < len(changes.ends):
                ends = changes.ends[len(masks), live]
                for mask in present:
                    if len(rest := live[allowed[mask, ends]]):
                        choose((*masks, mask), rest)
                return
            menus, kinds = tuple(map(from_mask, masks)), np.unique(changes.kinds[live])
            bad = changes.rule.forbids([menus + changes.details[kind][1] for kind in kinds.tolist()])
            if len(chosen := live[np.isin(changes.kinds[live], kinds[bad])]):
                self._add(*(-gets[mask, end[chosen]] for mask, end in zip(masks, changes.ends, strict=True)))
                if len(self) > MAX_CLAUSES:
                    raise Undecided(f"the cell is too large: its formula has over {MAX_CLAUSES:,} clauses")

        choose((), np.flatnonzero(self._on[changes.ends].all(axis=0)))

    def _forbid_gains(self, deviations: Deviations) -> None:
        """No coalition can bring about a set of goods in which each member finds an improvement.

        Each member gains by one good, so sets no larger than the coalition suffice. `reach[q]` is
        true if some joint report gets the whole set offered while the others report q. Then, whatever
        the members' true rankings, one of them must already get something at least as good.
        """
        profiles = deviations.profiles[:, self._on[deviations.profiles].sum(axis=0) > 1]
        for size in range(1, len(deviations.reports[0]) + 1):
            for bits in combinations(range(self._g), size):
                wanted = {bit + 1 for bit in bits}
                masks = [_no_worse(truths, wanted) for truths in deviations.reports]
                # A truthful profile is tempted if it may get a menu that is worse for every member.
                goods = np.array(masks)[:, None]
                tempted = self._avoidable[goods, profiles] & (goods != 0)
                offering = (self.offers[list(bits)] != -TRUE).all(axis=0)[profiles]
                live = tempted.any(axis=0) & offering.any(axis=0)
                sure = (self.offers[list(bits)] == TRUE).all(axis=0)[profiles].any(axis=0)
                reach = np.where(sure, TRUE, self._fresh(live & ~sure))
                rows, others = np.nonzero(offering & live & ~sure)
                self._add(*(-self.offers[bit, profiles[rows, others]] for bit in bits), reach[others])
                for mask in set(masks) - {0}:
                    alike = np.flatnonzero(np.array(masks) == mask)
                    rows, others = np.nonzero(tempted[alike] & live)
                    here = profiles[alike[rows], others]
                    consolations = (self.offers[j - 1, here] for j in sorted(from_mask(mask)))
                    self._add(-reach[others], *consolations, -self.switches[here])


def _avoidable(allowed: Array) -> Array:
    """`avoidable[m, p]`: whether the profile p allows a menu that has none of the goods in the mask m."""
    within = allowed.copy()
    for bit in range(len(allowed).bit_length() - 1):
        halves = within.reshape(-1, 2, allowed.shape[1] << bit)
        halves[:, 1] |= halves[:, 0]
    return within[::-1]


def _no_worse(truths: Sequence[Ranking], wanted: set[int]) -> int:
    """The goods that some member likes as much as their best of `wanted`, or 0 if one ranks none of it."""
    mask = 0
    for ranking in truths:
        place = next((place for place, good in enumerate(ranking) if good in wanted), None)
        if place is None:
            return 0
        mask |= to_mask(ranking[: place + 1])
    return mask


def solution(puzzle: Puzzle) -> bytes | None:
    """The bit mask of a menu for each profile, or None if the puzzle has no solution."""
    for mask in () if puzzle.changes else np.flatnonzero(puzzle.allowed.all(axis=1)).tolist():
        # Nobody can gain against a constant menu, though a relation may forbid one.
        if not puzzle.renamings or mask in (0, len(puzzle.allowed) - 1):
            return bytes([mask]) * puzzle.space.size
    encoding = Encoding(puzzle)
    with encoding.solver() as solver:
        return encoding.menus(solver.get_model()) if solver.solve() else None


def minimal_core(puzzle: Puzzle, among: Sequence[int], seed: int = 0) -> list[int]:
    """Some of these profiles, which have no solution, such that without any one of them there is one."""
    encoding = Encoding(puzzle, among)
    with encoding.solver() as solver:
        if (core := encoding.core(solver, among)) is None:
            raise InternalError("a puzzle that had no solution now has one")
    # A profile that a core needs is needed by each smaller core too, so each is tried only once.
    untried = iter(random.Random(seed).sample(core, len(core)))

    def smaller(profiles: list[int]) -> Iterator[list[int]]:
        for trial in filter(profiles.__contains__, untried):
            yield encoding.core(solver, [each for each in profiles if each != trial]) or []

    # Each of these many questions costs as much as the formula, so make a small one.
    encoding = Encoding(puzzle, core)
    with encoding.solver() as solver:
        return simplest(core, smaller, bool)


def dimacs_text(question: Question, puzzle: Puzzle, encoding: Encoding) -> str:
    """The formula as a DIMACS file, with the meaning of its variables in comments."""
    space = puzzle.space
    kind = "anonymous" if space.anonymous else "ordered"
    part = "all" if space.domain == question.whole else "a sub-domain of the"
    domain = "listed" if isinstance(question.preferences, Listed) else question.preferences
    places = {ranking: place for place, ranking in enumerate(space.rankings)}
    comments = [
        f"auditor synthesize, format {DIMACS_FORMAT}",
        f"g = {question.g}, n = {question.scope.n}, t = {question.t}, u = {question.u}",
        f"specs: {[spec.name for spec in question.specs]!a}",
        f"{kind} profiles over {part} {domain} rankings",
        *(f"ranking {place}: {' '.join(map(str, ranking))}".rstrip() for ranking, place in places.items()),
        f"Variable {TRUE} is true. A profile has runs of ranking*count, then a literal for each good.",
    ]
    for number, literals in enumerate(np.transpose(encoding.offers).tolist()):
        runs = " ".join(f"{places[ranking]}*{count}" for ranking, count in space.profile(number).runs)
        comments.append(f"profile {runs}: {' '.join(map(str, literals))}")
    return cnf_text(comments, encoding.variables, encoding.clauses())
