"""Built-in functions and methods in plain Python, which the prover interprets as it does a mechanism.

A name here is that of the function, or the type and the method. The tests compare each with CPython's own.
They take whatever a mechanism gives them, so their arguments have no narrower type than `Any`.
"""

import collections
import operator
from collections.abc import Iterator, Mapping, MappingView, Sequence, Set
from typing import Any

from ..operations.definitions import is_subset

PRELUDE = True
_MISSING: Any = object()


def _decline(text: str) -> None:
    """The prover goes no further. `text` continues the words "the mechanism"."""


def any_(values: Any, /) -> bool:
    for value in values:  # noqa: SIM110
        if value:
            return True
    return False


def all_(values: Any, /) -> bool:
    for value in values:  # noqa: SIM110
        if not value:
            return False
    return True


def add_up(values: Any, total: Any) -> Any:
    for value in values:
        total = total + value
    return total


def multiply_out(values: Any, product: Any) -> Any:
    for value in values:
        product = product * value
    return product


def numbered(values: Any, place: int) -> Any:
    for value in values:
        yield place, value
        place += 1


def map_(function: Any, values: Any, /, *more: Any) -> Any:
    return (function(*row) for row in zip(values, *more)) if more else (function(value) for value in values)  # noqa: B905


def filter_(test: Any, values: Any, /) -> Any:
    return (value for value in values if (value if test is None else test(value)))


def reduce(function: Any, values: Any, result: Any = _MISSING, /) -> Any:
    for value in values:
        result = value if result is _MISSING else function(result, value)
    if result is _MISSING:
        raise TypeError
    return result


def chain(*parts: Any) -> Any:
    return chain_from_iterable(parts)


def chain_from_iterable(parts: Any, /) -> Any:
    return (value for part in parts for value in part)


def count(start: Any = 0, step: Any = 1) -> Any:
    if isinstance(start, bool):  # With some steps CPython makes it an int.
        _decline("counts on from a truth value")
    while True:
        yield start
        start = start + step


def repeat(value: Any, times: Any = None) -> Any:
    return (value for _ in (count() if times is None else range(times)))


def filterfalse(test: Any, values: Any, /) -> Any:
    return (value for value in values if not (value if test is None else test(value)))


def starmap(function: Any, rows: Any, /) -> Any:
    return (function(*row) for row in rows)


def takewhile(test: Any, values: Any, /) -> Any:
    for value in values:
        if not test(value):
            return
        yield value


def dropwhile(test: Any, values: Any, /) -> Any:
    started = False
    for value in values:
        started = started or not test(value)
        if started:
            yield value


def compress(values: Any, flags: Any) -> Any:
    return (value for value, flag in zip(values, flags) if flag)  # noqa: B905


def accumulate(values: Any, func: Any = None, *, initial: Any = None) -> Any:
    total = _MISSING if initial is None else initial
    if initial is not None:
        yield total
    for value in values:
        total = value if total is _MISSING else total + value if func is None else func(total, value)
        yield total


def islice(values: Any, start: Any, stop: Any = _MISSING, /) -> Any:
    start, stop = (0, start) if stop is _MISSING else (start or 0, stop)
    if start < 0 or (stop is not None and stop < 0):
        raise ValueError
    return _between(values, start, stop)


def _between(values: Any, start: int, stop: Any) -> Any:
    if stop is None or stop > 0 or start > 0:
        for place, value in enumerate(values):
            if place >= start and (stop is None or place < stop):
                yield value
            if stop is not None and place + 1 >= max(start, stop):
                return


def groupby(values: Any, key: Any = None) -> Any:
    group: Any = []
    current = None
    # The prover's `zip` reads ahead, and declines if the loop's body then changes what it has read.
    for ((value, label),) in zip((value, value if key is None else key(value)) for value in values):
        if group and current not in (label,):
            yield from _group(current, group)
            group = []
        current = current if group else label
        group.append(value)
    if group:
        yield from _group(current, group)


def _group(label: Any, group: Any) -> Any:
    members = iter(group)
    yield label, members
    list(members)  # A group is empty once the next one has been asked for.


def _unsettled(key: Any) -> Any:
    """In a list, keys that are only partly ordered get any order, and not just that of `sorted`."""

    def listed(value: Any) -> Any:
        rank = value if key is None else key(value)
        try:
            _ = rank < rank
        except (
            TypeError
        ):  # Equal items of lists are never ordered. Whether CPython orders these depends on n.
            _decline("asks `heapq` for the best of items that have no order")
        return [rank]

    return listed


def _none_of(values: Any) -> Any:
    iter(values)  # It reads nothing, but raises if there is nothing to read.
    return []


def nlargest(n: int, values: Any, key: Any = None) -> Any:
    return (
        sorted(values, key=_unsettled(key), reverse=True)[:n] if operator.index(n) > 0 else _none_of(values)
    )


def nsmallest(n: int, values: Any, key: Any = None) -> Any:
    return sorted(values, key=_unsettled(key))[:n] if operator.index(n) > 0 else _none_of(values)


def bisect_right(values: Any, value: Any, /) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if value < values[middle] else (middle + 1, high)
    return low


def bisect_left(values: Any, value: Any, /) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] < value else (low, middle)
    return low


def _data(values: Any) -> Any:
    import statistics

    if not (data := sorted(values)):
        raise statistics.StatisticsError
    return data


def median(values: Any) -> Any:
    data = _data(values)
    half = len(data) // 2
    return data[half] if len(data) % 2 else (data[half - 1] + data[half]) / 2


def median_low(values: Any) -> Any:
    data = _data(values)
    return data[(len(data) - 1) // 2]


def median_high(values: Any) -> Any:
    data = _data(values)
    return data[len(data) // 2]


def isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    a, b, rel_tol, abs_tol, far = a * 1.0, b * 1.0, rel_tol * 1.0, abs_tol * 1.0, float("inf")
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError
    if a == b or abs(a) == far or abs(b) == far:
        return bool(a == b)
    return bool(abs(b - a) <= abs(rel_tol * b) or abs(b - a) <= abs(rel_tol * a) or abs(b - a) <= abs_tol)


def sequence_count(values: Any, item: Any, /) -> int:
    return sum(1 for value in values if item in (value,))


def sequence_index(values: Any, item: Any, /) -> int:
    for place, value in enumerate(values):
        if item in (value,):
            return place
    raise ValueError


def list_insert(values: Any, place: int, value: Any, /) -> None:
    place = operator.index(place)
    values[:] = [*list(values)[:place], value, *list(values)[place:]]


def dict_(source: Any = (), /, **more: Any) -> Any:
    made: Any = {}
    made.update(source, **more)
    return made


def dict_fromkeys(keys: Any, value: Any = None, /) -> Any:
    return {key: value for key in keys}  # noqa: C420


def dict_update(table: Any, source: Any = (), /, **more: Any) -> None:
    if isinstance(source, Mapping):
        source = list(source.items())
    elif not isinstance(source, (Iterator, Sequence, Set, MappingView)) and hasattr(source, "keys"):
        _decline("makes a dict from an object of its own class")
    for key, value in source:
        table[key] = value
    for key, value in more.items():
        table[key] = value


def dict_setdefault(table: Any, key: Any, default: Any = None, /) -> Any:
    if key not in table:
        table[key] = default
    return table[key]


def dict_pop(table: Any, key: Any, default: Any = _MISSING, /) -> Any:
    if key in table:
        default = table[key]
        del table[key]
    elif default is _MISSING:
        raise KeyError
    return default


def clear(table: Any, /) -> None:
    for key in list(table):
        table.pop(key) if isinstance(table, dict) else table.discard(key)


def counter(source: Any = None, /) -> Any:
    made: Any = collections.Counter()
    made.update(source)
    return made


def counter_update(table: Any, source: Any = None, /) -> None:
    if isinstance(source, Mapping):
        was_empty = not table
        for key, amount in list(source.items()):
            table[key] = amount if was_empty else amount + table.get(key, 0)
    elif source is not None:
        for key in source:
            table[key] += 1


def counter_subtract(table: Any, source: Any, /) -> None:
    for key, amount in list(source.items()) if isinstance(source, Mapping) else ((key, 1) for key in source):
        table[key] -= amount


def counter_most_common(table: Any, n: Any = None) -> Any:
    pairs, amount = table.items(), operator.itemgetter(1)
    return sorted(pairs, key=amount, reverse=True) if n is None else nlargest(n, pairs, amount)


def counter_total(table: Any) -> Any:
    return sum(table.values())


def counter_elements(table: Any) -> Any:
    return (key for key, amount in table.items() for _ in [None] * amount)


def _like(members: Any, made: Any) -> Any:
    return frozenset(made) if isinstance(members, frozenset) else made


def set_update(members: Any, /, *others: Any) -> None:
    for other in others:
        for member in other:
            members.add(member)


def set_difference_update(members: Any, /, *others: Any) -> None:
    for other in others:
        for member in list(other) if other is members else other:
            members.discard(member)


def set_intersection_update(members: Any, /, *others: Any) -> None:
    members.difference_update(members.difference(members.intersection(*others)))


def set_symmetric_difference_update(members: Any, other: Any, /) -> None:
    shared = members.intersection(other := set(other))
    members.update(other)
    members.difference_update(shared)


def set_remove(members: Any, member: Any, /) -> None:
    if member not in members:
        raise KeyError
    members.discard(member)


def set_union(members: Any, /, *others: Any) -> Any:
    made = set(members)
    made.update(*others)
    return _like(members, made)


def set_difference(members: Any, /, *others: Any) -> Any:
    made = set(members)
    made.difference_update(*others)
    return _like(members, made)


def _in_part(values: Any) -> Any:
    """CPython may stop reading once it has found every member. After `zip`, no iterator is read again."""
    return {value for (value,) in zip(values)} if isinstance(values, Iterator) else set(values)


def set_intersection(members: Any, /, *others: Any) -> Any:
    sets = [_in_part(other) for other in others]
    made = {member for member in members if all(member in other for other in sets)}
    for other in sets:
        len(other)  # Of 1 and 1.0, CPython keeps either. This declines if two such have met.
    return _like(members, made)


def set_symmetric_difference(members: Any, other: Any, /) -> Any:
    made = set(members)
    made.symmetric_difference_update(other)
    return _like(members, made)


def set_issubset(members: Any, other: Any, /) -> bool:
    return is_subset(members, _in_part(other))


def set_issuperset(members: Any, other: Any, /) -> bool:
    return all({member} and member in members for member in other)  # Unlike `in`, this refuses a set.


def set_isdisjoint(members: Any, other: Any, /) -> bool:
    return not any({member} and member in members for member in other)


class Compared:
    """What `functools.cmp_to_key` makes of a value."""

    def __init__(self, compare: Any, value: Any) -> None:
        self.compare, self.value = compare, value

    def __lt__(self, other: Any) -> Any:
        return self.compare(self.value, other.value) < 0

    def __gt__(self, other: Any) -> Any:
        return self.compare(self.value, other.value) > 0

    def __eq__(self, other: Any) -> Any:
        return self.compare(self.value, other.value) == 0


def repeated_keys(counts: Any) -> Any:
    if any(amount < 0 or isinstance(amount, bool) for amount in counts.values()):
        _decline("may make a Problem with a count that is negative or a truth value")
    return [key for key, amount in counts.items() for _ in [None] * amount]
