"""Whether a plugin is a function of its arguments alone. What is not understood counts against it."""

from dataclasses import dataclass

from auditor.plugins.trust import library
from auditor.plugins.trust.call_time import check_calls
from auditor.plugins.trust.import_time import check_imports
from auditor.plugins.trust.survey import Fault, Survey, reason_at
from auditor.plugins.voting import sorts_voters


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


def assess(function: object, noun: str = "mechanism") -> Trust:
    """Read a plugin's code, all that it can reach, and the statements that made its constants."""
    if library.built_in_name(function):
        return Trust()  # The tests put each built-in mechanism through `examine`.
    return examine(function, noun)


def examine(function: object, noun: str = "mechanism") -> Trust:
    cause = None
    try:
        survey = Survey(function)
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
    return Trust(cause, opaque, bool(cached), any(map(sorts_voters, survey.functions)))
