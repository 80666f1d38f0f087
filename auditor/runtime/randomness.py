"""Noticing that a mechanism draws unseeded random numbers. Use this inside a sandbox only.

A mechanism that seeds a generator itself leaves it in the same state each time that the same calls
are repeated. One that does not leaves it somewhere new, or asks the system for more entropy.
"""

import gc
import os
import pickle
import random
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

DRAWS = "the mechanism draws unseeded random numbers, so its answers are only a sample"

_ENTROPY: Counter[str] = Counter()


def generator_states() -> object:
    """A value that changes whenever a random number is drawn."""
    _count_entropy()
    return [pickle.dumps(generator) for generator in _generators()], _ENTROPY.total()


@cache
def _generators() -> list[object]:
    """Every generator that outlives a call: the global ones, and those in the user's variables."""
    np.random.get_state()  # numpy loads its generators on first use.
    kinds = (random.Random, np.random.RandomState, np.random.Generator)
    everything = (each for each in gc.get_objects() if issubclass(type(each), kinds))
    return [each for each in everything if not isinstance(each, random.SystemRandom)]


@cache
def _count_entropy() -> None:
    """A generator that is made within a call is gone afterwards, but its seed came through one of these."""

    def counted(function: Callable[..., Any], arguments_with_seed: int) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **options: Any) -> Any:
            given = [each for each in (*arguments, *options.values()) if each is not None]
            _ENTROPY["uses"] += len(given) < arguments_with_seed
            return function(*arguments, **options)

        return wrapper

    os.urandom = vars(random)["_urandom"] = counted(os.urandom, 2)
    random.Random.seed = counted(random.Random.seed, 2)  # type: ignore[method-assign]
