"""Whether a plugin is a function of its arguments alone. What is not understood counts against it."""

import importlib.util
import inspect
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from auditor.model.errors import InputError
from auditor.plugins.trust import library
from auditor.plugins.trust.call_time import check_calls
from auditor.plugins.trust.import_time import check_imports
from auditor.plugins.trust.survey import Fault, Survey, reason_at
from auditor.plugins.voting import sorts_voters

Modules = str | Iterable[str] | None


@dataclass(frozen=True)
class Trust:
    """What is known about one plugin. It is plain data, so it can be sent to any worker."""

    cause: str | None = None
    """The line that may make its answer depend on something else, and how. None if it is trusted."""
    opaque: str | None = None
    """Why it might tell a stand-in for a number from a real one, as `type` and numpy can."""
    caches: bool = False
    """Whether it has a cache, which could be keyed on the identity of a problem."""
    sorts_voters: bool = False
    """Whether it sorts the rankings for a voting rule, which then cannot show that it needs their order."""
    libraries: frozenset[str] = frozenset()
    """The packages that it reaches, outside the standard library."""
    modules: tuple[str, ...] = ()
    """The modules that must be taken on trust for it. If there is a `cause`, they have not been."""
    reaches_state: bool = field(default=False, compare=False)
    """Whether it reaches anything that a call could change, and so is worth a trial."""

    def with_other(self, other: "Trust") -> "Trust":
        """What is known of a function that calls both plugins, and adds no effect of its own."""
        worse = [each for each in (self, other) if each.cause] or [self, other]
        return Trust(
            self.cause or other.cause,
            self.opaque or other.opaque,
            self.caches or other.caches,
            self.sorts_voters or other.sorts_voters,
            self.libraries | other.libraries,
            tuple(dict.fromkeys(name for each in worse for name in each.modules)),
            self.reaches_state or other.reaches_state,
        )


def module_names(given: Modules) -> tuple[str, ...]:
    """The value of the option `trust`, once each name is known to be that of a module."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for name in names if given is not None else ():
        is_name = isinstance(name, str) and all(map(str.isidentifier, name.split(".")))
        package = str(name).partition(".")[0]
        if not is_name or not (package in sys.modules or importlib.util.find_spec(package)):
            raise InputError(f"--trust takes the name by which a module is imported, and {name!r} is none")
    return () if given is None else tuple(dict.fromkeys(map(str, names)))


def assess(function: object, noun: str = "mechanism", trusted: tuple[str, ...] = ()) -> Trust:
    """Read a plugin's code, all that it can reach, and the statements that made its constants."""
    if library.built_in_name(function):
        return Trust()  # The tests put each built-in mechanism through `examine`.
    found = examine(function, noun)
    if not found.cause:
        return found
    if trusted and not (found := examine(function, noun, trusted)).cause:
        needed = _needed(function, trusted)
        return replace(examine(function, noun, needed), modules=needed)
    # Say which modules would help, other than those whose risks are known.
    strangers = sorted(name for name in found.libraries if not library.is_scientific(name))
    if strangers and not examine(function, noun, (*trusted, *strangers)).cause:
        return replace(found, modules=_needed(function, (*trusted, *strangers)))
    return found


def _needed(function: object, trusted: tuple[str, ...]) -> tuple[str, ...]:
    for name in trusted:
        others = tuple(each for each in trusted if each != name)
        trusted = others if others and not examine(function, "", others).cause else trusted
    return trusted


def examine(function: object, noun: str = "mechanism", trusted: tuple[str, ...] = ()) -> Trust:
    cause = None
    try:
        survey = Survey(function, trusted)
        if survey.fault:
            raise survey.fault
        check_calls(survey)
        check_imports(survey)
    except Fault as fault:
        cause = reason_at(fault.place, fault.text, noun)
    except RecursionError:
        deep = reason_at(None, "is nested too deeply to be read. Use shorter expressions", noun)
        return Trust(deep, deep)
    cached = [reason_at(place, f"keeps the cache `{name}`", noun) for _, name, place in survey.caches]
    opaque = cause or survey.objection or next(iter(cached), None)
    reaches_state = survey.sets_attributes or not all(
        inspect.isfunction(each) or inspect.ismodule(each) or library.is_pure(each)
        for each, _, _ in survey.state
    )
    sorts = any(map(sorts_voters, survey.functions))
    return Trust(cause, opaque, bool(cached), sorts, survey.libraries(), reaches_state=reaches_state)
