"""Profiles as flows up the lattice of subsets of the goods.

The edge (S, j) carries the agents whose first |S| goods are the set S and whose next good is j.
An agent counts in `demand(j, O)` exactly when they take an edge (S, j) with S disjoint from O, so
the flow fixes every demand. Conversely every integer flow splits into paths, which are rankings.

A search may ask for a symmetry: a group of renamings of the goods that leave the profile as it is.
Edges that the group maps to each other then carry the same flow, and need only one variable.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from auditor.model.errors import InputError
from auditor.model.menus import NOTHING, Menu, Ranking, all_menus
from auditor.model.profile import Profile

MAX_ORDER = 5040

Renaming = tuple[int, ...]
"""Good j becomes `renaming[j - 1]`."""

_GENERATOR = r"(?:\(\s*\d{1,9}(?:[\s,]+\d{1,9})*\s*\)\s*)+"


@dataclass(frozen=True)
class Symmetry:
    name: str
    elements: tuple[Renaming, ...]

    @property
    def g(self) -> int:
        return len(self.elements[0])

    @property
    def trivial(self) -> bool:
        """Whether every profile has this symmetry."""
        return len(self.elements) == 1

    def orbit(self, ranking: Ranking) -> list[Ranking]:
        return sorted({tuple(renaming[j - 1] for j in ranking) for renaming in self.elements})


def renamed(menu: Menu, renaming: Renaming) -> Menu:
    return frozenset([renaming[j - 1] for j in menu])


def rotation(g: int, cycle: Sequence[int]) -> Renaming:
    """The renaming that moves each good of the cycle to the next."""
    moves = dict(zip(cycle, (*cycle[1:], cycle[0]), strict=True))
    return tuple(moves.get(j, j) for j in range(1, g + 1))


def no_symmetry(g: int) -> Symmetry:
    return Symmetry("all", (tuple(range(1, g + 1)),))


def cyclic(g: int) -> Symmetry:
    rotations = tuple(tuple((j + step) % g + 1 for j in range(g)) for step in range(g))
    return Symmetry("cyclic", rotations) if g > 1 else no_symmetry(g)


def parse_symmetry(text: str, g: int) -> Symmetry:
    """Read "cyclic", or generators in cycle notation such as "(1 2 3)(4 5 6), (1 4)(2 5)(3 6)"."""
    if text == "cyclic":
        return cyclic(g)
    if not isinstance(text, str) or not re.fullmatch(rf"\s*{_GENERATOR}(,\s*{_GENERATOR})*", text):
        raise InputError(
            f"unknown symmetry {text!r}. Use cyclic, or generators in cycle notation "
            "such as '(1 2 3)(4 5 6), (1 4)(2 5)(3 6)'"
        )
    from sympy.combinatorics import Permutation, PermutationGroup

    generators = re.findall(_GENERATOR, text)
    group = PermutationGroup([Permutation(_cycles(each, g), size=g) for each in generators])
    if group.order() > MAX_ORDER:
        raise InputError(
            f"a symmetry may have {MAX_ORDER:,} renamings, and {text!r} generates {group.order():,}"
        )
    elements = tuple(sorted(tuple(j + 1 for j in images) for images in group.generate(af=True)))
    return Symmetry(" ".join(text.split()), elements) if len(elements) > 1 else no_symmetry(g)


def _cycles(generator: str, g: int) -> list[list[int]]:
    cycles = [[int(j) - 1 for j in re.findall(r"\d+", cycle)] for cycle in generator.split(")")[:-1]]
    moved = [j for cycle in cycles for j in cycle]
    if len(set(moved)) < len(moved) or not all(0 <= j < g for j in moved):
        raise InputError(f"the symmetry {generator.strip()!r} must name goods of 1..{g}, each at most once")
    return cycles


Edge = tuple[Menu, int]
Row = Counter[int]
"""A sum of flows: the coefficient of each edge's number."""


class Lattice:
    """The edges, numbered from 0. Edges that the symmetry maps to each other share a number."""

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry = symmetry
        self.g = symmetry.g
        self.menus: list[Menu] = []
        """One menu of each orbit, by size."""
        self.edges: list[Edge] = []
        """One edge for each number."""
        self.number: dict[Edge, int] = {}
        seen: set[Menu] = set()
        for menu in all_menus(self.g):
            if menu in seen:
                continue
            images = [(renamed(menu, renaming), renaming) for renaming in symmetry.elements]
            seen.update(image for image, _ in images)
            self.menus.append(menu)
            for j in self.outside(menu):
                if (menu, j) not in self.number:
                    self.number |= {(image, renaming[j - 1]): len(self.edges) for image, renaming in images}
                    self.edges.append((menu, j))

    def outside(self, menu: Menu) -> list[int]:
        return [j for j in range(1, self.g + 1) if j not in menu]

    def edge_of(self, j: int, menu: Menu) -> int:
        """The number under which `demand(j, menu)` is known, whether j is offered or not."""
        return self.number[menu - {j}, j]

    def image(self, edge: int, renaming: Renaming) -> int:
        menu, j = self.edges[edge]
        return self.number[renamed(menu, renaming), renaming[j - 1]]

    def demand(self, edge: int) -> Row:
        menu, j = self.edges[edge]
        free = self.outside(menu | {j})
        ahead = (frozenset(goods) for size in range(len(free) + 1) for goods in combinations(free, size))
        return Counter(self.number[goods, j] for goods in ahead)

    def leaving(self, node: Menu) -> Row:
        return Counter(self.number[node, j] for j in self.outside(node))

    def junctions(self) -> Iterator[tuple[Row, Row]]:
        """What enters and what leaves each inner node."""
        for node in self.menus[1:-1]:
            yield Counter(self.edge_of(j, node) for j in node), self.leaving(node)

    def profile(self, flow: Sequence[int]) -> Profile:
        """Rankings with this flow: whole orbits of them, as far as the integers allow.

        Each path follows the widest edge, which keeps the rankings few. It ends only where no flow
        leaves, so taking it away leaves a flow again.
        """
        left = {edge: flow[number] for edge, number in self.number.items() if flow[number]}
        runs: list[tuple[Ranking, int]] = []
        while ranking := self._widest_path(left):
            for rankings in (self.symmetry.orbit(ranking), [ranking]):
                uses = Counter((frozenset(each[:i]), j) for each in rankings for i, j in enumerate(each))
                if count := min(left.get(edge, 0) // times for edge, times in uses.items()):
                    break
            for edge, times in uses.items():
                left[edge] -= count * times
            runs += [(each, count) for each in rankings]
        return Profile(runs)

    def _widest_path(self, left: dict[Edge, int]) -> Ranking:
        ranking: Ranking = ()
        node = NOTHING
        while widths := {j: width for j in self.outside(node) if (width := left.get((node, j)))}:
            ranking += (max(widths, key=widths.__getitem__),)
            node = frozenset(ranking)
        return ranking
