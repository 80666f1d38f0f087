"""A mechanism as a table of tiles. All of this is plain data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from auditor.model.formula import Quantity
from auditor.model.menus import Menu
from auditor.model.problem import Problem
from auditor.model.profile import Case


class Atom(NamedTuple):
    """An integer that a problem fixes: 1, n, t, u, `count(parts)`, `demand(number, parts)`, or a floor.

    A floor is the `Form` in `parts`, divided by the positive `number` and rounded down.
    """

    kind: Literal["1", "n", "t", "u", "count", "demand", "floor"]
    number: int = 0
    parts: tuple[Any, ...] = ()

    def quantity(self) -> Quantity:
        assert self.kind != "1" and self.kind != "floor"
        return Quantity(self.kind, self.number, self.parts)

    def at(self, problem: Problem) -> int:
        if self.kind == "floor":
            return value_of(self.parts, problem) // self.number
        return 1 if self.kind == "1" else self.quantity().at(problem)


ONE = Atom("1")
Form = tuple[tuple[Atom, int], ...]
"""A sum of atoms, in sorted order, each with its factor. As a condition, it means sum >= 0."""
Sum = dict[Atom, int]
"""A form that is still being computed with."""


def value_of(form: Form, problem: Problem) -> int:
    return sum(factor * atom.at(problem) for atom, factor in form)


def atoms_in(forms: Iterable[Form]) -> list[Atom]:
    """The demands and counts that some sums read, inside a floor or not."""
    found = {atom for form in forms for atom, _ in form}
    inner = [each for atom in found if atom.kind == "floor" for each in atoms_in([atom.parts])]
    return sorted({*inner, *(atom for atom in found if atom.kind in ("demand", "count"))})


def combined(one: Sum, factor: int, other: Iterable[tuple[Atom, int]] = (), other_factor: int = 1) -> Sum:
    total = dict(one) if factor == 1 else {atom: factor * k for atom, k in one.items() if factor}
    for atom, k in other:
        if new := total.get(atom, 0) + other_factor * k:
            total[atom] = new
        else:
            total.pop(atom, None)
    return total


def opposite(condition: Form) -> Form:
    """For integers, x >= 0 is false exactly when -1 - x >= 0."""
    return tuple(sorted(combined({ONE: -1}, 1, condition, -1).items()))


class Gap(NamedTuple):
    """Why a tile has no menu. `text` continues the words "the mechanism"."""

    place: tuple[str, int]
    text: str
    raises: bool = False


@dataclass(frozen=True)
class Tile:
    """Each case of the scope that meets the conditions gets the menu, unless the tile has a gap."""

    conditions: tuple[Form, ...]
    menu: Menu | None
    gap: Gap | None
    sample: Case


@dataclass(frozen=True)
class Tiling:
    """Each case of the scope lies in exactly one tile.

    The tiles are the leaves of a decision tree: two of them have the same conditions up to some place, and
    opposite ones there. No condition follows from the scope and those before it. The menus are right while
    each of n, t and u that is named in `limited` is at most `limit`.
    """

    tiles: tuple[Tile, ...]
    limited: tuple[str, ...]
    limit: int
