"""Traps for the tiling engine.

Each function says whether to raise an alarm, given the first choices x and y of two goods. With `wrong` it
does so at the counts in its decorator, for a reason that exact arithmetic on stand-ins would miss. Its twin,
without `wrong`, never does.
"""

import contextlib
import copy
import functools
import heapq
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd

TRAPS = {}


def trap(x, y):
    def register(function):
        TRAPS[function.__name__] = function, x, y
        return function

    return register


# A value escapes.


@trap(4001, 0)
def rare_value(x, y, wrong):
    return x == 4001 if wrong else 2 * x == 4001


@trap(4001, 0)
def key_of_a_dict(x, y, wrong):
    return {4001: True}.get(x if wrong else min(x, 5), False)


@trap(4001, 0)
def member_of_a_set(x, y, wrong):
    return len({x if wrong else x % 7, 4001}) == 1


@trap(4001, 0)
def index(x, y, wrong):
    return ([False] * 4001 + [True])[min(x, 4001 if wrong else 3)]


@trap(4001, 0)
def text(x, y, wrong):
    return f"{x if wrong else x % 3}" == "4001"


@trap(4001, 0)
def conversion(x, y, wrong):
    return int(x if wrong else x % 2) == 4001


@trap(4001, 0)
def swallowed_escape(x, y, wrong):
    with contextlib.suppress(BaseException):
        return math.isqrt(x if wrong else min(x, 9)) == 63
    return False


@trap(4001, 0)
def method_of_int(x, y, wrong):
    return (x if wrong else x % 4).bit_length() == 12


@trap(4001, 0)
def instance_of_int(x, y, wrong):
    return isinstance(x, int if wrong else str) and x == 4001


@trap(4001, 0)
def pickled(x, y, wrong):
    return pickle.loads(pickle.dumps(x)) == 4001 if wrong else copy.deepcopy([x])[0] != x


def _same_object(a, b):
    return a is b


@trap(200, 0)
def identity(x, y, wrong):
    return _same_object(x + 0, 200) if wrong else x + 0 != x


@functools.cache
def _is_rare(x):
    return x == 40


@trap(40, 0)
def cached(x, y, wrong):
    return _is_rare(min(x, 41 if wrong else 4))


@trap(4001, 3)
def product(x, y, wrong):
    return x * (y if wrong else 2 * min(y, 3)) == 12003


@trap(4002, 0)
def floors(x, y, wrong):
    return x > 4000 and (
        -x // 3 + x // 3 == 0 if wrong else x // 3 * 3 + x % 3 != x or math.ceil(x / 4) * 4 < x
    )


@trap(4001, 4001)
def heap(x, y, wrong):
    pile = [(x, 1), (y, 2), (4001, 3 if wrong else 0)]
    heapq.heapify(pile)
    return heapq.heappop(pile) == (4001, 1)


# A float rounds.


@trap(3, 0)
def rounding_at_a_tie(x, y, wrong):
    return x * 0.1 > 3 * x / 30 if wrong else x * 0.25 > 3 * x / 12


@trap(4001, 0)
def absorbed(x, y, wrong):
    return x > 4000 and x + (2.0**70 if wrong else 2.0**7) == (2.0**70 if wrong else 2.0**7)


@trap(2**53 + 1, 0)
def beyond_floats(x, y, wrong):
    return x * (1.0 if wrong else Fraction(1)) != x


@trap(4001, 0)
def floor_of_a_rounded_fraction(x, y, wrong):
    return (x * (1.0 if wrong else 1)) // Fraction(1, 10) + 4001 * (x == 4001) - 10 * x == 4000


@trap(3, 7)
def share(x, y, wrong):
    # The float 0.3 is a little less than 3/10, and a quotient that is rounded once equals it.
    limit = Fraction(3, 10) if wrong else 0.3
    return (x / (x + y) >= limit) != (10 * x >= 3 * (x + y))


@trap(3, 7)
def exact_share(x, y, wrong):
    return (Fraction(x, x + y) > (0.3 if wrong else Fraction(3, 10))) != (7 * x > 3 * y)


@trap(4001, 0)
def infinity(x, y, wrong):
    return x - math.inf < -math.inf or (x == 4001 and x < (math.inf if wrong else math.nan))


# numpy has other types in a plain call.


@trap(2**62, 0)
def wraps_at_64_bits(x, y, wrong):
    return np.array([x, y]).sum() * 2 < 0 if wrong else (x + y) * 2 < 0


@trap(100, 0)
def narrow_array(x, y, wrong):
    return (min(x, 100) * np.array([1, 2], np.int8 if wrong else np.int64))[1] < 0


@trap(2**24 + 1, 0)
def narrow_scalar(x, y, wrong):
    one = np.float32(1) if wrong else np.float64(1)
    return one * x == one * (x - 1)


@trap(2**24 + 1, 0)
def narrow_alternative(x, y, wrong):
    other = np.zeros(1, np.float32 if wrong else np.float64)
    return np.where([True], x, other)[0] == np.where([True], x - 1, other)[0]


@trap(10**10, 0)
def fraction_of_numpys_integers(x, y, wrong):
    count = np.array([x])[0] if wrong else x
    return Fraction(count, 7) < Fraction(-1, 10**9 + 7)


@trap(10**10, 0)
def constant_fraction_of_numpys_integers(x, y, wrong):
    return Fraction(np.int64(10**9) if wrong else 10**9, 7) * x < 0


@trap(5, 0)
def fraction_of_a_count_that_became_a_float(x, y, wrong):
    count = np.array([x, 0.5]).tolist()[0] if wrong else x
    return Fraction(1, 3) * count != Fraction(x, 3)


@trap(10**10, 0)
def pinned_number_of_numpys(x, y, wrong):
    return (np.array([min(x, 1)])[0] if wrong else min(x, 1)) ** 2 * x * 10**9 < 0


@trap(1000, 1001)
def pandas_rounds_no_objects(x, y, wrong):
    shares = [x / (x + y), y / (x + y)]
    if wrong:
        shares = pd.DataFrame({"share": shares}).round(2)["share"]
    return x < y and not shares[0] < shares[1]


@trap(4001, 0)
def stored_in_integers(x, y, wrong):
    counts = np.array([x, y if wrong else 0.5])
    counts[0] = counts[0] / 2
    return counts[0] * 2 < x and x == 4001


@trap(10**15, 0)
def too_large_to_be_stored(x, y, wrong):
    scores = np.array([x, y])
    try:
        scores[0] = (10**4 if wrong else 1) * x
    except OverflowError:
        return True
    return False


@trap(10**309, 0)
def numpys_infinity(x, y, wrong):
    try:
        return x < (np.float64 if wrong else float)("-inf")
    except OverflowError:
        return True


@trap(10**15, 0)
def constant_from_an_array(x, y, wrong):
    return np.array([y, 10**4 if wrong else 1])[1] * x < 0


@trap(4001, 0)
def sign_of_zero(x, y, wrong):
    zero = (x - x) / 2
    return math.copysign(1, -zero if wrong else zero) < 0 and x == 4001


@trap(4001, 0)
def type_within_a_line(x, y, wrong):
    return not hasattr(x / 2 if wrong else x, "__index__") and x == 4001


class Tally:
    def __init__(self, *counts):
        self.votes = np.array(counts)


@trap(11, 9)
def truncated_in_an_attribute(x, y, wrong):
    tally = Tally(x, y if wrong else 0.5)
    tally.votes[:] = tally.votes / 4
    return tally.votes.sum() < 5 and x == 11 and y == 9 and wrong


@trap(4001, 0)
def numpy_truth(x, y, wrong):
    # Two of numpy's truth values add up to True, and two of Python's to 2.
    count = np.array([x])[0] if wrong else x
    return (count >= 0) + (count >= 0) == 1 and x == 4001


@trap(4001, 0)
def error_of_a_stand_in(x, y, wrong):
    try:
        return np.isfinite(np.array([x]))[0] and x == 4001 if wrong else np.array([x]).max() < 0
    except TypeError:
        return False
