"""Ballots that are already in Python: plain lists, and the profiles of preflibtools and pref_voting."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import groupby
from typing import Any

from auditor.ballots.draft import Draft, Mark
from auditor.ballots.names import key
from auditor.ballots.source import Source
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.profile import Profile

Runs = Iterable[tuple[Any, Any]]


def from_object(value: Any, names: Sequence[str] | None) -> Draft:
    draft = Draft(Source("", unit="entry"), "rankings from Python")
    if isinstance(names, str):
        raise InputError(f"names is a list with one name for each good, got {names!r}")
    # The two libraries are told by their attributes, since neither need be installed.
    if hasattr(value, "multiplicity") and hasattr(value, "orders"):
        draft.layout = "a preflibtools instance"
        if sum(value.multiplicity.values()) != value.num_voters:
            raise draft.error(
                "the orders do not add up to num_voters. "
                "preflibtools drops repeated lines: pass the file's path"
            )
        _from_library(draft, value.alternatives_name, value.multiplicity.items(), names)
    elif hasattr(value, "rankings_counts") and hasattr(value, "cmap"):
        draft.layout = "a pref_voting profile"
        rankings, counts = value.rankings_counts
        labels = {each: value.cmap[each] for each in value.candidates}
        _from_library(draft, labels, zip(map(_tiers, rankings), counts, strict=True), names)
    else:
        add_runs(draft, _runs(getattr(value, "profile", value)), names)
    return draft


def add_runs(draft: Draft, runs: Runs, names: Sequence[str] | None) -> None:
    """Add (ranking, count) pairs. Goods are all numbers from 1 or all names, and an inner list is a tie."""
    if names is not None:
        draft.declare([str(name) for name in names])
    kinds: set[bool] = set()
    highest = 0

    def good(value: Any, place: int) -> int:
        nonlocal highest
        kinds.add(isinstance(value, str))
        if len(kinds) > 1:
            raise InputError(f"the rankings mix names and numbers, at {value!r}")
        if isinstance(value, str):
            if not value.strip():
                raise InputError("a name is empty")
            if names is None:
                return draft.good(value, place)
            if key(value) not in draft.keys:
                raise unknown_name("good", value, names)
            return draft.keys[key(value)]
        number = whole_number("a good that has no name", value)
        if names is not None and number > len(names):
            raise InputError(f"{number} is not a good: the goods are 1..{len(names)}")
        highest = max(highest, number)
        return number

    for place, (ranking, count) in enumerate(runs, 1):
        try:
            if isinstance(ranking, str | bytes | Set | Mapping) or not isinstance(ranking, Iterable):
                raise InputError(f"a ranking is a list of goods, best first; got {reprlib.repr(ranking)}")
            marks: list[Mark] = [
                tuple(good(each, place) for each in mark)
                if isinstance(mark, list | tuple | Set)
                else good(mark, place)
                for mark in ranking
            ]
            draft.add(place, whole_number("a count", count, minimum=0), marks)
        except InputError as error:
            raise draft.error(str(error), place) from None
    if len(draft.rows) > 1 and all(
        [*map(type, row.marks), row.agents] == [tuple, int, 1] for row in draft.rows
    ):
        raise draft.error(
            "each entry looks like a ranking and its count. Give counts in a mapping, or in JSON as "
            '{"ranking": [1, 2], "count": 3}. For a tie and then one good, write [[1, 2], [3]]',
            1,
        )
    if names is None and highest:
        draft.check_size(highest)
        draft.declare([str(j) for j in range(1, highest + 1)])


def _runs(value: Any) -> Runs:
    if isinstance(value, Profile):
        return value.runs
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise InputError(f"ballots are a path, a list of rankings or a profile; got {reprlib.repr(value)}")
    return ((ranking, 1) for ranking in value)


def _tiers(ranking: Any) -> list[list[Any]]:
    """A ranking of pref_voting, which is an array of candidates or has a map from them to ranks."""
    if not hasattr(ranking, "rmap"):
        return [[each] for each in ranking]
    rank = ranking.rmap.get
    return [list(tier) for _, tier in groupby(sorted(ranking.rmap, key=rank), key=rank)]


def _from_library(draft: Draft, labels: Mapping[Any, Any], runs: Runs, names: Sequence[str] | None) -> None:
    numbers = {each: j for j, each in enumerate(sorted(labels), 1)}
    if names is not None and len(names) != len(numbers):
        raise InputError(f"there are {len(numbers)} goods, but {len(names)} names")
    try:
        numbered = [([[numbers[each] for each in tier] for tier in order], count) for order, count in runs]
    except KeyError as error:
        raise draft.error(f"{error} is ranked, but is not among the alternatives") from None
    add_runs(draft, numbered, names or [labels[each] for each in numbers])
