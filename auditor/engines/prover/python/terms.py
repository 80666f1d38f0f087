"""Terms: the truth values and numbers that depend on the profile.

A plain bool or number stands for itself. Equal terms are one object, and each is simplified as it is
made, so `is` finds most tests that a mechanism repeats. Terms name quantities of a `Problem` and not
a solver's variables, so one translation serves every profile of a query, and can be evaluated too.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any, NoReturn, TypeAlias, final

LARGEST_COUNT = 10**15
"""A proof about floats goes no further, so that every count is a float exactly."""
HUGE = 1e300
"""A number up to this size can be made a float, or text."""

# The bits of `Term.marks`, which say what a term depends on. Each loop in progress has a further bit.
PER_ITEM, ORDER, USES_T, USES_U, FIRST_LOOP = 1, 2, 4, 8, 16

_LARGEST_TREE = 130
_serials = itertools.count()
_made: dict[Hashable, Any] = {}
"""Every term so far, by its form. It is only a table of names: no run can tell what it holds."""


class Symbolic:
    """A value of the prover's own, which must never be handed to CPython."""

    __slots__ = ()


@final
class Term(Symbolic):
    """An operation on `parts`, whose value has the Python type `kind` and lies between `low` and `high`.

    `size` bounds its magnitude while n, t and u are at most `LARGEST_COUNT`. The operations are:

    - "quantity": n, t, u, a demand or a count;
    - "unknown": any value that meets `fact`, which stands for something that is not followed exactly;
    - "not", "and" and "if";
    - "sum", whose `data` holds a factor for each part and then a constant; "times" and "floor";
    - ">=0" and "==0" of an integer, and "<" and "==" of any two numbers;
    - "call": the Python function in `data`, applied to the parts.
    """

    __slots__ = "data fact high kind low marks nan op opposite parts serial size".split()  # noqa: SIM905

    def __init__(self, op: str, parts: Any, data: Any, kind: type) -> None:
        self.op, self.parts, self.data, self.kind = op, parts, data, kind
        self.serial = next(_serials)
        self.low: Any = 0
        self.high: Any = 1
        self.size: Any = 1
        self.nan = False
        self.fact: Truth = True
        self.opposite: Term | None = None
        self.marks = marks_of(parts)

    def __bool__(self) -> NoReturn:
        raise TypeError("a term has no truth value of its own")


Truth: TypeAlias = Term | bool
Whole: TypeAlias = Term | int
Number: TypeAlias = Term | int | float | Fraction
Guard: TypeAlias = frozenset[Term]
"""Truth values that are all true."""


def made() -> int:
    """A number that grows by one with each new term."""
    return next(_serials)


def forget() -> None:
    """Let go of the terms of earlier translations."""
    _made.clear()


def marks_of(parts: Iterable[object]) -> int:
    marks = 0
    for part in parts:
        if type(part) is Term:
            marks |= part.marks
    return marks


def kind_of(number: object) -> type:
    return number.kind if type(number) is Term else type(number)


def bounds(number: Any) -> tuple[Any, Any]:
    return (number.low, number.high) if type(number) is Term else (number, number)


def size_of(number: Any) -> Any:
    return number.size if type(number) is Term else abs(number)


def may_be_nan(number: object) -> bool:
    return number.nan if type(number) is Term else bool(number != number)


def _keys(parts: Iterable[object]) -> tuple[Hashable, ...]:
    """1, 1.0 and True are equal in Python, and so are 0.0 and -0.0, but they make different terms."""
    return tuple(part if type(part) in (Term, int) else repr(part) for part in parts)


def _node(
    op: str, parts: Any, data: Any = None, kind: type = bool, key: Hashable = None
) -> tuple[Term, bool]:
    """The one term of this form, and whether it is new."""
    key = op, data, parts if key is None else key
    if (found := _made.get(key)) is not None:
        return found, False
    _made[key] = term = Term(op, parts, data, kind)
    return term, True


def _bounded(term: Term, low: Any, high: Any, size: Any = math.inf, nan: bool = False) -> Term:
    term.low, term.high, term.size, term.nan = low, high, min(size, max(-low, high)), nan
    return term


def quantity(what: Any, low: int, high: int | None) -> Whole:
    if low == high:
        return low
    term, _ = _node("quantity", (), what, int, (low, high))
    term.marks = {"t": USES_T, "u": USES_U}.get(what.kind, 0)
    return _bounded(term, low, math.inf if high is None else high, LARGEST_COUNT)


def unknown(
    name: Hashable,
    marks: int,
    kind: type = bool,
    low: Any = -math.inf,
    high: Any = math.inf,
    size: Any = math.inf,
    nan: bool = False,
) -> Term:
    """Unknowns with one name are one value, so a name must hold all that the real value depends on."""
    term, _ = _node("unknown", (), name, kind, (marks, kind, low, high, nan))
    term.marks = marks
    return term if kind is bool else _bounded(term, low, high, size, nan)


def like(term: Term, name: Hashable, marks: int) -> Term:
    """An unknown with the type and the bounds of a term."""
    return unknown(name, marks, term.kind, term.low, term.high, term.size, term.nan)


def call(
    function: Callable[..., Any],
    parts: tuple[Any, ...],
    kind: type,
    low: Any = -math.inf,
    high: Any = math.inf,
    size: Any = math.inf,
    nan: bool = False,
) -> Any:
    """A function that a solver knows only by these bounds. Where it would raise, any value will do."""
    if Term not in map(type, parts):
        try:
            return function(*parts)
        except (ArithmeticError, ValueError):
            return kind(max(low, min(high, 0)))
    term, _ = _node("call", parts, function, kind, (_keys(parts), low, high))
    return term if kind is bool else _bounded(term, low, high, size, nan)


def negation(truth: Truth) -> Truth:
    if type(truth) is not Term:
        return not truth
    if truth.opposite is None:
        truth.opposite = Term("not", (truth,), None, bool)
        truth.opposite.opposite = truth
    return truth.opposite


def conjuncts(truth: Truth) -> Guard:
    assert type(truth) is Term
    return truth.parts if truth.op == "and" else frozenset((truth,))


def all_of(truths: Iterable[Truth]) -> Truth:
    parts: set[Term] = set()
    for truth in truths:
        if type(truth) is not Term:
            if not truth:
                return False
        elif truth.op == "and":
            parts |= truth.parts
        else:
            parts.add(truth)
    if len(parts) < 2:
        return parts.pop() if parts else True
    # A part is contradicted by its opposite, and "not (a and b)" by a and b.
    for part in parts:
        if part.opposite in parts or (
            part.op == "not" and part.parts[0].op == "and" and part.parts[0].parts <= parts
        ):
            return False
    return _node("and", frozenset(parts))[0]


def any_of(truths: Iterable[Truth]) -> Truth:
    options = {truth for truth in truths if truth is not False}
    if True in options or len(options) < 2:
        return True in options or (bool(options) and options.pop())
    # What all the options share goes in front, so that "a and b, or a and not b" comes back to "a".
    sets = [conjuncts(option) for option in options]
    if shared := frozenset.intersection(*sets):
        return all_of([*shared, any_of(all_of(each - shared) for each in sets)])
    return negation(all_of(map(negation, options)))


def both(one: Truth, other: Truth) -> Truth:
    return other if one is True else one if other is True else all_of((one, other))


def either(one: Truth, other: Truth) -> Truth:
    return other if one is False else one if other is False else any_of((one, other))


def given(truth: Truth, known: frozenset[Term]) -> Truth:
    """A truth value, simplified by terms that are known to be true."""
    if type(truth) is not Term or not known:
        return truth
    if truth in known or truth.opposite in known:
        return truth in known
    if truth.op == "not":
        return negation(given(truth.parts[0], known))
    if truth.op != "and":
        return truth
    if any(part.opposite in known for part in truth.parts):
        return False
    return truth if known.isdisjoint(truth.parts) else given(all_of(truth.parts - known), known)


def choose(test: Truth, yes: Any, no: Any) -> Any:
    """`yes if test else no`, for two values of one type."""
    if type(test) is not Term:
        return yes if test else no
    if yes is no or _keys([yes]) == _keys([no]):
        return yes
    if test.op == "not":
        return choose(test.parts[0], no, yes)
    kind = kind_of(yes)
    if kind is bool:
        yes, no = given(yes, conjuncts(test)), given(no, conjuncts(negation(test)))
        if type(yes) is bool or type(no) is bool:
            if type(yes) is bool:
                return either(test, no) if yes else both(negation(test), no)
            return either(negation(test), yes) if no else both(test, yes)
        if shared := conjuncts(yes) & conjuncts(no):
            return all_of(
                [*shared, choose(test, all_of(conjuncts(yes) - shared), all_of(conjuncts(no) - shared))]
            )
        return _node("if", (test, yes, no))[0]
    yes, no = _branch_under(yes, test), _branch_under(no, negation(test))
    if _keys([yes]) == _keys([no]):
        return yes
    if kind is int:
        # A total that grows under a test stays a sum: x + (1 if test else 0).
        (one, a), (other, b) = linear(yes), linear(no)
        if other and other.items() <= one.items():
            return plus(no, choose(test, minus(yes, no), 0))
        if one and one.items() <= other.items():
            return plus(yes, choose(test, 0, minus(no, yes)))
    term, new = _node("if", (test, yes, no), None, kind, _keys((test, yes, no)))
    if new:
        (a, b), (c, d) = bounds(yes), bounds(no)
        _bounded(
            term, min(a, c), max(b, d), max(size_of(yes), size_of(no)), may_be_nan(yes) or may_be_nan(no)
        )
        term.data = _leaves(yes) + _leaves(no), is_tally(yes) and is_tally(no)
    return term


def _branch_under(number: Any, test: Any) -> Any:
    while (
        type(number) is Term
        and number.op == "if"
        and type(known := given(number.parts[0], conjuncts(test))) is bool
    ):
        number = number.parts[1 if known else 2]
    return number


def _leaves(number: object) -> int:
    """The size of a tree of "if" terms. One that hides within a sum counts as too large to walk."""
    if type(number) is not Term or number.op != "if":
        hidden = type(number) is Term and number.op == "sum" and any(each.op == "if" for each in number.parts)
        return _LARGEST_TREE if hidden else 1
    return min(_LARGEST_TREE, int(number.data[0]))


def is_tally(number: object) -> bool:
    """Whether a number is made of constants and tests alone, as the length of a list of menus is."""
    if type(number) is not Term:
        return True
    return all(map(is_tally, number.parts)) if number.op == "sum" else number.op == "if" and number.data[1]


def linear(number: Whole) -> tuple[dict[Term, int], int]:
    """The factor of each part of a sum, and its constant."""
    if type(number) is not Term:
        return {}, number
    if number.op == "sum":
        return dict(zip(number.parts, number.data[0], strict=True)), number.data[1]
    return {number: 1}, 0


def weighted(pairs: Iterable[tuple[int, Whole]]) -> Whole:
    """The sum of some multiples."""
    factors: dict[Term, int] = {}
    constant = 0
    for factor, number in pairs:
        parts, offset = linear(number)
        constant += factor * offset
        for part, inner in parts.items():
            factors[part] = factors.get(part, 0) + factor * inner
    kept = tuple(sorted((part for part in factors if factors[part]), key=lambda part: part.serial))
    if not kept or (len(kept) == 1 and factors[kept[0]] == 1 and not constant):
        return kept[0] if kept else constant
    term, new = _node("sum", kept, (tuple(map(factors.__getitem__, kept)), constant), int)
    if new:
        _bounded(term, -math.inf, math.inf)
        with contextlib.suppress(OverflowError):  # An integer that is too large for a float has met infinity.
            ends = [sorted((factors[part] * part.low, factors[part] * part.high)) for part in kept]
            size = abs(constant) + sum(abs(factors[part]) * part.size for part in kept)
            _bounded(
                term, constant + sum(low for low, _ in ends), constant + sum(high for _, high in ends), size
            )
    return term


def total(numbers: Iterable[Whole]) -> Whole:
    return weighted((1, number) for number in numbers)


def plus(one: Whole, other: Whole) -> Whole:
    return weighted(((1, one), (1, other)))


def minus(one: Whole, other: Whole) -> Whole:
    return weighted(((1, one), (-1, other)))


def as_whole(value: Whole | Truth) -> Whole:
    """A number, with 0 and 1 for truth values."""
    if type(value) is Term:
        return choose(value, 1, 0) if value.kind is bool else value
    return int(value)


def times(one: Whole, other: Whole) -> Whole:
    for a, b in ((one, other), (other, one)):
        if type(a) is not Term:
            return weighted([(a, b)])
    assert type(one) is Term and type(other) is Term
    for a, b in ((one, other), (other, one)):
        parts, constant = linear(a)
        if is_tally(a) and all(part.data[0] < _LARGEST_TREE for part in parts):
            # Multiplying each branch keeps the product linear.
            products = (
                (factor, choose(part.parts[0], times(part.parts[1], b), times(part.parts[2], b)))
                for part, factor in parts.items()
            )
            return weighted([(constant, b), *products])
    term, _ = _node("times", tuple(sorted((one, other), key=lambda part: part.serial)), None, int)
    corners = [_product(a, b) for a in bounds(one) for b in bounds(other)]
    low = max(0, min(corners)) if one is other else min(corners)
    return _bounded(term, low, max(corners), _product(one.size, other.size))


def _product(a: Any, b: Any) -> Any:
    """Of two bounds, either of which may be infinite."""
    if a and b and math.inf in (abs(a), abs(b)):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b if a and b else 0


def floor(above: Whole, below: Whole) -> Whole:
    """`above // below` where `below` is positive. Elsewhere it is `above`."""
    below = choose(at_least(below, 1), below, 1)
    if type(below) is int and (below == 1 or type(above) is int):
        return above // below if type(above) is int else above
    low, high = bounds(above)
    if type(below) is int:
        low, high = (end // below if type(end) is int else end for end in (low, high))
    else:
        low, high = min(low, 0), max(high, 0)
    return _bounded(_node("floor", (above, below), None, int)[0], low, high, size_of(above))


def at_least(one: Whole, other: Whole) -> Truth:
    return _sign(">=0", minus(one, other))


def _sign(op: str, number: Whole) -> Truth:
    """`number >= 0` or `number == 0`, in a form that a test shares with its opposite."""
    low, high = bounds(number)
    if high < 0 or (low > 0 if op == "==0" else low >= 0) or low == high:
        return bool(low == 0 if op == "==0" else low >= 0)
    # At a bound, "is 0" and "is not beyond 0" say the same.
    if op == "==0" and (low == 0 or high == 0):
        return _sign(">=0", minus(0, number) if low == 0 else number)
    parts, _ = linear(number)
    # For integers, x >= 0 is the opposite of -1 - x >= 0. Only one with a positive first factor is made.
    if next(iter(parts.values())) < 0:
        return _sign(op, minus(0, number)) if op == "==0" else negation(_sign(op, minus(-1, number)))
    key = "lifted", op, number
    if key in _made:
        return _made[key]
    if op == ">=0" and low == -1 and len(parts) > 1 and all(map(_is_indicator, parts)):
        # "At least one of these", as in `len(menus) > 0`.
        return any_of(
            at_least(part, 1) if factor > 0 else at_least(0, part) for part, factor in parts.items()
        )
    varied = [part for part in parts if part.op != "quantity" or part.data.kind in ("demand", "count")]
    if len(varied) == 1 and varied[0].op == "if" and varied[0].data[0] < _LARGEST_TREE:
        _made[key] = _lifted(op, number, varied[0])
        return _made[key]
    return _node(op, (number,))[0]


def _is_indicator(term: Term) -> bool:
    return term.op == "if" and term.parts[1:] in ((1, 0), (0, 1))


def _lifted(op: str, number: Whole, tree: Term) -> Truth:
    """Test each branch, so that the demand against a chosen menu meets the tests of that menu."""
    factor = linear(number)[0][tree]
    test, yes, no = tree.parts
    branches = (_sign(op, weighted([(1, number), (-factor, tree), (factor, each)])) for each in (yes, no))
    return choose(test, *branches)


def less(one: Any, other: Any) -> Truth:
    """`one < other`, for any two numbers."""
    if kind_of(one) is int and kind_of(other) is int:
        return negation(at_least(one, other))
    return _compared("<", one, other)


def equal(one: Any, other: Any) -> Truth:
    """`one == other`, for any two numbers or truth values."""
    if kind_of(one) is bool and kind_of(other) is bool:
        return True if one is other else choose(one, other, negation(other))
    if kind_of(one) is int and kind_of(other) is int:
        return _sign("==0", minus(one, other))
    return _compared("==", one, other)


def _compared(op: str, one: Any, other: Any) -> Truth:
    function = _COMPARE[op]
    if Term not in (type(one), type(other)):
        return bool(function(one, other))
    if may_be_nan(one) or may_be_nan(other):
        return call(function, (one, other), bool)
    if one is other:
        return op == "=="
    # An int or a Fraction is finite, however large it is.
    if any(
        type(a) is float and math.isinf(a) and kind_of(b) is not float
        for a, b in ((one, other), (other, one))
    ):
        return bool(function(*(0 if type(each) is Term else each for each in (one, other))))
    (a, b), (c, d) = bounds(one), bounds(other)
    if b < c or a > d or (op == "<" and a == d):
        return bool(op == "<" and b < c)
    # A solver takes infinity for a large number, which such an integer might exceed. So it is told nothing.
    # Its size is no help, since that assumes a limit on t and u which a comparison does not bring.
    if any(kind_of(x) is not float and max(map(abs, bounds(x))) > HUGE for x in (one, other)) and any(
        kind_of(x) is float and size_of(x) == math.inf for x in (one, other)
    ):
        return call(function, (one, other), bool)
    return _node(op, (one, other), None, bool, _keys((one, other)))[0]


_COMPARE: dict[str, Callable[[Any, Any], Any]] = {"<": lambda a, b: a < b, "==": lambda a, b: a == b}


def below(roots: Iterable[Any], skip: Callable[[Term], bool]) -> list[Term]:
    """The terms that some terms are made of, each after its parts. Terms nest too deeply for recursion."""
    found: set[Term] = set()
    waiting = list(roots)
    while waiting:
        term = waiting.pop()
        if type(term) is Term and term not in found and not skip(term):
            found.add(term)
            waiting += term.parts
    return sorted(found, key=lambda term: term.serial)


class Substitution:
    """Replaces each quantity and unknown that has one of `marks`, or every one, by `replace` of it."""

    def __init__(self, replace: Callable[[Term], Any], marks: int = 0) -> None:
        self._replace, self._marks = replace, marks
        self._done: dict[Term, Any] = {}

    def __call__(self, root: Any) -> Any:
        done, marks = self._done, self._marks
        if type(root) is not Term or (marks and not root.marks & marks):
            return root
        if root not in done:
            with_facts = []
            for term in below([root], lambda term: term in done or bool(marks and not term.marks & marks)):
                if term.parts:
                    parts = [done.get(each, each) if type(each) is Term else each for each in term.parts]
                    done[term] = _rebuilt(term, parts)
                else:
                    done[term] = self._replace(term)
                    with_facts += [term] if term.fact is not True and done[term] is not term else []
            for term in with_facts:
                if type(new := done[term]) is Term and new.op == "unknown":
                    # A fact about the round of a loop that the unknown has left would be about another.
                    fact = self(term.fact)
                    new.fact = True if (marks_of([fact]) & ~new.marks) >= FIRST_LOOP else fact
        return done[root]


def _rebuilt(term: Term, parts: list[Any]) -> Any:
    match term.op:
        case "and":
            return all_of(parts)
        case "not":
            return negation(parts[0])
        case "if":
            return choose(*parts)
        case "sum":
            return weighted([*zip(term.data[0], parts, strict=True), (1, term.data[1])])
        case ">=0" | "==0":
            return _sign(term.op, parts[0])
        case "<" | "==":
            return _compared(term.op, *parts)
        case "call":
            return call(term.data, tuple(parts), term.kind, term.low, term.high, term.size, term.nan)
    return (times if term.op == "times" else floor)(*parts)
