"""From an unsatisfiable core to a short argument: rule menus out along links, and split into cases."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import or_

from auditor.commands.synthesize.links import fitting, gains
from auditor.commands.synthesize.result import Argument, Link, Step
from auditor.model.menus import Menu
from auditor.runtime.budget import Undecided

_MAX_STEPS_TO_PRUNE = 150

Open = list[int]
"""For each profile, a bit for each of its allowed menus that is not yet ruled out."""


class TooLong(Undecided):
    """The core needs more cases than anyone would want to check."""


@dataclass(frozen=True)
class _Arc:
    """A link, read from `source` to `target`. `fits[i]` has the target's menus that go with the i-th."""

    link: Link
    source: int
    target: int
    fits: tuple[int, ...]

    def left(self, state: Open) -> int:
        return state[self.target] & _supported(self.fits, state[self.source])


@lru_cache(maxsize=1 << 16)
def _supported(fits: tuple[int, ...], known: int) -> int:
    return reduce(or_, (fit for i, fit in enumerate(fits) if known >> i & 1), 0)


@dataclass(frozen=True)
class _Tree:
    arcs: list[_Arc]
    split: int | None = None
    cases: tuple[tuple[int, "_Tree"], ...] = ()

    @property
    def size(self) -> int:
        return len(self.arcs) + sum(1 + case.size for _, case in self.cases)


class Arguer:
    """Finds an argument for profiles with these menus and links, which must have no solution.

    The first `core` profiles have none on their own. It splits on those, and the rest are short cuts.
    After following `effort` links it gives up with `TooLong`.
    """

    def __init__(
        self, menus: Sequence[tuple[Menu, ...]], links: Iterable[Link], core: int, effort: int
    ) -> None:
        self._menus, self._core, self._effort = menus, core, effort
        self._arcs: list[list[_Arc]] = [[] for _ in menus]
        for link in links:
            for source, target in dict.fromkeys([(link.first, link.second), (link.second, link.first)]):
                fits = fitting(link, source, menus[source], menus[target])
                self._arcs[source].append(_Arc(link, source, target, fits))

    def argument(self) -> Argument:
        state = [(1 << len(menus)) - 1 for menus in self._menus]
        tree, _ = self._refute(state, range(len(state)))
        return self._told(self._pruned(tree, state) if tree.size <= _MAX_STEPS_TO_PRUNE else tree, state)

    def _spread(self, state: Open, starts: Sequence[int]) -> tuple[Open, list[_Arc], bool]:
        """Rule out what follows from the profiles `starts`, nearest first, until a profile has no menu."""
        state, used, waiting = list(state), [], deque(starts)
        while waiting:
            arcs = self._arcs[waiting.popleft()]
            self._effort -= len(arcs)
            if self._effort < 0:
                raise TooLong("the solver finds no mechanism, but no proof was short enough to check")
            for arc in arcs:
                if (left := arc.left(state)) != state[arc.target]:
                    state[arc.target] = left
                    used.append(arc)
                    if not left:
                        return state, used, True
                    waiting.append(arc.target)
        return state, used, False

    def _refute(self, state: Open, starts: Sequence[int]) -> tuple[_Tree, set[int]]:
        """A refutation, and the profiles whose present state it relies on."""
        state, used, closed = self._spread(state, starts)
        tree, needed = (_Tree([]), {used[-1].target}) if closed else self._split(state)
        return replace(tree, arcs=_sliced(used, needed) + tree.arcs), needed

    def _split(self, state: Open) -> tuple[_Tree, set[int]]:
        undecided = [profile for profile, bits in enumerate(state[: self._core]) if bits.bit_count() > 1]
        split = min(undecided, key=lambda profile: self._outlook(state, profile))
        cases, needed = [], {split}
        for bit in _bits(state[split]):
            case, relied_on = self._refute(_with(state, split, bit), [split])
            if split not in relied_on:
                return case, relied_on
            cases.append((bit, case))
            needed |= relied_on
        return _Tree([], split, tuple(sorted(cases, key=lambda case: case[1].size))), needed

    def _outlook(self, state: Open, profile: int) -> tuple[float, int]:
        """How much a split leaves open, and how many steps its closed cases take."""
        unsettled, steps = 0.0, 0
        for bit in _bits(state[profile]):
            _, used, closed = self._spread(_with(state, profile, bit), [profile])
            if closed:
                steps += len(_sliced(used, {used[-1].target}))
            else:
                unsettled += 1 / (1 + len(used))
        return unsettled, steps

    def _pruned(self, tree: _Tree, state: Open) -> _Tree:
        """The tree without the steps that it can do without."""
        for place in reversed(range(len(tree.arcs))):
            shorter = replace(tree, arcs=tree.arcs[:place] + tree.arcs[place + 1 :])
            tree = shorter if _closes(shorter, state) else tree
        state = _after(tree.arcs, state)
        if (split := tree.split) is None:
            return tree
        cases = tuple((bit, self._pruned(case, _with(state, split, bit))) for bit, case in tree.cases)
        return replace(tree, cases=cases)

    def _told(self, tree: _Tree, state: Open) -> Argument:
        state, steps = list(state), []
        for arc in tree.arcs:
            left = arc.left(state)
            given, out = (
                self._named(arc.source, state[arc.source]),
                self._named(arc.target, state[arc.target] & ~left),
            )
            if out:
                steps.append(
                    Step(
                        arc.link,
                        arc.target,
                        given,
                        out,
                        self._named(arc.target, left),
                        _liars(arc, given, out),
                    )
                )
            state[arc.target] = left
            if not left:
                return Argument(tuple(steps))
        assert tree.split is not None
        cases = tuple(
            (self._named(tree.split, bit)[0], self._told(case, _with(state, tree.split, bit)))
            for bit, case in tree.cases
            if bit & state[tree.split]
        )
        return Argument(tuple(steps), tree.split, cases)

    def _named(self, profile: int, bits: int) -> tuple[Menu, ...]:
        return tuple(menu for i, menu in enumerate(self._menus[profile]) if bits >> i & 1)


def _liars(arc: _Arc, given: Sequence[Menu], ruled_out: Sequence[Menu]) -> tuple[int, ...]:
    """The fewest ends of the link whose agents' gains justify a step."""
    if arc.link.relabelling:
        return ()
    pairs = [(known, menu) for known in given for menu in ruled_out]
    if all(gains(arc.link, arc.source, known, menu) for known, menu in pairs):
        return (arc.source,)
    if all(gains(arc.link, arc.target, menu, known) for known, menu in pairs):
        return (arc.target,)
    return arc.source, arc.target


def _sliced(used: list[_Arc], needed: set[int]) -> list[_Arc]:
    """The steps that bear on the `needed` profiles, to which their sources are added."""
    kept = []
    for arc in reversed(used):
        if arc.target in needed:
            kept.append(arc)
            needed.add(arc.source)
    return kept[::-1]


def _after(arcs: Sequence[_Arc], state: Open) -> Open:
    state = list(state)
    for arc in arcs:
        state[arc.target] = arc.left(state)
    return state


def _closes(tree: _Tree, state: Open) -> bool:
    state = _after(tree.arcs, state)
    if not all(state) or (split := tree.split) is None:
        return not all(state)
    cases = dict(tree.cases)
    return all(bit in cases and _closes(cases[bit], _with(state, split, bit)) for bit in _bits(state[split]))


def _with(state: Open, profile: int, bit: int) -> Open:
    return [*state[:profile], bit, *state[profile + 1 :]]


def _bits(bits: int) -> list[int]:
    return [1 << i for i in range(bits.bit_length()) if bits >> i & 1]
