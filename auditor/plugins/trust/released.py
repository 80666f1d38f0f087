"""Our own code as the first release had it, which the digests in its checkpoints include.

A digest should speak of the user's code and data alone. But that release also took in the code of a
built-in mechanism, and of the functions that stand for a saved table or a voting rule. So a digest still
takes in that code, as it was then, and no edit of ours can change it. None of it is ever run as a
mechanism. It must stay as it is, down to the line breaks, which show in the bytecode.
"""

import functools
from types import CodeType
from typing import Any

from auditor.plugins.trust.source import blocks

BUILT_IN = {
    "ffedc113ef5c0408e90e57b42e596a2f4dbbfffa5edfdcd022ba01b95acdbae8": "best-stable",
    "627b2fc44483167b2bd68799271b1accdb398af9ed92c2fe097e7b6496dbefd3": "dictator",
    "62a402d8da85734ca74b68be53501d216021a735e0a1fa32e1e45720cfdc863b": "greedy",
    "a364159da3eac316bbdc71ff818fc293817b886805f6f45f3e867536028034c1": "greedy-repair",
    "eec3749d2c5ce976c0dd75100eb7c0c55a7b940e7626616d33033b5d9b3a73e8": "largest-stable",
    "dbb24d1dff51ac99a4669fcdaa4eed115ef13f54fd8056daa86b7a392d9013b0": "majority",
    "6e2342d53b57d55138cac0f2559a2158b66faf953023b9c3f005902324403a55": "popular",
    "00b090c41b2b9218243b2b29c7e89abeec74ce11a573e476bc16475e9e315cf3": "quorum",
    "7f23c864ece303ac5f20b5c84c4a3c256dc8f9984969ec76e3f1fbe47d18c1fd": "small-menu",
    "d005db4cfba55f2941f8e6cdb8c4f11181f08bcd9c63831e9014c9b05c5b33b9": "smallest-stable",
    "33d87435358de5116657a30acea4091f45b552905c07e78e040330ae01c39235": "structured",
}
"""The first release knew a built-in mechanism by a digest of its code. These are those, on Python 3.11."""

_TABLE = """
_MENUS = tuple(frozenset(j + 1 for j in range(8) if mask >> j & 1) for mask in range(256))
class InputError(Exception): ...
class Table:
    def as_mechanism(cell, menus, place_of, refusal):
        def look_up(problem):
            inside = (len(problem.goods), problem.n, problem.t, problem.u) == cell
            if not inside or (place := place_of(problem)) is None:
                raise InputError(refusal)
            return _MENUS[menus[place]]
def _place_by_counts(n, steps):
    def place_of(problem):
        place = total = 0
        for ranking, weights, rest in steps:
            total += problem.count(ranking)
            if total == n:
                return place + rest
            if weights:
                place += weights[total]
        return None
def _place_by_order(digits):
    def place_of(problem):
        place = 0
        for ranking in problem.rankings:
            if ranking not in digits:
                return None
            place = place * len(digits) + digits[ranking]
        return place
"""
_VOTING = """
import operator
from collections.abc import Iterable, Mapping
MAX_GOODS_TO_COUNT = 7
def all_rankings(): ...
def from_voting_rule(elect, sort, ties):
    def lifted(problem):
        if problem.n < problem.t:
            return set()
        answer = elect(_sorted_rankings(problem) if sort else list(problem.rankings), problem.goods)
        if answer is None or isinstance(answer, str | bytes | Mapping):
            return answer
        winners = list(answer) if isinstance(answer, Iterable) else [answer]
        if any(isinstance(winner, bool | float) or winner not in problem.goods for winner in winners):
            return winners
        used = [good for good in problem.goods if good in winners and problem.demand(good) >= problem.t]
        return set(used if ties == "all" else used[:1])
def _sorted_rankings(problem):
    g, n = len(problem.goods), operator.index(problem.n)
    if g > MAX_GOODS_TO_COUNT:
        return sorted(problem.rankings)
    rankings = []
    for ranking in all_rankings(g, "truncated"):
        rankings += [ranking] * operator.index(problem.count(ranking))
        if len(rankings) == n:
            break
    return sorted(rankings)
def _from_function(rule, wants_goods):
    lambda rankings, _: rule(rankings)
    lambda rankings, goods: rule(rankings, goods=goods) if wants_goods else rule(rankings)
def _from_pref_voting(Profile, ProfileWithTies, method):
    def elect(rankings, goods):
        if all(len(ranking) == len(goods) for ranking in rankings):
            profile = Profile([[good - 1 for good in ranking] for ranking in rankings])
        else:
            places = [{good - 1: place for place, good in enumerate(ranking, 1)} for ranking in rankings]
            profile = ProfileWithTies(places, candidates=[good - 1 for good in goods])
            profile.use_extended_strict_preference()
        winners = method(profile)
        return None if winners is None else [winner + 1 for winner in winners]
"""
_FILES = {
    "4a79da06e24733bca119d90a8a5e2c96b39fab77afc3fe5a1451d685da0b79f0": _TABLE,
    "bcfb042f4050daadab931283c7f764045341347b72ced3ddb629abe6afabd08d": _VOTING,
}
"""By the SHA-256 of the whole file, which a digest includes too."""


def code_of(code: CodeType) -> tuple[CodeType, bytes, dict[str, Any]] | None:
    """The released code with this name and closure, the digest of its file, and its globals."""
    return _functions().get((code.co_qualname, code.co_freevars))


@functools.cache
def _functions() -> dict[object, tuple[CodeType, bytes, dict[str, Any]]]:
    found: dict[object, tuple[CodeType, bytes, dict[str, Any]]] = {}
    for digest, text in _FILES.items():
        namespace = {"__name__": __name__}
        exec(module := compile(text, __file__, "exec"), namespace)
        for code in blocks(module):
            if code.co_name != "all_rankings":  # It lay in another package, and counted by its name.
                found[code.co_qualname, code.co_freevars] = code, bytes.fromhex(digest), namespace
    return found
