"""A batch of profiles whose demands are computed together, and the `Problem` that reads one of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from auditor.model.formula import Quantity
from auditor.model.menus import NOTHING, Menu, Ranking, all_menus, to_mask
from auditor.model.numbering import Array, Domain, Runs, Space, profile_in
from auditor.model.problem import Problem, problem_of
from auditor.model.profile import Case

K = TypeVar("K")
V = TypeVar("V")


class Batch:
    """Some profiles of one space, at fixed t and u. Each demand is computed when first asked for."""

    def __init__(self, space: Space, t: int, u: int, runs: Runs) -> None:
        self.space, self.t, self.u, self.runs = space, t, u, runs
        self._demands: dict[int, Array] = {}
        self._number = np.min_scalar_type(space.n)

    def columns(self, chosen: Array) -> "Batch":
        return Batch(self.space, self.t, self.u, self.runs.columns(chosen))

    def demands(self, mask: int) -> Array:
        """The demand for each good (across) against one menu, in each profile (down)."""
        if mask not in self._demands:
            self._demands[mask] = self.runs.total(_weights(self.space.domain, mask, self._number))
        return self._demands[mask]

    def count(self, ranking: Ranking) -> Array:
        domain = self.space.domain
        return self.runs.total(
            (np.arange(domain.size) == domain.type_of.get(ranking, -1)).astype(self._number)
        )

    def value(self, what: Quantity) -> Any:
        if what.kind == "demand":
            # A good's own place on the menu does not change its demand, so use a menu already at hand.
            mask, bit = to_mask(what.goods), 1 << what.good - 1
            return self.demands(mask | bit if mask | bit in self._demands else mask)[:, what.good - 1]
        if what.kind == "count":
            return self.count(what.goods)
        return {"g": self.space.domain.g, "n": self.space.n, "t": self.t, "u": self.u}[what.kind]

    def meets(self, menu: Menu, *, users: bool, lobbies: bool) -> Array:
        """Whether each profile gives the menu's goods their users, and the others no lobby."""
        demands = self.demands(to_mask(menu))
        met = np.ones(len(demands), np.bool_)
        for j in range(1, self.space.domain.g + 1):
            if j in menu and users:
                met &= demands[:, j - 1] >= self.t
            elif j not in menu and lobbies:
                met &= demands[:, j - 1] < self.u
        return met


@lru_cache(maxsize=256)
def _weights(domain: Domain, mask: int, number: Any) -> Array:
    # numpy gathers rows quickest when their size is a power of two.
    weights = np.zeros((domain.size, 1 << (domain.g - 1).bit_length()), number)
    weights[:, : domain.g] = domain.wants(mask)
    return weights


class _Lazy(dict[K, V]):
    def __init__(self, make: Callable[[K], V]) -> None:
        self._make = make

    def __missing__(self, key: K) -> V:
        self[key] = value = self._make(key)
        return value


def _column(values: Array) -> Sequence[int]:
    """The values in a form that Python indexes quickly."""
    return values.tobytes() if values.dtype.itemsize == 1 else values.tolist()


@cache
def _menus(g: int) -> list[Menu]:
    return list(all_menus(g))


def problem_class(
    batch: Batch, on_order: Callable[[], None], on_threshold: Callable[[], None] | None = None
) -> type[Any]:
    """A `Problem` that answers for the profile in column `_row` of the batch, by table look-ups.

    It is a class for each batch because closures and class attributes are Python's quickest
    constants. `on_order` is called whenever the mechanism looks at the order of the agents, and
    `on_threshold` whenever it could learn t or u other than by asking whether a menu meets them.
    """
    domain = batch.space.domain
    goods = tuple(range(1, domain.g + 1))

    def columns(menu: Iterable[object]) -> dict[int, Sequence[int]]:
        demands = batch.demands(to_mask(plain._menu(menu)))
        return {j: _column(demands[:, j - 1]) for j in goods}

    def verdicts(*, users: bool, lobbies: bool) -> _Lazy[Menu, bytes]:
        return _Lazy(lambda menu: batch.meets(plain._menu(menu), users=users, lobbies=lobbies).tobytes())

    def revealed(row: int) -> Case:
        on_order()
        if on_threshold:
            on_threshold()
        return Case(domain.g, batch.t, batch.u, profile_in(domain, batch.runs, row))

    def private(name: str, problem: Any) -> Any:
        return getattr(problem_of(revealed(problem._row)), name)

    demands = _Lazy(columns)
    counts: _Lazy[Ranking, Sequence[int]] = _Lazy(
        lambda ranking: _column(batch.count(plain._ranking(ranking)))
    )
    feasible = verdicts(users=True, lobbies=False)
    uncontestable = verdicts(users=False, lobbies=True)
    stable = verdicts(users=True, lobbies=True)
    stable_columns: list[tuple[Menu, bytes]] = []

    class Row(Problem):
        __slots__ = ("_row",)
        _row: int

        def __new__(cls, *arguments: Any, **options: Any) -> Any:
            return Problem(*arguments, **options)

        def _demands_at(self, menu: Menu) -> list[int]:
            return [0, *(self.demand(j, menu) for j in goods)]

        def __reduce_ex__(self, _: object) -> Any:
            return problem_of, (revealed(self._row),)

        def __copy__(self, _: object = None) -> "Row":
            twin = object.__new__(Row)
            twin._row = self._row
            return twin

        __deepcopy__ = __copy__

        def demand(self, j: int, menu: Iterable[int] = ()) -> int:
            by_good = demands[frozenset(menu)]
            try:
                return by_good[j][self._row]
            except (KeyError, TypeError):
                return by_good[self._good(j)][self._row]

        def first_choices(self, j: int) -> int:
            try:
                return firsts[j][self._row]
            except (KeyError, TypeError):
                return firsts[self._good(j)][self._row]

        def count(self, ranking: Iterable[int]) -> int:
            return counts[tuple(ranking)][self._row]

        def is_feasible(self, menu: Iterable[int]) -> bool:
            return feasible[frozenset(menu)][self._row] == 1

        def is_uncontestable(self, menu: Iterable[int]) -> bool:
            return uncontestable[frozenset(menu)][self._row] == 1

        def is_stable(self, menu: Iterable[int]) -> bool:
            return stable[frozenset(menu)][self._row] == 1

        def stable_menus(self) -> Iterator[Menu]:
            if not stable_columns:
                stable_columns.extend((menu, stable[menu]) for menu in _menus(domain.g))
            row = self._row
            # As in a plain problem, each but the empty menu is a new object, which `is` could tell.
            return (menu and menu | NOTHING for menu, column in stable_columns if column[row])

        @property
        def rankings(self) -> tuple[Ranking, ...]:
            on_order()
            if batch.runs.types is None:
                return profile_in(domain, batch.runs, self._row).rankings()
            return tuple(map(domain.rankings.__getitem__, batch.runs.types[:, self._row].tolist()))

    for name, constant in {"goods": goods, "n": batch.space.n, "t": batch.t, "u": batch.u}.items():
        setattr(Row, name, constant)
    if on_threshold:

        def told(value: int, _problem: Any) -> int:
            on_threshold()
            return value

        for name, value in {"t": batch.t, "u": batch.u}.items():
            setattr(Row, name, property(partial(told, value)))
    # The private parts of a plain problem, for code such as `Problem.count(problem, ranking)`.
    for name in (name for name in Problem.__slots__ if name != "__weakref__"):
        setattr(Row, name, property(partial(private, name)))
    Row.__name__ = Row.__qualname__ = Problem.__name__
    plain = object.__new__(Row)
    firsts = columns(goods)
    return Row
