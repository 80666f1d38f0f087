"""Groups of renamings of the goods, which a search may require a profile to be invariant under."""

import re
from dataclasses import dataclass

from auditor.model.errors import InputError
from auditor.model.menus import Menu, Ranking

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
