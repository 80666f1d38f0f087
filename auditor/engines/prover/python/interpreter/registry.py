"""The register of models: functions of the prover's that stand for those of a library.

A model takes the run and then the arguments of the call. A function of a prelude takes only the arguments.
"""

import functools
from collections.abc import Callable, Hashable
from typing import TypeVar

from ..machine.run import Run
from ..values.kinds import Value

Model = Callable[..., Value]
MODELS: dict[Hashable, Model] = {}
ALWAYS_MODELLED: set[Hashable] = set()
"""Those that are not left to CPython even on plain values, since they print, never end or keep code."""

F = TypeVar("F", bound=Model)


def models(*functions: Hashable, always: bool = False) -> Callable[[F], F]:
    def register(model: F) -> F:
        MODELS.update(dict.fromkeys(functions, model))
        ALWAYS_MODELLED.update(functions if always else ())
        return model

    return register


def by_cases(model: Model) -> Model:
    """Let a model see one case of its first argument at a time."""

    @functools.wraps(model)
    def wrapper(run: Run, first: Value, /, *rest: Value, **options: Value) -> Value:
        return run.each(first, lambda case: model(run, case, *rest, **options))

    return wrapper
