"""The clauses that `Clauses.lean` can justify, each with the `Reason` from which Lean makes it again."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

from auditor.lean.text import lean_list
from auditor.model.menus import Menu, all_menus
from auditor.symbolic.floors import Floor
from auditor.symbolic.inequalities import Inequality
from auditor.symbolic.lattice import Renaming, renamed

Atom = tuple[int, Menu]
"""A good and a menu. It says that the good is starved if it is on the menu, and has a lobby if it is not."""
Swap = tuple[int, int]

_ORDER_LENGTH = 8
"""The clauses of a swap double with each further place of the word, and those of later places seldom help."""


class Justified(NamedTuple):
    reason: str
    true: Sequence[Atom] = ()
    false: Sequence[Atom] = ()
    ratio: Fraction = Fraction(0)
    """The clause holds where u/(t − 1) is above this."""
    inequality: Inequality | None = None
    """The inequality behind the clause. Its place in the certificate is to fill the `{}` of the reason."""

    def literals(self, g: int) -> frozenset[int]:
        return frozenset(
            2 * (g * sum(1 << k - 1 for k in menu) + j - 1) + negated
            for negated, atoms in enumerate((self.true, self.false))
            for j, menu in atoms
        )


def swaps_of(g: int) -> list[Swap]:
    return list(combinations(range(1, g + 1), 2))


def word_of(g: int) -> list[Atom]:
    """The atoms by which the renamings of a counterexample are ordered: who is starved on a middling menu."""
    menus = sorted(combinations(range(1, g + 1), (g - 1) // 2), key=lambda menu: menu[::-1])
    return [(j, frozenset({j, *menu})) for menu in menus for j in range(1, g + 1) if j not in menu]


def justified_clauses(
    g: int, floor: Floor, inequalities: Sequence[Inequality], *, neutral: bool
) -> list[Justified]:
    """The clauses, each once. `neutral` says that every renaming of a profile lies in the domain too."""
    swaps = swaps_of(g) if neutral else []
    clauses = [*_general(g), *_learned(inequalities, _renamings(g, swaps)), *_ordering(g, swaps)]
    distinct: dict[frozenset[int], Justified] = {}
    for clause in clauses:
        if not clause.ratio or floor.exceeds(clause.ratio):
            distinct.setdefault(clause.literals(g), clause)
    return list(distinct.values())


def _general(g: int) -> Iterator[Justified]:
    goods = range(1, g + 1)
    for menu in all_menus(g):
        text, outside = lean_list(sorted(menu)), [j for j in goods if j not in menu]
        yield Justified(f".fails {text}", [(j, menu) for j in goods])
        for j in outside:
            lobby, starved = (j, menu), (j, menu | {j})
            yield Justified(f".notBoth {j} {text}", [], [lobby, starved], Fraction(1))
            for k in (k for k in outside if k != j):
                both = menu | {j, k}
                yield Justified(f".lobby {j} {k} {text}", [lobby], [(j, menu | {k})])
                yield Justified(f".starved {j} {k} {text}", [(j, both)], [starved])
                yield Justified(f".triangle {j} {k} {text}", [], [lobby, (j, both), (k, both)], Fraction(2))


def _learned(
    inequalities: Sequence[Inequality], renamings: dict[Renaming, list[Swap]]
) -> Iterator[Justified]:
    for inequality in inequalities:
        atoms = [(j, menu) for _, j, menu in inequality.lobbies]
        atoms += [(j, menu | {j}) for _, j, menu in inequality.users]
        for renaming, swaps in renamings.items():
            reason = f".learned {{}} {lean_list(swaps)}"
            yield Justified(reason, [], _images(atoms, renaming), inequality.ratio, inequality)


def _ordering(g: int, swaps: Sequence[Swap]) -> Iterator[Justified]:
    """That no swap puts the word ahead. These are the lex-leader clauses, without further variables."""
    word = word_of(g)
    for swap in swaps:
        pairs = zip(word, _images(word, _swapped(range(1, g + 1), swap)), strict=True)
        telling = [(atom, image) for atom, image in pairs if word.index(atom) < word.index(image)]
        for place, (atom, image) in enumerate(telling[:_ORDER_LENGTH]):
            for sides in product((True, False), repeat=place):
                chosen = list(zip(telling, sides, strict=False))
                yield Justified(
                    f".order {swap} {lean_list(sides).lower()}",
                    [atom, *(pair[0] for pair, side in chosen if side)],
                    [image, *(pair[1] for pair, side in chosen if not side)],
                )


def _renamings(g: int, swaps: Sequence[Swap]) -> dict[Renaming, list[Swap]]:
    """What the swaps generate, each by as few of them as can be. The first in a list is the last to act."""
    waiting = [tuple(range(1, g + 1))]
    found: dict[Renaming, list[Swap]] = {waiting[0]: []}
    for renaming in waiting:
        for swap in swaps:
            if (other := _swapped(renaming, swap)) not in found:
                found[other] = [swap, *found[renaming]]
                waiting.append(other)
    return found


def _swapped(goods: Iterable[int], swap: Swap) -> Renaming:
    a, b = swap
    return tuple(b if j == a else a if j == b else j for j in goods)


def _images(atoms: Iterable[Atom], renaming: Renaming) -> list[Atom]:
    return [(renaming[j - 1], renamed(menu, renaming)) for j, menu in atoms]
