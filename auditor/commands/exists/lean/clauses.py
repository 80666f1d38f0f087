"""The clauses of `symbolic.clauses`, each with the `Reason` from which `Clauses.lean` makes it again."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice, product
from typing import NamedTuple

from auditor.lean.text import lean_list
from auditor.model.menus import to_mask
from auditor.symbolic.clauses import Clause, comparisons, facts, failures, lobby, starved, word
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.lattice import Lattice, Renaming, no_symmetry, rotation

Swap = tuple[int, int]

_ORDER_LENGTH = 8
"""The clauses of a swap double with each further place of the word, and those of later places seldom help."""


class Justified(NamedTuple):
    reason: str
    clause: Clause
    ratio: Fraction = Fraction(0)
    """The clause holds where u/(t − 1) is above this."""
    inequality: Inequality | None = None
    """The inequality behind the clause. Its place in the certificate is to fill the `{}` of the reason."""


class Setting:
    """`neutral` says that every renaming of a profile lies in the domain too."""

    def __init__(self, g: int, *, neutral: bool) -> None:
        self.swaps = list(combinations(range(1, g + 1), 2)) if neutral else []
        self._lattice, middle = Lattice(no_symmetry(g)), (g - 1) // 2
        edges = self._lattice.edges
        self._word = [edge for edge in word(self._lattice, middle) if len(edges[edge][0]) == middle]
        # Lean's atom (j, O) says that j is starved if it is on the menu O, and has a lobby if it is not.
        self._atoms = {lobby(edge): (j, menu) for edge, (menu, j) in enumerate(edges)}
        self._atoms |= {starved(edge): (j, menu | {j}) for edge, (menu, j) in enumerate(edges)}
        self.word = [self._atoms[starved(edge)] for edge in self._word]
        """The atoms by which the renamings of a counterexample are ordered."""

    def literals(self, clause: Clause) -> Iterator[int]:
        """The clause as Lean numbers it."""
        for literal in clause:
            j, menu = self._atoms[abs(literal)]
            yield 2 * (self._lattice.g * to_mask(menu) + j - 1) + (literal < 0)

    def clauses(self, floor: Floor, inequalities: Sequence[Inequality]) -> list[Justified]:
        """Those that hold above the floor, each once."""
        distinct: dict[frozenset[int], Justified] = {}
        for each in (*self._general(), *self._learned(inequalities), *self._ordering()):
            if not each.ratio or floor.exceeds(each.ratio):
                distinct.setdefault(frozenset(each.clause), each)
        return list(distinct.values())

    def _general(self) -> Iterator[Justified]:
        for menu, clause in zip(self._lattice.menus, failures(self._lattice, None), strict=True):
            yield Justified(f".fails {lean_list(sorted(menu))}", clause)
        for rule, goods, menu, clause, above in facts(self._lattice):
            reason = f".{rule} {' '.join(map(str, goods))} {lean_list(sorted(menu))}"
            yield Justified(reason, clause, Fraction(above))

    def _learned(self, inequalities: Sequence[Inequality]) -> Iterator[Justified]:
        lattice = self._lattice
        for inequality, (renaming, swaps) in product(inequalities, self._renamings().items()):
            clause = tuple(
                -atom(lattice.image(lattice.edge_of(j, menu), renaming))
                for atom, terms in ((lobby, inequality.lobbies), (starved, inequality.users))
                for _, j, menu in terms
            )
            yield Justified(f".learned {{}} {lean_list(swaps)}", clause, inequality.ratio, inequality)

    def _ordering(self) -> Iterator[Justified]:
        """That no swap puts the word ahead. With no further variables, each way to tie is spelt out."""
        for swap in self.swaps:
            pairs = list(islice(comparisons(self._lattice, self._word, swap), _ORDER_LENGTH))
            for place, (mine, moved) in enumerate(pairs):
                for sides in product((True, False), repeat=place):
                    earlier = (a if side else -b for (a, b), side in zip(pairs, sides, strict=False))
                    yield Justified(f".order {swap} {lean_list(sides).lower()}", (*earlier, mine, -moved))

    def _renamings(self) -> dict[Renaming, list[Swap]]:
        """What the swaps generate, each by as few of them as can be. The first of a list acts last."""
        g = self._lattice.g
        waiting = [tuple(range(1, g + 1))]
        found: dict[Renaming, list[Swap]] = {waiting[0]: []}
        swaps = {swap: rotation(g, swap) for swap in self.swaps}
        for renaming in waiting:
            for swap, swapped in swaps.items():
                if (other := tuple(swapped[j - 1] for j in renaming)) not in found:
                    found[other] = [swap, *found[renaming]]
                    waiting.append(other)
        return found
