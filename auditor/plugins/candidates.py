"""Which member of a module is meant, when the user names only the module."""

import gc
import inspect
from collections.abc import Iterable, Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

from auditor.model.mechanism import Mechanism
from auditor.model.spec import Spec, accepts


def own_functions(module: ModuleType) -> dict[str, Any]:
    """The public functions that the module defines."""
    return {
        key: value
        for key, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__ and not key.startswith("_")
    }


def candidates(module: ModuleType, plugins: Mapping[str, Any], arguments: int) -> list[str]:
    """The members that could be meant, given the module's plugins and how many arguments one takes.

    A plugin that the module's own code defines is meant. One that it imports or builds is meant only
    if the module has no code of its own that could be meant instead: a verdict on the imported
    plugin would otherwise pass for a verdict on that code.
    """
    if own := [key for key, plugin in plugins.items() if _home(plugin) == module.__name__]:
        return own
    evident = plugins or own_functions(module)
    parts = _parts(evident.values(), module)
    # A function that made a part, as `scoring` does in `from_voting_rule(scoring(2))`, is a helper too.
    makers = {part.__qualname__.partition(".")[0] for part in parts.values() if _is_own(part, module)}

    def is_rival(key: str, value: Any) -> bool:
        if key.startswith("_") or id(value) in parts or isinstance(value, type | Mechanism | Spec):
            return False
        if not callable(value) or not accepts(value, *[None] * arguments) or key in makers:
            return False
        return any(
            _is_own(part, module) or any(part is plugin for plugin in plugins.values())
            for part in _parts([value], module).values()
        )

    return [*evident, *(key for key, value in list(vars(module).items()) if is_rival(key, value))]


def _home(plugin: Any) -> str | None:
    function = getattr(plugin, "function", None) or getattr(plugin, "statement", None)
    return getattr(function, "__module__", None)


def _is_own(value: object, module: ModuleType) -> bool:
    return type(value) is FunctionType and value.__globals__ is vars(module)


def _parts(roots: Iterable[Any], module: ModuleType) -> dict[int, Any]:
    """By id, the roots and all that they hold or call. Other modules' globals are not entered."""
    found: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if id(value) in found:
            continue
        found[id(value)] = value
        if type(value) is FunctionType:
            waiting += [value.__closure__, value.__defaults__, value.__kwdefaults__]
            if _is_own(value, module):
                waiting += map(vars(module).get, _names(value.__code__))
        elif isinstance(value, type):
            waiting += vars(value).values() if value.__module__ == module.__name__ else ()
        elif not isinstance(value, ModuleType):
            waiting += gc.get_referents(value)
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
