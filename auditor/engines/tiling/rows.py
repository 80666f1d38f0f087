"""From tiles to a short list of rows, of which the first that applies gives the menu.

A row starts as one tile, and loses each test that it can do without. A few known cases judge that cheaply.
z3 then either proves the best such row right, or adds a case that shows why it is not.
"""

import random
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from operator import and_
from typing import Any, NamedTuple

import z3

from auditor.engines.tiling.tiles import Atom, Form, Tile, atoms_in, opposite
from auditor.model.menus import Menu
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget
from auditor.symbolic.population import population_for
from auditor.symbolic.solver import all_of, any_of, in_scope, satisfiable
from auditor.symbolic.solving import Model

TILES_TRIED = 40
"""For each row. Trying more finds a shorter table only rarely."""


class Row(NamedTuple):
    tests: tuple[Form, ...]
    menu: Menu | None


def rows_of(tiles: Sequence[Tile], known: "Known", space: "Space", depth: int) -> list[Row]:
    """Rows that are proved to give each tile its menu, and to cover no gap."""
    rows: list[Row] = []
    chance = random.Random(0)
    while True:
        left = known.outside(rows)
        places = dict.fromkeys(place for k, place in enumerate(known.places) if left >> k & 1)
        seeds = _smaller_branch([tiles[place] for place in places if not tiles[place].gap], depth)
        if not seeds:
            if not (case := space.find(space.uncovered(rows), z3.Not(space.gap))):
                return rows
            known.add(case)
            continue
        if len(seeds) > TILES_TRIED:
            seeds = chance.sample(seeds, TILES_TRIED)
        found = [Row(known.needed(tile, left), tile.menu) for tile in seeds]
        row = min(found, key=partial(known.cost, left))
        if case := space.find(space.uncovered(rows), space.meets(row.tests), z3.Not(space.gives(row.menu))):
            known.add(case)
        else:
            rows.append(row)


def _smaller_branch(tiles: list[Tile], depth: int) -> list[Tile]:
    """The tiles on the smaller side of each of the first `depth` questions that part them."""
    place = 0
    while depth and len(tiles) > 1:
        answer = tiles[0].conditions[place]
        yes, no = ([x for x in tiles if (x.conditions[place] == answer) == side] for side in (True, False))
        if no:
            tiles, depth = min(yes, no, key=len), depth - 1
        place += 1
    return tiles


class Known:
    """Some cases of the scope. A set of them is an integer with a bit for each."""

    def __init__(self, tiles: Sequence[Tile]) -> None:
        self._tiles = tiles
        self.cases: list[Case] = []
        self.places: list[int] = []
        """The tile of each case."""
        self.truths = {test: 0 for tile in tiles for test in tile.conditions}
        self._getting: dict[Menu | None, int] = dict.fromkeys((tile.menu for tile in tiles), 0)
        for place, tile in enumerate(tiles):
            self.add(tile.sample, place)

    def add(self, case: Case, place: int | None = None) -> None:
        bit, problem = 1 << len(self.cases), problem_of(case)
        at = cache(lambda atom: atom.at(problem))
        true = {test for test in self.truths if sum(k * at(atom) for atom, k in test) >= 0}
        for test in true:
            self.truths[test] |= bit
        if place is None:
            place = next(k for k, tile in enumerate(self._tiles) if true.issuperset(tile.conditions))
        if not self._tiles[place].gap:
            self._getting[self._tiles[place].menu] |= bit
        self.cases.append(case)
        self.places.append(place)

    def _meeting(self, tests: Sequence[Form], among: int) -> int:
        return reduce(and_, (self.truths[test] for test in tests), among)

    def outside(self, rows: Sequence[Row]) -> int:
        left = (1 << len(self.cases)) - 1
        for row in rows:
            left ^= self._meeting(row.tests, left)
        return left

    def needed(self, tile: Tile, left: int) -> tuple[Form, ...]:
        """Tests of a tile that keep out the other menus. Those that keep out most of its own go first."""
        own, tests = left & self._getting[tile.menu], list(tile.conditions)
        for test in sorted(tests, key=lambda each: (self.truths[each] & own).bit_count()):
            if not self._meeting(fewer := [each for each in tests if each is not test], left ^ own):
                tests = fewer
        return tuple(tests)

    def cost(self, left: int, row: Row) -> tuple[float, int]:
        """Tests for each share of its menu's cases that the row settles. Small menus come first on a tie."""
        own = left & self._getting[row.menu]
        return len(row.tests) * own.bit_count() / self._meeting(row.tests, own).bit_count(), len(
            row.menu or ()
        )


class Space:
    """The scope and its tiles, as z3 has them."""

    def __init__(self, scope: Scope, tiles: Sequence[Tile], budget: Budget) -> None:
        atoms = atoms_in({test for tile in tiles for test in tile.conditions})
        self._g, self._budget = scope.g, budget
        self._population = population_for(scope, with_counts=any(x.kind == "count" for x in atoms))
        self._numbers = {"1": z3.IntVal(1), "n": self._population.n, "t": z3.Int("t"), "u": z3.Int("u")}
        self._solver = z3.SimpleSolver()
        self._solver.add(self._population.valid, *in_scope(scope, *(self._numbers[x] for x in "ntu")))
        self._test = cache(lambda form: self._sum(form) >= 0)
        self.meets = cache(lambda tests: self._named(all_of(list(map(self._test, tests)))))
        self.gap = self._union(tiles, 0, lambda tile: bool(tile.gap))
        self.gives = cache(
            lambda menu: self._named(self._union(tiles, 0, lambda x: not x.gap and x.menu == menu))
        )

    def _named(self, condition: Any) -> Any:
        self._solver.add((name := z3.FreshBool()) == condition)
        return name

    def _union(self, tiles: Sequence[Tile], depth: int, wanted: Callable[[Tile], bool]) -> Any:
        """That a case is in a wanted one of these tiles, which share their first `depth` conditions."""
        if len(answers := set(map(wanted, tiles))) < 2:
            return z3.BoolVal(True in answers)
        question = tiles[0].conditions[depth]
        sides = ([x for x in tiles if x.conditions[depth] == side] for side in (question, opposite(question)))
        return z3.If(self._test(question), *(self._union(side, depth + 1, wanted) for side in sides))

    def _sum(self, form: Form) -> Any:
        return z3.Sum([z3.IntVal(0), *(factor * self._atom(atom) for atom, factor in form)])

    def _atom(self, atom: Atom) -> Any:
        if atom.kind == "floor":
            return self._sum(atom.parts) / atom.number
        if atom.kind == "demand":
            return self._population.demand(atom.number, frozenset(atom.parts))
        return self._population.count(atom.parts) if atom.kind == "count" else self._numbers[atom.kind]

    def uncovered(self, rows: Sequence[Row]) -> Any:
        return z3.Not(any_of([self.meets(row.tests) for row in rows]))

    def difference(self, rows: Sequence[Row]) -> Case | None:
        """A case with the wrong menu, a gap with a menu, or a tile without one."""
        right = self.gap
        for row in reversed(rows):
            right = z3.If(self.meets(row.tests), self.gives(row.menu), right)
        return self.find(z3.Not(right))

    def find(self, *conditions: Any) -> Case | None:
        """None only if it is proved that no case of the scope meets the conditions."""
        self._solver.push()
        self._solver.add(*conditions)
        case = None
        if satisfiable(self._solver, self._budget):
            model = Model(self._solver)
            t, u = (model.number(self._numbers[name]) for name in "tu")
            case = Case(self._g, t, u, Profile(self._population.runs(model)))
        self._solver.pop()
        return case
