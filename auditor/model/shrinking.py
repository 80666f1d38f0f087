"""Making an example small: by taking simpler neighbours, or by bisecting on its size."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import TypeVar

T = TypeVar("T")


class NoExample(Enum):
    """Why an attempt brought back no example."""

    IMPOSSIBLE = "there is none within the bound"
    UNKNOWN = "the attempt gave up"


def simplest(example: T, simpler: Callable[[T], Iterable[T]], works: Callable[[T], object]) -> T:
    """Move to the first of `simpler(example)` that works, again and again, until none does."""
    while (found := next(filter(works, simpler(example)), None)) is not None:
        example = found
    return example


def smaller_examples(
    example: T,
    size: Callable[[T], int],
    attempt: Callable[[int], T | NoExample],
    *,
    low: int = 1,
    patience: int = 1,
) -> Iterator[tuple[T, bool]]:
    """Ever smaller examples by bisection, each with whether it is shown to be the smallest.

    `attempt(bound)` looks for an example of at most that size, and none is smaller than `low`.
    Each example is yielded at once, so a caller who runs out of time keeps the best so far. The
    last value repeats the best one with the final word. The search ends early once `patience`
    attempts have given up.
    """
    shown = low  # No example is smaller than this. `low` also moves past the attempts that gave up.
    while low < size(example) and patience:
        middle = (low + size(example)) // 2
        found = attempt(middle)
        if not isinstance(found, NoExample):
            example = found
            yield example, False
        elif found is NoExample.IMPOSSIBLE:
            low = shown = middle + 1
        else:
            low, patience = middle + 1, patience - 1
    yield example, shown >= size(example)


def least(low: int, high: int, holds: Callable[[int], object]) -> int:
    """The least number of low..high that passes a test, given that `high` does.

    If larger numbers may fail again, it is still one that passes and is `low` or follows one that fails.
    """
    *_, (found, _) = smaller_examples(
        high, int, lambda bound: bound if holds(bound) else NoExample.IMPOSSIBLE, low=low
    )
    return found
