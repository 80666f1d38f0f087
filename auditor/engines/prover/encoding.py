"""Terms as z3 expressions, about one profile of a query and at one level of precision."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from fractions import Fraction
from typing import Any

import z3

from auditor.engines.prover.python import terms
from auditor.engines.prover.python.terms import LARGEST_COUNT, ORDER, Term, kind_of
from auditor.engines.prover.ratios import Fractions
from auditor.model.formula import Quantity
from auditor.model.menus import Menu, Ranking
from auditor.model.scope import Scope
from auditor.symbolic.population import Agent, Population, Roster, total
from auditor.symbolic.solver import all_of, any_of, in_scope
from auditor.symbolic.solving import Model

T, U = z3.Ints("t u")
_INFINITY = 2**1100
"""Stands for `inf`: it is above every other float, and above every integer that is compared with one."""


class Precision(IntEnum):
    """Each level knows more, and is slower. All know only what is true, so a proof at any level stands."""

    THRESHOLDS = 0
    """Demands are any numbers, and a comparison of scores may go either way."""
    SCORES = 1
    """Linear arithmetic is exact."""
    PROFILES = 2
    """The demands are those of a real profile, so a model is a case that can be run."""
    EXACT = 3
    """So are products, and floats as far as their fractions tell."""


class LooseNumbers:
    """Stands in for a population where demands and counts need not come from one profile."""

    def __init__(self, scope: Scope, rankings: Sequence[Ranking]) -> None:
        self.n = z3.Int("agents")
        self.valid = self.n == total(list(map(self.count, rankings))) if rankings else z3.BoolVal(True)

    def demand(self, j: int, rivals: Menu) -> Any:
        return z3.Int(f"demand_{j}_{'.'.join(map(str, sorted(rivals)))}")

    def count(self, ranking: Ranking) -> Any:
        return z3.Int(f"count_{'.'.join(map(str, ranking))}")


class View:
    """A population and some further agents. A `relabelling` renames each good j to its j-th entry."""

    def __init__(
        self,
        g: int,
        population: Population | LooseNumbers,
        agents: Sequence[Agent] = (),
        relabelling: Sequence[int] = (),
    ) -> None:
        self.population, self._agents, goods = population, agents, range(1, g + 1)
        self._old_name = dict(zip(relabelling or goods, goods, strict=True))
        self.n = _with_agents(population.n, [agent.present for agent in agents])

    def in_scope(self, scope: Scope, *, absent: int = 0) -> Any:
        """That the case lies in the scope, or would with `absent` more agents."""
        return all_of(
            [
                z3.BoolSort().cast(rule)
                for rule in in_scope(scope, self.n + absent if absent else self.n, T, U)
            ]
        )

    def quantity(self, what: Quantity) -> Any:
        goods = tuple(self._old_name[j] for j in what.goods)
        if what.kind == "demand":
            j, rivals = self._old_name[what.good], frozenset(goods)
            return _with_agents(
                self.population.demand(j, rivals), [agent.chooses(j, rivals) for agent in self._agents]
            )
        if what.kind == "count":
            return _with_agents(
                self.population.count(goods), [agent.reports(goods) for agent in self._agents]
            )
        return {"n": self.n, "t": T, "u": U}[what.kind]

    def reaches(self, demand: Quantity, threshold: Any) -> Any:
        """That a demand is at least t or u. A roster is counted in unary, which needs no simplex."""
        assert isinstance(self.population, Roster)
        j, rivals = self._old_name[demand.good], [self._old_name[k] for k in demand.goods]
        levels: list[Any] = []
        for agent in (*self.population.agents, *self._agents):
            chooses = agent.chooses(j, rivals)
            raised = [chooses, *(_joined(z3.Z3_mk_and, [chooses, level]) for level in levels)]
            levels = [*(_joined(z3.Z3_mk_or, pair) for pair in zip(levels, raised, strict=False)), raised[-1]]
        return any_of([_joined(z3.Z3_mk_and, [level, threshold <= k]) for k, level in enumerate(levels, 1)])


def _with_agents(number: Any, conditions: list[Any]) -> Any:
    return total([number, *(z3.If(condition, 1, 0) for condition in conditions)])


def _joined(make: Any, parts: Sequence[Any], kind: Any = z3.BoolRef) -> Any:
    """z3's own `And` and `Sum` check the sort of each part, which would take most of the time."""
    return kind(make(z3.main_ctx().ref(), len(parts), (z3.Ast * len(parts))(*(part.ast for part in parts))))


def _constant(value: Any) -> Any:
    if type(value) in (bool, int):
        return z3.BoolVal(value) if type(value) is bool else z3.IntVal(value)
    return z3.RealVal(Fraction(value) if math.isfinite(value) else _INFINITY if value > 0 else -_INFINITY)


def _real(number: Any) -> Any:
    return z3.ToReal(number) if number.is_int() else number


class Encoding:
    """`facts` grows as terms are encoded, and a query must assert all of it.

    Unknowns are named with `name`. In a `twin`, which is about the same profile in another order, those
    that do not depend on the order are the other encoding's.
    """

    def __init__(
        self, view: View, precision: Precision, name: str, facts: list[Any], twin: "Encoding | None" = None
    ) -> None:
        self.view, self.precision, self.facts, self._name, self._twin = view, precision, facts, name, twin
        self.inexact: list[Term] = []
        """The terms that are known only by some facts."""
        self.limits: set[int] = set()
        """For each fact about floats, the n, t and u up to which it is true."""
        self._done: dict[Term, Any] = {}
        self._constants: dict[Any, Any] = {}
        self._fractions = Fractions()

    def __call__(self, root: Any) -> Any:
        if type(root) is not Term:
            if (key := (type(root), root)) not in self._constants:
                self._constants[key] = _constant(root)
            return self._constants[key]
        if root not in self._done:
            later: list[Any] = []
            for term in terms.below([root], self._is_settled):
                self._done[term] = self._expression(term)
                later += [(term.fact, LARGEST_COUNT)] if term.fact is not True else []
                if self.precision == Precision.EXACT and (term.kind is not bool or term.op in ("<", "==")):
                    later += filter(None, [self._fractions.learn(term)])
            for fact, limit in later:
                self._state(fact, limit)
        return self._done[root]

    def _state(self, fact: Any, limit: int) -> None:
        if limit < LARGEST_COUNT:
            self.limits.add(limit)
            small = [
                self.view.n <= limit,
                *(
                    self.view.quantity(what) <= limit
                    for mark, what in ((terms.USES_T, Quantity("t")), (terms.USES_U, Quantity("u")))
                    if terms.marks_of([fact]) & mark
                ),
            ]
            self.facts.append(z3.Implies(all_of(small), self(fact)))
        else:
            self.facts.append(self(fact))

    def _is_settled(self, term: Term) -> bool:
        """Whether a term needs no look at its parts."""
        if term not in self._done:
            if self._twin and not term.marks & ORDER:
                self._done[term] = self._twin(term)
            elif (
                self.precision == Precision.THRESHOLDS
                and term.op in (">=0", "==0", "<", "==", "call")
                and not _is_simple(term)
            ):
                self._done[term] = self._variable(term)
        return term in self._done

    def _variable(self, term: Term) -> Any:
        self.inexact.append(term)
        sort = z3.Bool if term.kind is bool else z3.Int if term.kind is int else z3.Real
        return self._bounded(term, sort(f"{self._name}_{len(self.inexact)}"))

    def _bounded(self, term: Term, number: Any) -> Any:
        for end, sign in ((term.low, operator.ge), (term.high, operator.le)) if term.kind is not bool else ():
            if term.kind is float or abs(end) != math.inf:
                self.facts.append(sign(number, self(end if term.kind is not int else int(end))))
        return number

    def _expression(self, term: Term) -> Any:
        op, context = term.op, z3.main_ctx().ref()
        if op == "quantity":
            number = self.view.quantity(term.data)
            return self._bounded(term, number) if self.precision < Precision.PROFILES else number
        if op == "unknown":
            return self._variable(term)
        if op == "and":
            return _joined(
                z3.Z3_mk_and, [self._done[part] for part in sorted(term.parts, key=lambda part: part.serial)]
            )
        if op == "call" and (term.nan or term.kind is bool or any(map(terms.may_be_nan, term.parts))):
            return self._variable(term)
        parts = list(map(self, term.parts))
        if op == "not":
            return z3.BoolRef(z3.Z3_mk_not(context, parts[0].ast))
        if op == "if":
            chosen = (z3.BoolRef if term.kind is bool else z3.ArithRef)(
                z3.Z3_mk_ite(context, *(part.ast for part in parts))
            )
            # That a maximum is at least both sides follows case by case, but is far quicker to be told.
            self.facts += [sign(chosen, side) for sign in _extreme(term) for side in parts[1:]]
            return chosen
        if op == "sum":
            factors, constant = term.data
            multiples = [
                part if k == 1 else _joined(z3.Z3_mk_mul, [self(k), part], z3.ArithRef)
                for k, part in zip(factors, parts, strict=True)
            ]
            multiples += [self(constant)] if constant else []
            return _joined(z3.Z3_mk_add, multiples, z3.ArithRef) if len(multiples) > 1 else multiples[0]
        if op == ">=0" and isinstance(self.view.population, Roster) and (threshold := _threshold_test(term)):
            return z3.Not(self.view.reaches(threshold[0].data, self(threshold[1])))
        if op in (">=0", "==0"):
            return z3.BoolRef(
                (z3.Z3_mk_ge if op == ">=0" else z3.Z3_mk_eq)(context, parts[0].ast, self(0).ast)
            )
        if op in ("<", "=="):
            return (operator.lt if op == "<" else operator.eq)(*map(_real, parts))
        if op != "call" and (self.precision == Precision.EXACT or type(term.parts[1]) is int):
            return parts[0] * parts[1] if op == "times" else parts[0] / parts[1]
        number = self._variable(term)
        self.facts += _laws(term, number, *parts)
        return number

    def value(self, term: Any, model: Model) -> int:
        return model.number(self(term))

    def evaluations(self, model: Model) -> Iterable[Any]:
        """Facts that correct a model, wherever it gives a call another value than CPython does."""
        evaluate = terms.Substitution(lambda leaf: self.value(leaf, model))
        for term in [term for term in self.inexact if term.op == "call" and not _is_power(term)]:
            leaves = [leaf for leaf in terms.below([term], lambda _: False) if not leaf.parts]
            if any(leaf.op == "unknown" for leaf in leaves) or terms.may_be_nan(value := evaluate(term)):
                continue
            if not model.is_true(right := self(term) == self(value)):
                yield z3.Implies(all_of([self(leaf) == evaluate(leaf) for leaf in leaves]), right)


def _is_power(term: Term) -> bool:
    """Whether a term holds a power of integers, which may be too large to compute."""
    inside = terms.below([term], lambda _: False)
    return any(each.kind is int and each.data in (pow, operator.pow) for each in inside)


def _extreme(choice: Term) -> list[Callable[[Any, Any], Any]]:
    """How a choice compares with both its sides, if it is their maximum or their minimum."""
    test, yes, no = choice.parts
    if test.op == "<" and set(map(id, test.parts)) == {id(yes), id(no)}:
        return [operator.le if test.parts[0] is yes else operator.ge]
    if test.op != ">=0" or choice.kind is not int:
        return []
    rests = ((operator.ge, terms.minus(yes, no)), (operator.le, terms.minus(no, yes)))
    return [
        sign for sign, gap in rests if type(rest := terms.minus(gap, test.parts[0])) is int and rest in (0, 1)
    ]


def _is_simple(test: Term) -> bool:
    """Whether a test is about a threshold, a length or a choice, and so is no comparison of scores."""
    if test.op not in (">=0", "==0"):
        return False
    parts = [part for part in terms.linear(test.parts[0])[0] if not terms.is_tally(part)]
    return len(parts) < 3 and all(part.op in ("quantity", "unknown") for part in parts)


def _threshold_test(test: Term) -> tuple[Term, Any] | None:
    """The demand and the threshold, if the test is `demand < threshold` for t, u or a constant."""
    parts, constant = terms.linear(test.parts[0])
    match [(part, factor) for part, factor in parts.items() if part.op == "quantity"]:
        case [(threshold, 1), (demand, -1)] if (
            len(parts) == 2
            and constant == -1
            and threshold.data.kind in "tu"
            and demand.data.kind == "demand"
        ):
            return demand, threshold
    return None


def _laws(term: Term, result: Any, a: Any, b: Any = None) -> list[Any]:
    """Linear facts about an operation that is not stated exactly. They survive rounding."""
    function: Callable[..., Any] | str = term.data if term.op == "call" else term.op
    finite = all(terms.size_of(part) < math.inf or kind_of(part) is not float for part in (term, *term.parts))
    if not finite:
        return []
    whole = all(kind_of(part) is int for part in term.parts)
    if function in (operator.neg, abs):
        return [result == z3.If(z3.And(function is abs, a >= 0), a, -a)]
    if function is float:
        return (
            [result == a]
            if whole and term.size < 2**53
            else [
                z3.Implies(a >= 0, result >= 0),
                z3.Implies(a >= 1, result >= 1),
                z3.Implies(a <= 0, result <= 0),
            ]
        )
    if function is math.floor:
        return [result <= a, a < result + 1]
    if function in (operator.add, operator.sub):
        b = b if function is operator.add else -b
        if term.kind is Fraction:
            return [result == _real(a) + _real(b)]
        moves = [
            z3.Implies(sign(x, 0), sign(result, y))
            for x, y in itertools.permutations((a, b))
            for sign in (operator.ge, operator.le)
        ]
        return [*moves, (a + b > 0) == (result > 0), (a + b < 0) == (result < 0)]
    if function in (operator.mul, "times", operator.truediv, Fraction, "floor"):
        divides = function not in (operator.mul, "times")
        if term.kind is Fraction and type(term.parts[1]) is not Term:
            return [result == (_real(a) / _real(b) if divides else _real(a) * _real(b))]
        laws = [
            z3.Implies(z3.And(a == 0, b != 0), result == 0),
            z3.Implies(z3.And(a >= 0, b > 0), result >= 0),
        ]
        if function != "floor" and (whole or term.kind is Fraction):
            laws.append(z3.Implies(z3.And(a > 0, b > 0), result > 0))
        if divides:
            laws += [
                z3.Implies(z3.And(b > 0, sign(a, b)), sign(result, 1)) for sign in (operator.ge, operator.le)
            ]
            return [*laws, z3.Implies(z3.And(a >= 0, b >= 1), result <= a)] if function == "floor" else laws
        return [
            *laws,
            z3.Implies(b == 0, result == 0),
            *(z3.Implies(z3.And(x >= 0, y >= 1), result >= x) for x, y in itertools.permutations((a, b))),
        ]
    if function in (math.log, math.log2, math.log10, math.log1p, math.sqrt):
        zero = 0 if function in (math.log1p, math.sqrt) else 1
        return [
            z3.Implies(a >= zero + 1, result > 0),
            z3.Implies(a >= zero, result >= 0),
            z3.Implies(a == zero, result == 0),
        ]
    return []
