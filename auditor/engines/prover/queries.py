"""Each kind of spec as a query whose models are its witnesses, or cases that reach a fault."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import z3

from auditor.engines.prover.encoding import Encoding, LooseNumbers, Precision, T, U, View
from auditor.engines.prover.python import terms
from auditor.engines.prover.python.machine.control import Fault, Trouble
from auditor.engines.prover.python.machine.problems import AnyProblem
from auditor.engines.prover.python.terms import Truth, Whole
from auditor.engines.prover.sides import Merged, Raised, Twin
from auditor.engines.prover.translation import Translation
from auditor.engines.relations import (
    MOST_CALLS_FOR_A_ROW,
    RANKINGS_TAKEN,
    forbidden,
    joining,
    merging,
    raising,
    reporting,
)
from auditor.model.formula import Algebra, Quantity, evaluate
from auditor.model.menus import NOTHING, Menu
from auditor.model.preferences import RankingSet
from auditor.model.profile import Profile
from auditor.model.relation import Relation
from auditor.model.scope import Scope
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec
from auditor.model.witness import Deviation, Witness
from auditor.runtime.budget import Budget, Undecided
from auditor.symbolic.population import Agent, Population, valid_in_order
from auditor.symbolic.solver import all_of, any_of
from auditor.symbolic.solving import Model, Solving

_SHUFFLES = 4
_MOST_CALLS_IN_ADVANCE = 300_000
"""A relation whose truth table has more entries is learnt only as far as the solver's models lead."""


@dataclass(frozen=True)
class Setting:
    """What every query about a mechanism starts from. `always_stable` has been proved for the scope."""

    problem: AnyProblem
    scope: Scope
    population: Population | LooseNumbers
    precision: Precision
    always_stable: bool


class Query:
    """As it stands, it asks about one profile of the scope, and nothing is a witness."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.g, self.goods = setting, setting.scope.g, setting.problem.goods
        self.assertions: list[Any] = [setting.population.valid]
        self.encodings: list[Encoding] = []
        self._solving = Solving()
        self._frame()
        self.assertions.append(self.encodings[0].view.in_scope(setting.scope))

    def _frame(self) -> None:
        self._look_at(View(self.g, self.setting.population))

    def _look_at(self, view: View, twin: Encoding | None = None) -> Encoding:
        encoding = Encoding(
            view, self.setting.precision, f"unknown{len(self.encodings)}", self.assertions, twin
        )
        self.encodings.append(encoding)
        if self.setting.always_stable:
            self.assertions.append(
                z3.Implies(view.in_scope(self.setting.scope), encoding(self.setting.problem.stable.nonempty))
            )
        return encoding

    @property
    def n(self) -> Any:
        return self.encodings[0].view.n

    @property
    def is_as_exact_as_can_be(self) -> bool:
        inexact = (term for each in self.encodings for term in each.inexact)
        linear = all(term.op == "unknown" and term.kind in (bool, int) for term in inexact)
        return self.setting.precision >= (Precision.PROFILES if linear else Precision.EXACT)

    def model(self, budget: Budget, *goals: Any) -> Model | None:
        return self._solving.model(self.assertions, budget, *goals)

    def anywhere(self, test: Truth) -> Any:
        """That a test is true of one of the query's profiles."""
        return any_of([encoding(test) for encoding in self.encodings])

    def broken(self, translation: Translation) -> Any:
        return z3.BoolVal(False)

    def first_fault(self, translation: Translation, model: Model) -> Fault | None:
        stoppers = (fault for fault in translation.faults if fault.trouble is not Trouble.UNSEEN)
        return next((fault for fault in stoppers if model.is_true(self.anywhere(fault.test))), None)

    def _offers(self, translation: Translation, encoding: Encoding) -> dict[int, Any]:
        return {
            j: encoding(terms.any_of(test for test, menu in translation.menus if j in (menu or ())))
            for j in self.goods
        }

    def profiles(
        self, translation: Translation, model: Model, encoding: Encoding, twin: Twin | None = None
    ) -> Iterator[Profile]:
        """The population of a model: in the order that the model has in mind, and then in some others."""
        population, problem = twin or self.setting.population, self.setting.problem
        assert not isinstance(population, LooseNumbers)
        counts = Profile(population.runs(model)).counts()
        if not translation.traits.reads_order:
            yield Profile(counts.items())
            return
        places = {ranking: place for place, ranking in enumerate(problem.rankings)}
        order = sorted(counts, key=lambda ranking: encoding.value(problem.positions[places[ranking]], model))
        runs, left = [], dict(counts)
        for prefix in translation.traits.prefixes:
            for ranking in order:
                size = min(
                    left[ranking],
                    encoding.value(prefix[places[ranking]], model) - counts[ranking] + left[ranking],
                )
                runs.append((ranking, max(0, size)))
                left[ranking] -= max(0, size)
        runs += [(ranking, left[ranking]) for ranking in order]
        chance = random.Random(0)
        orders = [runs, runs[::-1], *(chance.sample(runs, len(runs)) for _ in range(_SHUFFLES))]
        yield from dict.fromkeys(map(Profile, orders))

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        """The witnesses that a model suggests, without their menus."""
        for profile in self.profiles(translation, model, self.encodings[0]):
            yield Witness(g=self.g, t=model.number(T), u=model.number(U), profile=profile)


@dataclass(frozen=True)
class _Number:
    """Gives a term the operators that a formula is evaluated with."""

    term: Whole

    def __add__(self, other: Any) -> "_Number":
        return _Number(terms.plus(self.term, _term(other)))

    def __mul__(self, other: Any) -> "_Number":
        return _Number(terms.times(self.term, _term(other)))

    def __lt__(self, other: Any) -> Any:
        return terms.less(self.term, _term(other))

    def __gt__(self, other: Any) -> Any:
        return terms.less(_term(other), self.term)

    def __le__(self, other: Any) -> Any:
        return terms.negation(self > other)

    def __ge__(self, other: Any) -> Any:
        return terms.negation(self < other)

    def __eq__(self, other: Any) -> Any:
        return terms.equal(self.term, _term(other))

    def __ne__(self, other: Any) -> Any:
        return terms.negation(self == other)

    __radd__, __rmul__ = __add__, __mul__


def _term(number: Any) -> Any:
    return number.term if type(number) is _Number else number


_TERMS = Algebra(
    terms.all_of,
    terms.any_of,
    terms.negation,
    lambda test, yes, no: _Number(terms.choose(test, _term(yes), _term(no))),
    lambda number, divisor: _Number(terms.floor(_term(number), divisor)),
)


class MenuQuery(Query):
    def __init__(self, setting: Setting, spec: MenuSpec) -> None:
        super().__init__(setting)
        self._spec = spec

    def _value(self, what: Quantity) -> _Number:
        problem = self.setting.problem
        if what.kind in ("demand", "count"):
            return _Number(
                problem.plain_demand(what.good, what.goods)
                if what.kind == "demand"
                else problem.plain_count(what.goods)
            )
        return _Number(self.g if what.kind == "g" else getattr(problem, what.kind))

    def broken(self, translation: Translation) -> Any:
        holds = (
            (test, evaluate(self._spec.formula(self.g, menu), self._value, _TERMS))
            for test, menu in translation.menus
        )
        return self.encodings[0](terms.any_of(terms.both(test, terms.negation(met)) for test, met in holds))


class IncentiveQuery(Query):
    """The population is everybody else. The members of the coalition come with it, and all must gain."""

    def __init__(self, setting: Setting, spec: IncentiveSpec) -> None:
        g, preferences = setting.scope.g, setting.scope.preferences
        members = range(1, min(spec.coalition, setting.scope.n.high or spec.coalition) + 1)
        present = [z3.Bool(f"member{i}") if i > 1 else z3.BoolVal(True) for i in members]
        self._truths = [Agent(f"truth{i}", g, preferences, present[i - 1]) for i in members]
        lying = members if spec.deviation == "misreport" else ()
        self._reports = [Agent(f"report{i}", g, preferences, present[i - 1]) for i in lying]
        super().__init__(setting)

    def _frame(self) -> None:
        for agents in (self._truths, self._reports):
            self._look_at(View(self.g, self.setting.population, agents))
            self.assertions.append(valid_in_order(agents))
        self.assertions.append(self.encodings[1].view.n >= 1)
        for place, seat in enumerate(self.setting.problem.seats if self._reports else ()):
            self.assertions.append(self._keeps_seat(place, *(encoding(seat) for encoding in self.encodings)))

    def _keeps_seat(self, place: int, before: Any, after: Any) -> Any:
        """A misreport moves nobody. So a seat has one ranking in both profiles, unless a member has it."""

        def has(agent: Agent, seat: Any) -> Any:
            rankings = enumerate(self.setting.problem.rankings)
            return any_of([z3.And(seat == k, agent.reports(ranking)) for k, ranking in rankings])

        members = list(zip(self._truths, self._reports, strict=True))
        sits = [z3.Int(f"seat_of_member{i}") == place for i in range(len(members))]
        changed = (z3.And(x, has(a, before), has(b, after)) for x, (a, b) in zip(sits, members, strict=True))
        return z3.Or(z3.And(z3.Not(any_of(sits)), before == after), *changed)

    def broken(self, translation: Translation) -> Any:
        before, after = (self._offers(translation, encoding) for encoding in self.encodings)

        def gains(agent: Agent, j: int) -> Any:
            """The good is new, and ranked above all that was offered before."""
            beats = [z3.Implies(before[k], agent.chooses(j, [k])) for k in self.goods if k != j]
            return all_of([after[j], z3.Not(before[j]), agent.chooses(j, ()), *beats])

        return all_of(
            [
                z3.Implies(agent.present, any_of([gains(agent, j) for j in self.goods]))
                for agent in self._truths
            ]
        )

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        truths = [(agent.ranking(model), 1) for agent in self._truths if model.is_true(agent.present)]
        reports = [self._reports[i].ranking(model) if self._reports else None for i in range(len(truths))]
        for others in super().candidates(translation, model):
            for first, runs in (
                (others.n + 1, [*others.profile.runs, *truths]),
                (1, [*truths, *others.profile.runs]),
            )[: 1 + translation.traits.reads_order]:
                yield replace(
                    others,
                    profile=Profile(runs),
                    deviations=tuple(itertools.starmap(Deviation, enumerate(reports, first))),
                )


class AnonymityQuery(Query):
    """One profile twice, where all that depends on the order of the agents is unknown in each."""

    def _frame(self) -> None:
        view = View(self.g, self.setting.population)
        self._look_at(view, self._look_at(view))

    def broken(self, translation: Translation) -> Any:
        one, other = (self._offers(translation, encoding) for encoding in self.encodings)
        return any_of([z3.Xor(one[j], other[j]) for j in self.goods])

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        first = next(super().candidates(translation, model))
        return (
            replace(first, permuted_profile=other)
            for other in self.profiles(translation, model, self.encodings[1])
        )


class NeutralityQuery(Query):
    """One swap and one rotation generate every renaming, and the scope is closed under renaming.

    So if any renaming has a witness, one of these two has a witness with the same n, t and u.
    """

    @cached_property
    def _renamings(self) -> list[tuple[int, ...]]:
        goods = self.goods
        return list(dict.fromkeys([goods[1::-1] + goods[2:], goods[1:] + goods[:1]]))

    def _frame(self) -> None:
        for names in ((), *self._renamings):
            self._look_at(View(self.g, self.setting.population, (), names))

    def broken(self, translation: Translation) -> Any:
        plain, *renamed = (self._offers(translation, encoding) for encoding in self.encodings)
        pairs = zip(self._renamings, renamed, strict=True)
        return any_of([z3.Xor(plain[j], offers[names[j - 1]]) for names, offers in pairs for j in self.goods])

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        return (
            replace(each, relabelling=names)
            for each in super().candidates(translation, model)
            for names in self._renamings
        )


class RelationQuery(Query):
    """A change between profiles, at which the relation's truth table has an entry that forbids the menus.

    The goal is a single variable. Each row of the table that is learnt adds the fact "if the goal is true
    and the first two menus are these, then the other arguments are ones that the relation forbids". A
    real witness meets every such fact, so a proof stands however few rows are known. A model is passed
    on only once its own row is known.
    """

    def __init__(self, setting: Setting, spec: Relation) -> None:
        self._spec, self._rankings = spec, setting.scope.rankings
        self._row_size = self._rankings.size ** RANKINGS_TAKEN[spec.change]
        if self._row_size > MOST_CALLS_FOR_A_ROW:
            raise Undecided(f"{spec.name} would have to be asked about too many rankings for a proof")
        self._agents: list[Agent] = []
        """Those whose rankings the relation takes."""
        self._sides: list[Encoding] = []
        """The profiles whose menus it takes. `encodings` has the largest first."""
        self._goal = z3.Bool("broken")
        self._gets: list[dict[Menu, Any]] = []
        """For each side and menu, that the side gets this menu."""
        self._unknown_rows: dict[tuple[Menu, Menu], None] = {}
        self._conditions: dict[bytes, Any] = {}
        super().__init__(setting)
        self.assertions += [agent.valid for agent in self._agents]
        self.assertions += [side.view.n >= 1 for side in self._sides]

    def _with_agent(self, name: str) -> Encoding:
        self._agents.append(Agent(name, self.g, self.setting.scope.preferences, z3.BoolVal(True)))
        return self._look_at(View(self.g, self.setting.population, self._agents[-1:]))

    def broken(self, translation: Translation) -> Any:
        if not self._gets:
            menus = list(dict.fromkeys(menu or NOTHING for _, menu in translation.menus))
            offers = [self._offers(translation, side) for side in self._sides]
            self._gets = [
                {menu: all_of([x[j] if j in menu else z3.Not(x[j]) for j in self.goods]) for menu in menus}
                for x in offers
            ]
            # A case that reaches no fault gets one of these menus, and faults are a goal of their own.
            self.assertions += [z3.Implies(self._goal, any_of(list(each.values()))) for each in self._gets]
            self._unknown_rows = dict.fromkeys(itertools.product(menus, menus))
        return self._goal

    def model(self, budget: Budget, *goals: Any) -> Model | None:
        if len(self._unknown_rows) * self._row_size <= _MOST_CALLS_IN_ADVANCE:
            for row in list(self._unknown_rows):
                budget.check()
                self._learn(row)
        while (model := super().model(budget, *goals)) and model.is_true(self._goal):
            first, second, *_ = (
                next(menu for menu, gets in side.items() if model.is_true(gets)) for side in self._gets
            )
            if (first, second) not in self._unknown_rows:
                break
            self._learn((first, second))
        return model

    def _learn(self, row: tuple[Menu, Menu]) -> None:
        thirds = tuple(self._gets[2]) if len(self._gets) > 2 else ()
        entries = _row_of(self._spec, self._rankings, row, thirds)
        if entries not in self._conditions:
            self._conditions[entries] = _one_of(entries, self._other_arguments)
        here = z3.And(self._goal, self._gets[0][row[0]], self._gets[1][row[1]])
        self.assertions.append(z3.Implies(here, self._conditions[entries]))
        del self._unknown_rows[row]

    @cached_property
    def _other_arguments(self) -> list[list[Any]]:
        """For each argument after the first two, and each value in a row's order: that it has this value."""
        rankings = [list(map(agent.reports, self._rankings)) for agent in self._agents]
        return [list(side.values()) for side in self._gets[2:]] + rankings


@lru_cache(maxsize=1 << 12)
def _row_of(
    spec: Relation, rankings: RankingSet, menus: tuple[Menu, Menu], thirds: tuple[Menu, ...]
) -> bytes:
    """Whether each choice of the other arguments is forbidden. The queries of one search share these."""
    others: list[Any] = [thirds] if thirds else [rankings] * RANKINGS_TAKEN[spec.change]
    calls = (menus + each for each in itertools.product(*others))
    return bytes(forbidden(spec, rankings.g, calls, may_not_occur=True))


def _one_of(entries: bytes, arguments: list[list[Any]]) -> Any:
    """That the arguments have the values of some entry that is set. The last argument varies fastest."""
    if not arguments or not any(entries) or all(entries):
        return z3.BoolVal(any(entries))
    size, alike = len(entries) // len(arguments[0]), dict[bytes, list[Any]]()
    for place, has_value in enumerate(arguments[0]):
        alike.setdefault(entries[place * size : (place + 1) * size], []).append(has_value)
    return any_of(
        [z3.And(any_of(has), _one_of(rest, arguments[1:])) for rest, has in alike.items() if any(rest)]
    )


class ReportQuery(RelationQuery):
    """The population is everybody else."""

    def _frame(self) -> None:
        self._sides = [self._with_agent("old"), self._with_agent("new")]

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        old, new = (agent.ranking(model) for agent in self._agents)
        for others in super().candidates(translation, model):
            alone, rest = Profile([(old, 1)]), others.profile
            yield reporting(replace(others, profile=rest.followed_by(alone)), rest.n + 1, new)
            if translation.traits.reads_order:
                yield reporting(replace(others, profile=alone.followed_by(rest)), 1, new)


class JoinQuery(RelationQuery):
    def _frame(self) -> None:
        after = self._with_agent("new")
        self._sides = [self._look_at(View(self.g, self.setting.population)), after]

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        return (
            joining(each, self._agents[0].ranking(model)) for each in super().candidates(translation, model)
        )


class MergeQuery(RelationQuery):
    def _frame(self) -> None:
        self._twin = Twin(self.setting.population)
        self.assertions.append(self._twin.valid)
        populations: list[Any] = [
            Merged(self.setting.population, self._twin),
            self.setting.population,
            self._twin,
        ]
        both, *parts = (self._look_at(View(self.g, each)) for each in populations)
        self._sides = [*parts, both]

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        firsts = self.profiles(translation, model, self._sides[0])
        seconds = self.profiles(translation, model, self._sides[1], self._twin)
        for first, second in itertools.product(firsts, seconds):
            yield merging(Witness(g=self.g, t=model.number(T), u=model.number(U), profile=first), second)


class RaiseQuery(RelationQuery):
    def _frame(self) -> None:
        raised = Raised(self.g, self.setting.population, self._spec.change[-1])
        self._sides = [self._look_at(View(self.g, self.setting.population)), self._look_at(raised)]
        self.assertions.append(raised.in_scope(self.setting.scope))

    def candidates(self, translation: Translation, model: Model) -> Iterator[Witness]:
        return (raising(each, self._spec.change) for each in super().candidates(translation, model))


_RELATION_QUERIES = {"report": ReportQuery, "join": JoinQuery, "merge": MergeQuery}


def query_for(spec: Spec | None, setting: Setting, *, reads_order: bool) -> Query:
    if isinstance(spec, MenuSpec):
        return MenuQuery(setting, spec)
    if isinstance(spec, IncentiveSpec):
        return IncentiveQuery(setting, spec)
    if isinstance(spec, Relation):
        return _RELATION_QUERIES.get(spec.change, RaiseQuery)(setting, spec)
    if spec and spec.renames == "goods":
        return NeutralityQuery(setting)
    # Only `rankings` tells agents apart, so a mechanism that never reads it is anonymous wherever it answers.
    return AnonymityQuery(setting) if spec and reads_order else Query(setting)
