"""Linear programs that explain, by a short inequality, why no profile makes some atoms true.

An atom is a variable of `clauses`: a demand is at most t − 1, or it is at least u. The programs are
solved in floats, so what they return is only a suggestion until `Inequality.holds_for` accepts it.
"""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from random import Random

import numpy as np
from highspy import Highs, HighsModelStatus
from scipy import sparse

from auditor.model.preferences import RankingSet, Stepwise
from auditor.symbolic.clauses import lobby, starved
from auditor.symbolic.inequalities import Inequality, Term
from auditor.symbolic.lattice import Lattice

Weights = dict[int, float]

_FIRST = starved(0)
_TRIES = 3
_REWEIGHTINGS = 4
_TINY = 1e-7
_MAX_DENOMINATOR = 10**5


class Explainer:
    """Finds weights for atoms such that the lobbies weigh 1, the starved goods at most `limit`, and no
    ranking counts for more on the side of the lobbies.
    """

    def __init__(self, lattice: Lattice, rankings: RankingSet, limit: float) -> None:
        self._lattice, self._limit, self._random = lattice, limit, Random(0)
        self._columns = np.arange(2 * len(lattice.edges), dtype=np.int32)
        self._is_lobby = self._columns % 2 == lobby(0) - _FIRST
        counts, potentials, ends = _rows(lattice, rankings)
        signed = sparse.kron(counts, [[-1, 1]], format="csr")
        totals = sparse.csr_array(np.array([self._is_lobby, ~self._is_lobby], dtype=float))
        matrix = sparse.csr_array(sparse.bmat([[signed, potentials], [totals, None]]))
        self._program = Highs()  # type: ignore[no-untyped-call]
        self._program.setOptionValue("output_flag", False)
        self._program.setOptionValue("threads", 1)
        self._program.setOptionValue("presolve", "off")
        zeros = [0.0] * len(self._columns)
        self._program.addVars(
            matrix.shape[1],
            np.array(zeros + [-math.inf] * len(ends)),
            np.array(zeros + [0 if end else math.inf for end in ends]),
        )
        rows = counts.shape[0]
        lower, upper = np.array([-math.inf] * rows + [1, 0]), np.array([0] * rows + [1, limit], dtype=float)
        self._program.addRows(rows + 2, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def explain(self, atoms: Collection[int]) -> Inequality | None:
        """A short inequality that some of these atoms, or weaker ones, break. None if they seem to fit."""
        if not self._solve(dict.fromkeys(atoms, 1.0)):
            return None
        best = min((self._shrunk(atoms) for _ in range(_TRIES)), key=len)
        weights = self._solve({atom: float(not self._is_lobby[atom - _FIRST]) for atom in best})
        return self._rounded(weights) if weights else None

    def _solve(self, costs: Weights) -> Weights:
        """The cheapest weights for these atoms, without the zeros. Empty if there are none."""
        cost, upper = np.zeros((2, len(self._columns)))
        used = np.array(list(costs), dtype=int) - _FIRST
        cost[used], upper[used] = list(costs.values()), math.inf
        self._program.changeColsCost(len(cost), self._columns, cost)
        self._program.changeColsBounds(len(cost), self._columns, np.zeros_like(upper), upper)
        self._program.run()
        if self._program.getModelStatus() != HighsModelStatus.kOptimal:
            return {}
        values = self._program.getSolution().col_value
        return {atom: values[atom - _FIRST] for atom in costs if values[atom - _FIRST] > _TINY}

    def _shrunk(self, atoms: Collection[int]) -> Weights:
        """Make light atoms dear, so that few are left. Then drop or weaken each that is not needed."""
        best = self._solve({atom: 1 + self._random.random() for atom in atoms})
        for _ in range(_REWEIGHTINGS):
            best = self._solve({atom: 1 / (best.get(atom, 0) + 0.02) for atom in atoms}) or best
        needed: set[int] = set()
        while untried := sorted(best.keys() - needed):
            atom = self._random.choice(untried)
            rest = dict.fromkeys(best.keys() - {atom}, 0.0)
            weaker = {each: 1 + self._random.random() for each in self._weaker(atom)}
            found = self._solve(weaker | rest)
            if len(added := found.keys() - rest.keys()) > 1:
                found = next(filter(None, (self._solve({each: 1.0} | rest) for each in sorted(added))), {})
            if found:
                best = found
            else:
                needed.add(atom)
        return best

    def _weaker(self, atom: int) -> Iterator[int]:
        """What the atom implies because demand falls as the menu grows."""
        lattice = self._lattice
        menu, j = lattice.edges[(atom - _FIRST) // 2]
        if self._is_lobby[atom - _FIRST]:
            return (lobby(lattice.edge_of(j, menu - {k})) for k in sorted(menu))
        return (starved(lattice.edge_of(j, menu | {k})) for k in lattice.outside(menu | {j}))

    def _rounded(self, weights: Weights) -> Inequality:
        parts = {atom: Fraction(each).limit_denominator(_MAX_DENOMINATOR) for atom, each in weights.items()}
        scale = math.lcm(*(part.denominator for part in parts.values()))
        sides: tuple[list[Term], ...] = [], []
        for atom, part in sorted(parts.items()):
            menu, j = self._lattice.edges[(atom - _FIRST) // 2]
            if part:
                sides[not self._is_lobby[atom - _FIRST]].append((int(part * scale), j, menu))
        return Inequality(*map(tuple, sides))


def _rows(lattice: Lattice, rankings: RankingSet) -> tuple[sparse.csr_array, sparse.csr_array, list[bool]]:
    """What each row counts in each demand, its potentials, and at which of them a ranking may end.

    A row is a ranking. In a `Stepwise` domain it is just an edge, whose count must be at most the rise
    of a potential on the sets of goods. The potential starts at 0, and is at most 0 where a ranking ends.
    """
    demands = np.zeros((len(lattice.edges),) * 2, dtype=np.int8)
    for edge in range(len(lattice.edges)):
        demands[list(lattice.demand(edge)), edge] = 1
    if not isinstance(rankings, Stepwise):
        paths = [[lattice.edge_of(j, frozenset(each[:i])) for i, j in enumerate(each)] for each in rankings]
        counts = np.array([demands[path].sum(axis=0) for path in paths], dtype=float)
        return sparse.csr_array(counts), sparse.csr_array((len(paths), 0)), []
    edges = [edge for edge in lattice.edges if rankings.may_follow(*edge)]
    place = {menu: index for index, menu in enumerate(lattice.menus)}
    potentials = np.zeros((len(edges), len(place)))
    for row, (menu, j) in enumerate(edges):
        potentials[row, [place[menu], place[menu | {j}]]] = 1, -1
    return (
        sparse.csr_array(demands[[lattice.number[edge] for edge in edges]].astype(float)),
        sparse.csr_array(potentials[:, 1:]),
        [len(menu) >= rankings.shortest for menu in lattice.menus[1:]],
    )
