"""The Boolean skeleton of "no menu is stable", as clauses over numbered variables.

Each edge (O, j) has two: `starved`, for demand(j, O) < t, and `lobby`, for demand(j, O) ≥ u. Only
`failures` asks for anything. The other clauses are true of every profile, or of some renaming of
it, when the variables are given these meanings; they only save the solver time.
"""

from collections.abc import Iterator
from itertools import chain, combinations, count, islice

from auditor.model.menus import Menu
from auditor.symbolic.lattice import Lattice, renamed

Clause = tuple[int, ...]

ABOVE_ONE, ABOVE_TWO = 1, 2
"""The variables for u > t − 1 and for u > 2(t − 1)."""

_ORDER_LENGTH = 40


def starved(edge: int) -> int:
    return 3 + 2 * edge


def lobby(edge: int) -> int:
    return 4 + 2 * edge


def skeleton(lattice: Lattice, gap: int | None, *, neutral: bool = True) -> list[Clause]:
    """`neutral` says that every renaming of a profile lies in the domain too."""
    parts = [failures(lattice, gap), _consequences(lattice)]
    if lattice.symmetry.trivial and neutral:
        parts.append(_first_among_renamings(lattice, min(2, lattice.g - 1) if gap is None else gap))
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


def _consequences(lattice: Lattice) -> Iterator[Clause]:
    """Facts about demands.

    Offering another good k never raises the demand for j. And whoever leaves j for k prefers k to
    all of O + j, so demand(j, O) ≤ demand(j, O + k) + demand(k, O + j): two starved goods add up
    to at most 2(t − 1).
    """
    for edge, (menu, j) in enumerate(lattice.edges):
        yield -ABOVE_ONE, -lobby(edge), -starved(edge)
        for k in lattice.outside(menu | {j}):
            stays, leaves = lattice.edge_of(j, menu | {k}), lattice.edge_of(k, menu | {j})
            yield -lobby(stays), lobby(edge)
            yield -starved(edge), starved(stays)
            yield -ABOVE_TWO, -lobby(edge), -starved(stays), -starved(leaves)


def _first_among_renamings(lattice: Lattice, size: int) -> Iterator[Clause]:
    """Swapping two goods must not raise the word of `starved` bits in lexicographic order.

    Renaming the goods of a counterexample gives another, and the renaming with the highest word
    meets all these clauses at once. The word starts with the menus of `size` goods.
    """
    word = sorted(lattice.edges, key=lambda edge: (abs(len(edge[0]) - size), _colex(edge[0]), edge[1]))
    place = {edge: index for index, edge in enumerate(word)}
    fresh = count(starved(len(lattice.edges)))
    for a, b in combinations(range(1, lattice.g + 1), 2):
        swap = tuple({a: b, b: a}.get(j, j) for j in range(1, lattice.g + 1))
        pairs = (((menu, j), (renamed(menu, swap), swap[j - 1])) for menu, j in word)
        # A pair that is fixed, or that came earlier the other way round, is equal if all before it are.
        telling = (pair for pair in pairs if place[pair[0]] < place[pair[1]])
        differed: Clause = ()
        for pair in islice(telling, _ORDER_LENGTH):
            mine, swapped = (starved(lattice.number[edge]) for edge in pair)
            equal = next(fresh)
            yield *differed, mine, -swapped
            yield *differed, mine, equal
            yield *differed, -swapped, equal
            differed = (-equal,)


def _colex(menu: Menu) -> list[int]:
    return sorted(menu, reverse=True)
