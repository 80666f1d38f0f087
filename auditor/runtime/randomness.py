"""Noticing that a mechanism draws from the global generators of `random` and `numpy.random`.

A mechanism that seeds a generator itself leaves it in the same state each time that the same calls
are repeated. One that does not leaves it somewhere new.
"""

import random

import numpy as np

DRAWS = "the mechanism draws unseeded random numbers, so its answers are only a sample"


def generator_states() -> object:
    state = np.random.get_state()
    return random.getstate(), state[1].tobytes(), state[2:]  # type: ignore[index]
