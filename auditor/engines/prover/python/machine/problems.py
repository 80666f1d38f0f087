"""The quantities of a problem as terms. Queries use these as well as the mechanism."""

from collections.abc import Callable, Iterable
from functools import cached_property

from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking, all_menus, favourite
from auditor.model.scope import Scope

from .. import terms
from ..terms import ORDER, Term, Truth, Whole, all_of, at_least
from ..values.kinds import Entry, Series, Value
from ..values.merging import one_of, outline


class Quantities:
    """All that a problem can be asked, given its demands and its counts."""

    def __init__(self, g: int, n: Whole, t: Whole, u: Whole) -> None:
        self.goods, self.n, self.t, self.u = tuple(range(1, g + 1)), n, t, u
        self._demands: dict[tuple[int, Menu], Whole] = {}

    def _demand(self, j: int, rivals: Menu) -> Whole:
        raise NotImplementedError

    def plain_count(self, ranking: Ranking) -> Whole:
        raise NotImplementedError

    def plain_demand(self, j: int, menu: Iterable[int]) -> Whole:
        if (key := (j, frozenset(menu) - {j})) not in self._demands:
            self._demands[key] = self._demand(*key)
        return self._demands[key]

    def passes(self, menu: Menu, *, users: bool = True, lobbies: bool = True) -> Truth:
        demands = ((j, self.plain_demand(j, menu)) for j in self.goods if (users if j in menu else lobbies))
        return all_of(at_least(x, self.t) if j in menu else terms.less(x, self.u) for j, x in demands)

    @cached_property
    def stable(self) -> Series:
        return Series(Entry(self.passes(menu), menu) for menu in all_menus(len(self.goods)))


class AnyProblem(Quantities):
    """Every problem of a scope, and those with up to `absent` agents fewer."""

    def __init__(self, scope: Scope, absent: int, seated: int = 0) -> None:
        self.scope = scope
        self.seats = [
            terms.unknown(("seat", i), ORDER, int, 0, scope.rankings.size - 1) for i in range(seated)
        ]
        """For each of the first agents, the place of their ranking. It is any if there is no such agent."""
        n = terms.quantity(Quantity("n"), max(1, scope.n.low - absent), scope.n.high)
        t = terms.quantity(Quantity("t"), scope.t.low, scope.t.high)
        u = terms.quantity(Quantity("u"), scope.u.low, scope.u.high)
        super().__init__(scope.g, n, t, u)

    def _demand(self, j: int, rivals: Menu) -> Whole:
        if not rivals and self.scope.rankings.complete:
            return self.n
        return terms.quantity(Quantity("demand", j, tuple(sorted(rivals))), 0, self.scope.n.high)

    def plain_count(self, ranking: Ranking) -> Whole:
        if ranking not in self.scope.rankings:
            return 0
        return terms.quantity(Quantity("count", 0, ranking), 0, self.scope.n.high)

    @cached_property
    def rankings(self) -> list[Ranking]:
        return list(self.scope.rankings)

    @cached_property
    def counts(self) -> list[Whole]:
        return list(map(self.plain_count, self.rankings))

    @cached_property
    def positions(self) -> list[Term]:
        """For each ranking, a number that is lower the earlier its first agent comes."""
        return [terms.unknown(("position", place), ORDER, int) for place in range(len(self.rankings))]

    def for_each_agent(self, value: Callable[[int], Value]) -> Series:
        return Series(Entry(count, value(i), (0, self.positions[i])) for i, count in enumerate(self.counts))

    @cached_property
    def profile(self) -> Series:
        if not self.seats:
            return self.for_each_agent(self.rankings.__getitem__)
        front, left = [], list(self.counts)
        for i, seat in enumerate(self.seats):
            there, tests = terms.less(i, self.n), [terms.equal(seat, place) for place in range(len(left))]
            front.append(Entry(there, one_of(list(zip(tests, self.rankings, strict=True)))))
            taken = (terms.as_whole(terms.both(there, test)) for test in tests)
            left = list(map(terms.minus, left, taken))
            seat.fact = all_of(at_least(count, 0) for count in left)
        keys = ((0, terms.unknown(("later", place), ORDER, int)) for place in range(len(left)))
        return Series(front).followed_by(Series(map(Entry, left, self.rankings, keys)))

    def has_agents_at(self, series: Series) -> bool:
        """Whether a series has an item for each agent, in their order."""
        may_have = "positions" in vars(self) and len(series.entries) == len(self.counts)
        return may_have and outline(series) == outline(self.profile)

    @cached_property
    def _demand_of(self) -> dict[frozenset[Ranking], Whole]:
        found: dict[frozenset[Ranking], Whole] = {frozenset(self.rankings): self.n}
        for menu in all_menus(self.scope.g):
            users: dict[int | None, list[Ranking]] = {}
            for ranking in self.rankings:
                users.setdefault(favourite(ranking, menu), []).append(ranking)
            found |= {frozenset(users[j]): self.plain_demand(j, menu) for j in menu}
            if None in users:
                served = terms.total(self.plain_demand(j, menu) for j in menu)
                found.setdefault(frozenset(users[None]), terms.minus(self.n, served))
        return found

    def simplified(self, number: Whole) -> Whole:
        """The same sum, where counts that add up to a demand, or to n, are replaced by it."""
        groups: dict[int, list[Term]] = {}
        for part, factor in terms.linear(number)[0].items():
            if part.op == "quantity" and part.data.kind == "count":
                groups.setdefault(factor, []).append(part)
        pairs: list[tuple[int, Whole]] = []
        for factor, group in groups.items() if "rankings" in vars(self) else ():
            if (demand := self._demand_of.get(frozenset(part.data.goods for part in group))) is not None:
                pairs += [(factor, demand), *((-factor, part) for part in group)]
        return terms.weighted([(1, number), *pairs]) if pairs else number
