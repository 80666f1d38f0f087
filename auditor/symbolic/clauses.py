"""The Boolean skeleton of "no menu is stable", as clauses over numbered variables.

Each edge (O, j) has two: `starved`, for demand(j, O) < t, and `lobby`, for demand(j, O) ≥ u. Only
`failures` asks for anything. The other clauses are true of every profile, or of some renaming of
it, when the variables are given these meanings; they only save the solver time.

z3, the SAT solver and the certificates for Lean all take their clauses from here.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, count, islice, permutations
from typing import NamedTuple

from auditor.model.menus import Menu
from auditor.symbolic.inequalities import demand_text
from auditor.symbolic.lattice import Lattice, rotation

Clause = tuple[int, ...]

ABOVE_ONE, ABOVE_TWO = 1, 2
"""The variables for u > t − 1 and for u > 2(t − 1)."""

_ORDER_LENGTH = {8: 120, 9: 120}
"""How many bits are compared, by the number of goods. For any other number, 50 are best."""
_TRIPLES = range(7, 10)
"""The numbers of goods at which it pays to rotate three as well."""


class Fact(NamedTuple):
    """A clause about demands. `rule`, `goods` and `menu` are its `Reason` in the certificates for Lean."""

    rule: str
    goods: tuple[int, ...]
    menu: Menu
    clause: Clause
    above: int = 0
    """The clause holds where u/(t − 1) is above this. Unless 0, it is also the variable that says so."""


def starved(edge: int) -> int:
    return 3 + 2 * edge


def lobby(edge: int) -> int:
    return 4 + 2 * edge


def legend(lattice: Lattice) -> Iterator[str]:
    yield f"{ABOVE_ONE}: u > t - 1. {ABOVE_TWO}: u > 2(t - 1)."
    for edge, (menu, j) in enumerate(lattice.edges):
        demand = demand_text(j, menu)
        yield f"{starved(edge)}: {demand} < t. {lobby(edge)}: {demand} >= u."
    yield "Any higher variable serves to compare a profile with its renamings."


def skeleton(lattice: Lattice, gap: int | None, *, neutral: bool = True) -> list[Clause]:
    """`neutral` says that every renaming of a profile lies in the domain too."""
    conditional = ((-fact.above, *fact.clause) if fact.above else fact.clause for fact in facts(lattice))
    parts = [failures(lattice, gap), conditional]
    if lattice.symmetry.trivial and neutral:
        parts.append(_first_among_renamings(lattice, word(lattice, gap)))
    return list(dict.fromkeys(tuple(sorted(set(clause))) for clause in chain(*parts)))


def failures(lattice: Lattice, gap: int | None) -> Iterator[Clause]:
    """For each menu that must fail, the ways in which it can.

    A menu is not stable if an offered good has fewer than t users, or a good that is left out has a
    lobby of u. A gap asks for a lobby against each menu of `gap` goods, and for a starved good in
    each menu of one more.
    """
    for menu in lattice.menus:
        infeasible = tuple(starved(lattice.edge_of(j, menu)) for j in sorted(menu))
        contested = tuple(lobby(lattice.edge_of(j, menu)) for j in lattice.outside(menu))
        if gap is None:
            yield infeasible + contested
        elif len(menu) in (gap, gap + 1):
            yield contested if len(menu) == gap else infeasible


def facts(lattice: Lattice) -> Iterator[Fact]:
    """What is true of the demands of every profile.

    Offering another good k never raises the demand for j. And whoever leaves j for k prefers k to
    all of O + j, so demand(j, O) ≤ demand(j, O + k) + demand(k, O + j): two starved goods add up
    to at most 2(t − 1).
    """
    for edge, (menu, j) in enumerate(lattice.edges):
        yield Fact("notBoth", (j,), menu, (-lobby(edge), -starved(edge)), ABOVE_ONE)
        for k in lattice.outside(menu | {j}):
            stays, leaves = lattice.edge_of(j, menu | {k}), lattice.edge_of(k, menu | {j})
            yield Fact("lobby", (j, k), menu, (-lobby(stays), lobby(edge)))
            yield Fact("starved", (j, k), menu, (-starved(edge), starved(stays)))
            yield Fact("triangle", (j, k), menu, (-lobby(edge), -starved(stays), -starved(leaves)), ABOVE_TWO)


def word(lattice: Lattice, gap: int | None) -> list[int]:
    """The edges in the order in which their `starved` bits are compared, and are split on.

    It starts with the menus of one good, or with those of the gap. Other orders cost twice the time.
    """

    def key(edge: int) -> tuple[bool, int, list[int]]:
        menu, _ = lattice.edges[edge]
        return not menu, abs(len(menu) - (gap or 0)), sorted(menu, reverse=True)

    return sorted(range(len(lattice.edges)), key=key)


def _first_among_renamings(lattice: Lattice, edges: list[int]) -> Iterator[Clause]:
    """Rotating two or three goods must not raise the word of `starved` bits in lexicographic order.

    Renaming the goods of a counterexample gives another, and the renaming with the highest word
    meets all these clauses at once.
    """
    goods = range(1, lattice.g + 1)
    fresh = count(starved(len(edges)))
    triples = permutations(goods, 3) if lattice.g in _TRIPLES else ()
    for cycle in chain(combinations(goods, 2), (each for each in triples if each[0] == min(each))):
        differed: Clause = ()
        for mine, moved in islice(comparisons(lattice, edges, cycle), _ORDER_LENGTH.get(lattice.g, 50)):
            equal = next(fresh)
            yield *differed, mine, -moved
            yield *differed, mine, equal
            yield *differed, -moved, equal
            differed = (-equal,)


def comparisons(lattice: Lattice, edges: list[int], cycle: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Each bit of a word that can decide how it compares with a rotation of goods, and the bit's image."""
    renaming, place = rotation(lattice.g, cycle), {edge: index for index, edge in enumerate(edges)}
    for edge in edges:
        image = lattice.image(edge, renaming)
        # The last edge of an orbit equals its image if all before it do.
        if place[edge] < max(place[image], place[lattice.image(image, renaming)]):
            yield starved(edge), starved(image)
