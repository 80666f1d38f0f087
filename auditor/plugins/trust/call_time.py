"""Faults in what a plugin does when it is called: the objects that it starts from go into a `Flow`."""

import dataclasses
import enum
import functools
import inspect
import types
from collections.abc import Iterator, Mapping
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.problem import Problem
from auditor.plugins.trust import library, reader, results
from auditor.plugins.trust.facts import UNSTEADY, Facts, Kind, of_object, union
from auditor.plugins.trust.flow import PASSED, Flow, Unit
from auditor.plugins.trust.source import blocks, definitions
from auditor.plugins.trust.survey import CACHE, Fault, Survey


def check_calls(survey: Survey) -> None:
    """Raise the first `Fault` in the functions of a survey."""
    _check_cache_keys(survey)
    units = {
        function: Unit(function.__code__.co_filename, definitions(function), outer, survey.blamed[function])
        for function, outer in survey.functions.items()
    }
    for function, unit in units.items():
        if not unit.nodes:
            return _check_without_source(survey, function)
    flow = Flow(units.values())
    for value in survey.seen.values():
        flow.known[PASSED] |= union(of_object(each, "an argument") for each in _bound_arguments(value))
        for key, member in attributes_of(value).items():
            # Attributes are matched by name, and `problem.rankings` is not a helper module's function.
            is_namesake = inspect.ismodule(value) and inspect.isfunction(member) and hasattr(Problem, key)
            if survey.uses(key) and not is_namesake:
                label = f"{value.__name__}.{key}" if inspect.ismodule(value) else key
                flow.known["attribute", key] |= of_object(member, label)
    for method, facts in _methods_of_shared_objects(survey):
        if method in units and method.__code__.co_argcount:
            flow.known[units[method], method.__code__.co_varnames[0]] |= facts
    cached = [cache.__wrapped__ for cache, _, _ in survey.caches]
    cached += [each.func for each in survey.seen.values() if isinstance(each, functools.cached_property)]
    for cache, name, place in survey.caches:
        inner = inspect.unwrap(cache.__wrapped__, stop=lambda each: not isinstance(each, Mechanism | CACHE))
        is_read = inner in units or library.home_of(inner) == "math" or survey.is_vouched_for(inner)
        if not (is_read or getattr(inner, "__name__", "") in results.VALUE_FUNCTIONS):
            raise Fault(place, f"keeps the cache `{name}`, whose results may change. Cache your own function")
    rule = inspect.unwrap(survey.start, stop=lambda each: not isinstance(each, Mechanism | CACHE))
    for function, unit in units.items():
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        defaults = dict(zip(reversed(names), reversed(function.__defaults__ or ()), strict=False))
        for key, value in (defaults | (function.__kwdefaults__ or {})).items():
            flow.known[unit, key] |= of_object(value, key)
        flow.cached.update(unit.nodes if function in cached else ())
        flow.callbacks.update(unit.nodes if id(function) in survey.held else ())
        flow.entries.update(unit.nodes if function is rule else ())
    return reader.check(flow)


def _check_cache_keys(survey: Survey) -> None:
    """A cache is harmless only if equal arguments are alike in every way, which a class can undo."""
    for kind, _, _ in survey.state if survey.caches else ():
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        equality = vars(kind).get("__eq__") if isinstance(kind, type) else None
        if equality in survey.functions or not all(field.compare for field in fields):
            _, name, place = survey.caches[0]
            text = f"keeps the cache `{name}`, which may confuse two objects that are equal but not alike"
            raise Fault(place, f"{text}. Cache on numbers and tuples, and define no equality of your own")


def attributes_of(value: Any) -> Mapping[str, Any]:
    """The attributes that a user's object holds itself, whether in a dict, in slots or as a named tuple."""
    is_library = (
        library.is_known_module(value.__name__) if inspect.ismodule(value) else library.is_pure(value)
    )
    if is_library or isinstance(value, Mechanism):
        return {}
    found = dict(getattr(value, "__dict__", {}))
    if isinstance(value, enum.Enum):
        found["value"] = value._value_
    if isinstance(value, tuple):
        found |= dict(zip(getattr(value, "_fields", ()), value, strict=False))
    for kind in type(value).__mro__ if hasattr(value, "__slots__") else ():
        slots = [key for key, each in vars(kind).items() if isinstance(each, types.MemberDescriptorType)]
        found |= {key: getattr(value, key) for key in slots if hasattr(value, key)}
    return found


def _bound_arguments(value: Any) -> list[Any]:
    """What a ready-made callable will pass on to the function inside it."""
    if isinstance(value, functools.partial):
        return [*value.args, *value.keywords.values()]
    is_method = isinstance(value, types.BuiltinMethodType) and not library.is_pure(value)
    return [value.__self__] if is_method else []


def _methods_of_shared_objects(survey: Survey) -> Iterator[tuple[types.FunctionType, Facts]]:
    """The functions whose first argument outlives the call, with the facts about that argument."""
    for value, name, _ in survey.state:
        is_class = isinstance(value, type)
        for kind in (value if is_class else type(value)).__mro__:
            for key, member in vars(kind).items() if not library.is_transparent(kind) else ():
                takes_it = isinstance(member, classmethod) or not (
                    is_class or isinstance(member, staticmethod)
                )
                if takes_it and key not in ("__init__", "__post_init__"):
                    for link in ("__func__", "fget", "func", "__wrapped__"):
                        member = getattr(member, link, member)
                    if isinstance(member, types.FunctionType):
                        yield member, of_object(value, "self" if name == "the function" else name)


def _check_without_source(survey: Survey, function: types.FunctionType) -> None:
    """Bytecode does not show what flows where, so the mere means of a fault count as one."""
    advice = "and its source cannot be read to rule that out. Put it in a file, and load that again"
    start = function.__code__.co_filename, function.__code__.co_firstlineno
    for value, name, place in (*survey.caches, *survey.state):
        is_data = not isinstance(value, type | types.ModuleType | types.FunctionType)
        if (survey.writes and is_data) or survey.sets_attributes:
            raise Fault(place or start, f"may change `{name}`, {advice}")
    if any(library.makes_generator(each) or library.global_generator(each) for each in survey.seen.values()):
        raise Fault(start, f"may draw random numbers without a seed, {advice}")
    code = [block for each in survey.functions for block in blocks(each.__code__)]
    used = [each for outer in survey.functions.values() for each in outer.values() if not callable(each)]
    used += [each for block in code for each in block.co_consts[1:] if not isinstance(each, types.CodeType)]
    facts = union(of_object(each, "") for each in used if not isinstance(each, types.ModuleType))
    kinds = {fact.kind for fact in facts if fact.path or fact.kind not in UNSTEADY}
    if Kind.UNORDERED in kinds or (kinds & UNSTEADY and survey.makes_sets):
        raise Fault(start, f"may go through a set of text or None, {advice}")
