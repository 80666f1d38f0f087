"""The errors that users are meant to see, and helpers that word them."""

import difflib
import operator
from collections.abc import Iterable
from typing import Any


class AuditorError(Exception):
    """The base of every error that the auditor raises on purpose."""


class InputError(AuditorError, ValueError):
    """Bad usage or bad input. The message names the cause."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, with the nearest known one or else all of them."""
    choices = sorted(known)
    near = difflib.get_close_matches(name.lower(), choices, n=1) or [
        choice for choice in choices if name and choice.startswith(name.lower())
    ]
    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(choices)}."
    return InputError(f"unknown {kind} {name!r}. {hint}")


def whole_number(name: str, value: Any, *, minimum: int = 1) -> int:
    """`value` as a plain int, refusing booleans, floats and anything below `minimum`."""
    if isinstance(value, bool) or not hasattr(type(value), "__index__"):
        raise InputError(f"{name} must be a whole number, got {value!r}")
    number = operator.index(value)
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, got {number}")
    return number
