"""What the objects that outlive a call hold, so that CPython can show a change which the reading missed."""

import functools
import gc
import inspect
from collections import deque
from collections.abc import Iterator
from typing import Any

from auditor.plugins.trust import library
from auditor.plugins.trust.call_time import attributes_of
from auditor.plugins.trust.survey import KEEPS_STATE, Place, Survey, reason_at

_COLLECTIONS = (list, tuple, set, frozenset, deque)


class Snapshot:
    """The state that a survey found. It keeps each object alive, so no `id` comes to mean another."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        members = [item for each, _, _ in survey.state for item in attributes_of(each).items()]
        self._lazy = {key for key, each in members if isinstance(each, functools.cached_property)}
        """The attributes that fill up as a cache does."""
        self._held: dict[int, tuple[object, list[object], str, Place | None]] = {}
        self._extend()

    def change(self) -> str | None:
        """Why the mechanism is not trusted, if an object has changed since it was first seen."""
        for value, before, name, place in self._held.values():
            now = self._parts(value, self._lazy)
            if len(now) != len(before) or not all(map(_is_same, before, now)):
                return reason_at(place, f"changes `{name}`, {KEEPS_STATE}")
        self._extend()
        return None

    def _extend(self) -> None:
        """Take in what is new. A cache may fill up, but what it has handed out must then stay as it is."""
        survey = self._survey
        waiting = deque(survey.state)
        for cache, name, place in survey.caches:
            waiting += ((each, f"{name}(...)", place) for each in _kept_by(cache))
        known = {id(each) for each, _, _ in survey.state if not library.is_pure(each)}
        visited = set()
        while waiting:
            value, name, place = waiting.popleft()
            is_data = isinstance(value, (dict, *_COLLECTIONS)) or library.is_array(value)
            if id(value) in visited or not (is_data or id(value) in known or id(type(value)) in known):
                continue
            visited.add(id(value))
            if id(value) not in self._held:
                self._held[id(value)] = value, self._parts(value, self._lazy), name, place
            if not inspect.ismodule(value):  # The survey has picked the members that the code uses.
                parts = self._parts(value, set())
                waiting += ((each, name, place) for each in parts if type(each) not in library.VALUES)

    @staticmethod
    def _parts(value: Any, skipped: set[str]) -> list[object]:
        """What an object holds directly. Python keeps its own records under `__names__` and `_names_`."""
        if library.is_array(value):
            return [str(value.shape), value.tobytes()]
        parts = list(value) if isinstance(value, _COLLECTIONS) else []
        for key, each in (*attributes_of(value).items(), *(value.items() if isinstance(value, dict) else ())):
            is_record = isinstance(key, str) and (key in skipped or key[:1] == key[1:][-1:] == "_")
            if not (is_record or inspect.ismodule(each)):
                parts += key, each
        return parts


def _is_same(one: object, other: object) -> bool:
    return one is other or (type(one) is type(other) and type(one) in library.VALUES and one == other)


def _kept_by(cache: Any) -> Iterator[object]:
    """The results in a functools cache. One with a size limit holds them itself, ahead of its table."""
    own = vars(cache)
    held = [each for each in gc.get_referents(cache) if each is not own]
    table = next((each for each in reversed(held) if type(each) is dict), {})
    yield from (each for each in held if each is not table)
    yield from table.values()
