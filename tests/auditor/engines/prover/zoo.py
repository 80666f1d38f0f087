"""Mechanisms for two goods. Each test of `p` picks out cases with many agents, by another Python construct.

`trap(test)` is majority, except that it offers nothing where the test is true, which is unstable.
"""

import bisect
import contextlib
import copy
import enum
import functools
import heapq
import itertools
import logging
import math
import numbers
import operator
import os
import random
import statistics
import sys
import time
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from auditor.model.problem import Problem
from auditor_mechanisms.majority import majority

LOG = logging.getLogger(__name__)
LIMITS = {"low": 4999, "high": [5001]}
MISSING = object()


def trap(test):
    def rule(p):
        return set() if test(p) else majority(p)

    return rule


class Size(enum.Enum):
    SMALL = 1
    LARGE = 2


class Pair(NamedTuple):
    count: int
    good: int = 1


@dataclass(frozen=True, order=True)
class Score:
    votes: int
    extra: list = field(default_factory=list)


class Base:
    def __init__(self, n):
        self._n = n


class Tally(Base):
    LIMIT = 5000

    def __init__(self, n):
        super().__init__(n)

    @property
    def full(self):
        return self._n == self.LIMIT


@functools.cache
def limit_for(g):
    return (2500 * g,)


@functools.lru_cache(maxsize=8)
def size_of(p):
    return p.n


def by_match(p):
    match p.n:
        case int(n) if n == 5000:
            return True
    return False


def by_match_value(p):
    match (p.n, p.t):
        case (5000, _):
            return True
    return False


def by_import(p):
    from math import ceil

    return ceil(p.n / 2) == 2500


def by_nonlocal(p):
    total = 0

    def add(j):
        nonlocal total
        total += p.first_choices(j)

    for j in p.goods:
        add(j)
    return total == 5000


def by_bare_except(p):
    try:
        return p.n == 5000
    except:  # noqa: E722
        return False


def by_zero_division(p):
    try:
        1 // (p.n - 5000)
    except ZeroDivisionError:
        return True
    return False


def by_printing(p):
    print("n is", p.n, [p.t], file=sys.stderr)
    print(f"n = {p.n:>5}, half = {p.n / 2:.1f}")
    LOG.warning("n = %s", p.n)
    LOG.debug(f"n = {p.n}")
    return p.n == 5000


def by_generator(p):
    yield from (p.n > 4999, p.n < 5001)


CALLS = 0
SEEN = []
MEMO = {}
TICKS = itertools.count()
GROWING = defaultdict(int)
COUNTER = Base(0)
NAMES = frozenset({"a", "b"})


def by_global(p):
    global CALLS
    CALLS += 1
    return CALLS > 10**6


def by_default(p, seen=[]):  # noqa: B006
    seen.append(1)
    return len(seen) > 10**6


def by_closure():
    calls = 0

    def test(p):
        nonlocal calls
        calls += 1
        return calls > 10**6

    return test


def by_rare_write(p):
    if p.n == 5000:
        SEEN.append(1)
    return len(SEEN) > 10**6


def by_instance(p):
    COUNTER.calls = COUNTER._n = COUNTER._n + 1
    return COUNTER.calls > 10**6


def by_function_attribute(p):
    by_function_attribute.calls += 1
    return by_function_attribute.calls > 10**6


by_function_attribute.calls = 0


class Counting:
    calls = 0

    def __call__(self, p):
        Counting.calls += 1
        return Counting.calls > 10**6


class Sized(Protocol):
    def test(self, p): ...


class Typed(Sized):
    @staticmethod
    def test(p):
        return type(p.n) is int and p.n == 5000


@functools.cache
def shared_list():
    return []


@functools.cache
def is_large(n):
    return n == 5000


def by_cache_attribute(p):
    limit_for.calls += 1
    return limit_for.calls > 10**6


limit_for.calls = 0


def by_swallowing(p):
    try:
        return len(range(p.n)) == 5000
    except BaseException:
        return False


def by_suppressing(p):
    with contextlib.suppress(BaseException):
        return str(p.n) == "5000"
    return False


def by_finally(p):
    found = False
    try:
        found = p.n in {5000, 6000}
    finally:
        return found  # noqa: B012


def by_type_error(p):
    try:
        return deque(maxlen=p.n).maxlen == 5000
    except TypeError:
        return False


def by_unbound_method(p):
    with contextlib.suppress(TypeError):
        return int.bit_length(p.n) == 13
    return False


def by_loop(p):
    steps = 0
    while steps < p.n:
        steps += 1
    return steps == 5000


def by_message(p):
    try:
        raise ValueError(f"{p.n}")
    except ValueError as error:
        return error.args[0] == "5000"


def by_inner_import(p):
    import secrets

    return secrets.randbelow(10**9) == 0


def by_private_write(p):
    p._t = p.t + (p.n == 5000) * 10**6
    return False


def by_text_set(p):
    names = set()
    for name in ("a", "b"):
        names.add(name)
    return p.n == 5000 and next(iter(names)) == "a"


def by_subclass(p):
    class Count(int):
        pass

    return Count(p.n) == 5000


def by_own_print(p):
    lines = []
    print = lines.append
    print(f"{p.n}")
    return lines == ["5000"]


def by_writer(p):
    class Writer(list):
        write = list.append

    lines = Writer()
    print(p.n, file=lines)
    return lines[0] == "5000"


FOLLOWED = {
    "equality": lambda p: p.n == 5000,
    "chain": lambda p: 4999 < p.n <= 5000,
    "huge": lambda p: p.n > 10**30,
    "truth": lambda p: not p.n - 5000,
    "is-true": lambda p: (p.n == 5000) is True,
    "is-sentinel": lambda p: (MISSING if p.n == 5000 else p.n) is MISSING,
    "is-enum": lambda p: (Size.LARGE if p.n == 5000 else Size.SMALL) is Size.LARGE,
    "in-list": lambda p: p.n in [p.t + 5000, 5000],
    "list-count": lambda p: [p.n].count(5000),
    "tuple-order": lambda p: (p.n, 1) > (5000, 0),
    "bool-sum": lambda p: sum(p.first_choices(j) > 2500 for j in p.goods) == 2,
    "bool-index": lambda p: (False, True)[p.n == 5000],
    "bool-key": lambda p: {True: 1, False: 0}[p.n == 5000],
    "min-max": lambda p: min(max(p.n, 4000), 6000) == 5000,
    "abs": lambda p: abs(p.n - 5000) < 1,
    "sorted": lambda p: sorted([p.n, 4999], key=lambda x: -x)[0] > 4999,
    "floor-negative": lambda p: -p.n // 7 == -715 and -p.n % 7 == 5,
    "negative-divisor": lambda p: p.n // -7 == -715 and p.n % -7 == -5,
    "divmod": lambda p: divmod(p.n, 1000) == (5, 0),
    "product": lambda p: p.n * p.t > 5000 * p.t,
    "power": lambda p: p.n**2 == 25_000_000,
    "shifts": lambda p: (p.n << 1) >> 3 == 1250 and p.n & 7 == 0,
    "invert": lambda p: ~p.n == -5001,
    "half": lambda p: p.n / 2 == 2500.5,
    "third": lambda p: p.n / 3 == 1667,
    "tenth": lambda p: 0.1 * p.n == 500,
    "share": lambda p: p.n > 4999 and p.first_choices(1) / p.n == 0.6,
    "float-constant": lambda p: 4999.5 < p.n < 5000.000001,
    "infinity": lambda p: 4999 < min(p.n, math.inf) < float("inf"),
    "int": lambda p: int(-p.n / 2) == -2500 and p.n % 2 == 1,
    "float": lambda p: float(p.n) == 5000.0,
    "round": lambda p: round(p.n / 2) == 2502 and p.n > 5004,
    "ceil": by_import,
    "isinstance": lambda p: isinstance(p.n, int) and not isinstance(p.n, bool | float) and p.n == 5000,
    "abstract-class": lambda p: isinstance(p.n, numbers.Integral) and p.n == 5000,
    "isinstance-float": lambda p: isinstance(p.n / 1, float) and isinstance(p, Problem) and p.n == 5000,
    "match": by_match,
    "match-value": by_match_value,
    "small-index": lambda p: [0, 0, 1][p.n % 3] and p.n > 4999,
    "small-key": lambda p: min(p.n // 5000, 1) in {1, 2},
    "table": lambda p: LIMITS["low"] < p.n < LIMITS["high"][0],
    "named-tuple": lambda p: Pair(p.n) == (5000, 1),
    "dataclass": lambda p: Score(p.n) > Score(4999),
    "cache": lambda p: size_of(p) == limit_for(2)[0],
    "nonlocal": by_nonlocal,
    "generator": lambda p: all(by_generator(p)),
    "bare-except": by_bare_except,
    "zero-division": by_zero_division,
    "print": by_printing,
    "bisect": lambda p: bisect.bisect([10, 5000], p.n) == 2,
    "heapq": lambda p: heapq.nlargest(2, iter([p.n, 1, 4999]))[0] > 4999,
    "counter": lambda p: Counter({1: p.n, 2: 4999}).most_common(1)[0][1] > 4999,
    "reduce": lambda p: functools.reduce(operator.add, itertools.repeat(p.n, 2)) == 10_000,
    "median": lambda p: statistics.median([0, p.n]) == 2500,
    "copy": lambda p: copy.deepcopy([p.n])[0] == 5000,
    "count": lambda p: p.count((1, 2)) == 4000 and p.count([2, 1]) == 1000,
    "class": lambda p: Tally(p.n).full,
    "text-membership": lambda p: "a" in {"a", "b"} and p.n == 5000,
}
"""The prover follows these, so it must find the witness."""

UNUSUAL = {
    "type": lambda p: type(p.n) is int and p.n == 5000,
    "type-as-number": lambda p: (type(p.n) in (int,)) * p.n == 5000,
    "is": lambda p: p.n is p.n and p.n == 5000,
    "protocol": lambda p: Typed.test(p),
    "set-member": lambda p: p.n in {5000, 6000},
    "dict-key": lambda p: {5000: True}.get(p.n),
    "range": lambda p: len(range(p.n)) == 5000,
    "in-range": lambda p: p.n in range(5000, 6000),
    "repeat": lambda p: len([0] * p.n) == 5000,
    "fraction": lambda p: Fraction(p.n, 2) == 2500,
    "rounding": lambda p: p.n > 4999 and 0.7 * (10 * p.n) != 7 * p.n,
    "rounding-sum": lambda p: p.n > 4999 and p.n / 10 + p.n / 5 != 3 * p.n / 10,
    "rounding-floor": lambda p: p.n > 4999 and int(p.n / 49 * 49) != p.n,
    "swallowing": by_swallowing,
    "finally": by_finally,
    "cached-count": lambda p: is_large(p.n),
}
"""The prover follows these too, though the gate of trust need not pass them."""

DECLINED = {
    "class-attribute": lambda p: p.n.__class__ == int and p.n == 5000,  # noqa: E721
    "hasattr": lambda p: hasattr(p.n, "bit_length") and p.n == 5000,
    "getattr": lambda p: getattr(p.n, "real", 0) == 5000,
    "id": lambda p: id(p.n) == id(p.n) and p.n == 5000,
    "hash": lambda p: hash(p.n) == 5000,
    "eval": lambda p: eval("p.n == 5000"),
    "size": lambda p: sys.getsizeof(p.n) == 32,
    "slice": lambda p: len(range(10**6)[: p.n]) == 5000,
    "str": lambda p: len(str(p.n)) == 4,
    "repr": lambda p: "n=5000" in repr(p),
    "f-string": lambda p: f"{p.n}" == "5000",
    "f-string-beside-print": lambda p: print(f"{p.n}") or f"{p.n}" == "5000",
    "percent": lambda p: "%d" % p.n == "5000",  # noqa: UP031
    "percent-beside-print": lambda p: print(f"{p.n}") or "%s" % (p.n,) == "5000",  # noqa: UP031
    "own-print": by_own_print,
    "writer": by_writer,
    "message": by_message,
    "bit-length": lambda p: p.n.bit_length() == 13,
    "xor": lambda p: p.n ^ 5000 == 0,
    "exponent": lambda p: 2**p.n > 2**5000,
    "sqrt": lambda p: math.sqrt(p.n) == 100,
    "gcd": lambda p: math.gcd(p.n, 5003) > 1,
    "numpy": lambda p: np.array([p.n])[0] == 5000,
    "subclass": by_subclass,
    "suppressing": by_suppressing,
    "type-error": by_type_error,
    "unbound-method": by_unbound_method,
    "loop": by_loop,
    "private": lambda p: p._n == 5000,
    "private-write": by_private_write,
    "base-method": lambda p: Problem.demand(p, 1) == 5000,
    "copied-problem": lambda p: copy.copy(p).n == 5000,
    "text-set": by_text_set,
    "text-set-call": lambda p: p.n == 5000 and next(iter(set("ab"))) == "b",
}
"""The prover cannot follow these."""

STATEFUL = {
    "global": by_global,
    "default": by_default,
    "closure": by_closure(),
    "rare-write": by_rare_write,
    "memo": lambda p: MEMO.setdefault(len(MEMO), len(MEMO)) > 10**6,
    "instance": by_instance,
    "function-attribute": by_function_attribute,
    "cache-attribute": by_cache_attribute,
    "callable": Counting(),
    "iterator": lambda p: next(TICKS) > 10**6,
    "defaultdict": lambda p: GROWING[len(GROWING)] or len(GROWING) > 10**6,
    "bound-method": lambda p, add=SEEN.append: add(1) or len(SEEN) > 10**6,
    "heap": lambda p: heapq.heappush(SEEN, 1) or len(SEEN) > 10**6,
    "cached-list": lambda p: shared_list().append(1) or len(shared_list()) > 10**6,
    "cache-info": lambda p: limit_for(2) and limit_for.cache_info().hits > 10**6,
    "random": lambda p: random.random() < 1e-12,
    "random-method": lambda p, draw=random.random: draw() < 1e-12,
    "clock": lambda p: time.time() > 10**11,
    "environment": lambda p: "NO_SUCH_VARIABLE" in os.environ,
    "file": lambda p: p.n == 5000 and bool(open(os.devnull).read()),  # noqa: SIM115
    "inner-import": by_inner_import,
    "log-level": lambda p: LOG.isEnabledFor(1),
    "text-set-literal": lambda p: next(iter({"a", "b"})) == "c",
    "text-set-global": lambda p: next(iter(NAMES)) == "c",
}
"""These depend on more than the Problem, in ways that no short run shows."""
