"""Each function of the prelude against the one of CPython that it stands for."""

import copy
import functools
import inspect
import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterator
from types import SimpleNamespace

import pytest

from auditor.engines.prover.python.interpreter.registry import MODELS
from auditor.engines.prover.python.models import prelude as models
from auditor.engines.prover.python.operations import definitions

prelude = SimpleNamespace(**vars(definitions) | vars(models))

NAN = math.nan
LISTS = [[], [0], [2, 0, 1], [1, True, 1.0, 3], [3, 1, 2, 1, 0], [NAN, 1]]
ORDERED = LISTS[:-1]
ITEMS = [0, 1, 3, NAN]
PLACES = [-9, -2, -1, 0, 1, 2, 9]
TESTS = [lambda x: x > 0, lambda x: x % 2]
NESTED = [[], [[]], [[1, 2], [4, 3]], [[1], 2]]
DICTS = [{}, {1: 2}, {3: 0, 1: -1, 2: 4, 0: 4}]
COUNTERS = [Counter(each) for each in DICTS]
SOURCES = [*DICTS, *COUNTERS, [(1, 5), (4, 6), (1, 7)], [1]]
SETS = [set(), {1}, {0, 1, 2}]
ANY_SETS = [*SETS, frozenset({1, 3})]
OTHERS = [*ANY_SETS, [1, 1, 4], {2: 0}]
REALS = [0, 1, 1 + 1e-10, 1.1, -1.0, 10**400, math.inf, -math.inf, NAN]


def refill(table, source):
    table.clear()
    dict.update(table, source)


# The choices for each argument. Every call is also made without its last arguments, down to the fewest.
CALLS = {
    "any_": (1, LISTS),
    "all_": (1, LISTS),
    "is_among": (2, ITEMS, LISTS),
    "is_subset": (2, SETS, SETS),
    "add_up": (2, LISTS, [0, 2.5, []]),
    "multiply_out": (2, LISTS, [1, -2]),
    "numbered": (2, LISTS, [0, -3]),
    "map_": (2, [abs, operator.sub], LISTS, LISTS),
    "filter_": (2, [None, *TESTS], LISTS),
    "filterfalse": (2, [None, *TESTS], LISTS),
    "reduce": (2, [operator.sub], LISTS, [5, None]),
    "chain": (0, LISTS, LISTS),
    "chain_from_iterable": (1, NESTED),
    "count": (0, [0, 2.5], [-1, 2]),
    "repeat": (1, [7], PLACES),
    "starmap": (2, [operator.sub], NESTED),
    "takewhile": (2, TESTS, LISTS),
    "dropwhile": (2, TESTS, LISTS),
    "compress": (2, LISTS, LISTS),
    "accumulate": (1, LISTS, [None, operator.sub]),
    "islice": (2, LISTS, [None, *PLACES], [None, *PLACES]),
    "nlargest": (2, PLACES, ORDERED, [None, *TESTS]),
    "nsmallest": (2, PLACES, ORDERED, [None, *TESTS]),
    "bisect_left": (2, LISTS, ITEMS),
    "bisect_right": (2, LISTS, ITEMS),
    "median": (1, LISTS),
    "median_low": (1, LISTS),
    "median_high": (1, LISTS),
    "isclose": (2, REALS, REALS),
    "sequence_count": (2, LISTS, ITEMS),
    "sequence_index": (2, LISTS, ITEMS),
    "list_insert": (3, LISTS, PLACES, [7]),
    "dict_": (0, SOURCES),
    "dict_fromkeys": (1, LISTS, [7]),
    "dict_update": (1, DICTS, SOURCES),
    "dict_setdefault": (2, DICTS, ITEMS, [7]),
    "dict_pop": (2, DICTS, ITEMS, [None]),
    "clear": (1, [*DICTS, *SETS]),
    "has_same_items": (2, DICTS, [*DICTS, {1: 2.0}, {1: 3}, {2: 2}]),
    "groupby": (1, LISTS, [None, *TESTS]),
    "replace_items": (2, DICTS, DICTS),
    "counter": (0, [None, *SOURCES]),
    "counter_update": (1, COUNTERS, [None, *SOURCES]),
    "counter_subtract": (2, COUNTERS, SOURCES),
    "counter_most_common": (1, COUNTERS, [None, *PLACES]),
    "counter_total": (1, COUNTERS),
    "counter_elements": (1, COUNTERS),
    "combined_counters": (3, COUNTERS, COUNTERS, [1, -1]),
    "repeated_keys": (1, [{}, {2: 2, 1: 0, 3: 1}]),
    "set_remove": (2, SETS, ITEMS),
    "set_symmetric_difference_update": (2, SETS, OTHERS),
    **{f"set_{name}update": (1, SETS, OTHERS, OTHERS) for name in ("", "difference_", "intersection_")},
    **{f"set_{name}": (1, ANY_SETS, OTHERS, OTHERS) for name in ("union", "difference", "intersection")},
    **{
        f"set_{name}": (2, ANY_SETS, OTHERS)
        for name in ("symmetric_difference", "issubset", "issuperset", "isdisjoint")
    },
}
OPTIONS = {
    "accumulate": [{"initial": 0}, {"initial": 5}],
    "isclose": [{"rel_tol": 0.095}, {"abs_tol": 1}, {"rel_tol": -1}, {"abs_tol": -1}],
    "dict_": [{"more": 1}],
    "dict_update": [{"more": 1}],
}
ORIGINALS = {
    model.__name__: original
    for original, model in MODELS.items()
    if getattr(model, "__module__", None) == models.__name__
} | {
    "is_among": lambda item, values: item in values,
    "is_subset": operator.le,
    "add_up": sum,
    "multiply_out": lambda values, start: math.prod(values, start=start),
    "numbered": enumerate,
    "sequence_count": list.count,
    "sequence_index": list.index,
    "clear": operator.methodcaller("clear"),
    "replace_items": refill,
    "has_same_items": operator.eq,
    "combined_counters": lambda one, other, sign: one + other if sign > 0 else one - other,
    "repeated_keys": lambda counts: list(Counter(counts).elements()),
    **{
        name: lambda members, *rest, name=name: getattr(members, name.removeprefix("set_"))(*rest)
        for name in CALLS
        if name.startswith("set_")
    },
}


def shown(value):
    """Text that tells 1 from True, and one order of a dict from another."""
    if isinstance(value, set | frozenset):
        return type(value).__name__, sorted(value)
    if isinstance(value, tuple):
        return "tuple", [shown(item) for item in value]
    if isinstance(value, Iterator):
        return "iterator", [shown(item) for item in itertools.islice(value, 12)]
    return type(value).__name__, repr(list(value.items()) if isinstance(value, dict) else value)


def outcome(function, arguments, options):
    """The result or the kind of exception, and what became of the arguments."""
    arguments = [copy.copy(each) for each in arguments]
    try:
        result = shown(function(*arguments, **options))
    except Exception as error:
        result = type(error)
    return result, [shown(each) for each in arguments]


@pytest.mark.parametrize("name", CALLS)
def test_a_function_does_what_cpythons_does(name):
    fewest, *choices = CALLS[name]
    for size, options in itertools.product(range(fewest, len(choices) + 1), [{}, *OPTIONS.get(name, [])]):
        for arguments in itertools.product(*choices[:size]):
            ours, theirs = (
                outcome(each, arguments, options) for each in (getattr(prelude, name), ORIGINALS[name])
            )
            assert ours == theirs, (arguments, options)


@pytest.mark.parametrize(
    "use",
    [
        lambda f, values: f("any_")(values),
        lambda f, values: f("all_")(values),
        lambda f, values: f("is_among")(2, values),
        lambda f, values: list(f("takewhile")(lambda x: x < 2, values)),
        lambda f, values: next(f("dropwhile")(lambda x: x < 2, values)),
        lambda f, values: next(f("accumulate")(values, initial=0)),
        lambda f, values: list(f("compress")(values, [1])),
        lambda f, values: f("set_isdisjoint")({2}, values),
        *(
            lambda f, values, ends=ends: list(f("islice")(values, *ends))
            for ends in ([0], [2], [3, 1], [1, 3])
        ),
    ],
)
def test_an_iterator_is_read_as_far_as_cpython_reads_it(use):
    ours, theirs = iter(range(6)), iter(range(6))
    assert use(functools.partial(getattr, prelude), ours) == use(ORIGINALS.get, theirs)
    assert list(ours) == list(theirs)


def test_compared_values_are_ordered_as_by_cmp_to_key():
    ours, theirs = functools.partial(prelude.Compared, operator.sub), functools.cmp_to_key(operator.sub)
    for compare, a, b in itertools.product((operator.lt, operator.gt, operator.eq), range(2), range(2)):
        assert compare(ours(a), ours(b)) == compare(theirs(a), theirs(b))


def test_no_function_is_left_out():
    assert {name for name, _ in inspect.getmembers(prelude, inspect.isfunction) if name[0] != "_"} == set(
        CALLS
    )
