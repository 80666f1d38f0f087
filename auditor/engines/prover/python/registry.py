"""The register of models: functions of the prover's that stand for those of a library."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from .machine import each

MODELS: dict[Hashable, Callable[..., Any]] = {}
"""For a library function, ours that stands for it."""
ALWAYS_MODELLED: set[Hashable] = set()
"""Those that are not left to CPython even on plain values, since they print or never end."""

F = TypeVar("F", bound=Callable[..., Any])


def models(*functions: Any, always: bool = False) -> Callable[[F], F]:
    def register(model: F) -> F:
        MODELS.update(dict.fromkeys(functions, model))
        ALWAYS_MODELLED.update(functions if always else ())
        return model

    return register


def by_cases(model: F) -> F:
    """Let a model see one case of its first argument at a time."""

    @functools.wraps(model)
    def wrapper(first: Any, /, *rest: Any, **options: Any) -> Any:
        return each(first, lambda case: model(case, *rest, **options))

    return wrapper  # type: ignore[return-value]
