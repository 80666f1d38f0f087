"""Lifting a voting rule, plain or from `pref_voting`, to a mechanism."""

import contextlib
import inspect
import operator
import sys
from collections.abc import Callable, Iterable, Mapping
from itertools import permutations
from types import FunctionType
from typing import Any, Literal

from auditor.model.errors import InputError, unknown_name
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Ranking
from auditor.model.problem import Problem
from auditor.model.spec import plugin_name

Elect = Callable[[list[Ranking], tuple[int, ...]], Any]

MAX_GOODS_TO_COUNT = 7
"""Above this, asking for the count of every ranking costs more than reading the agents' order."""

_IGNORE_ORDER = frozenset(
    (  # noqa: SIM905
        # These read only how many voters prefer one candidate to another.
        "banks beat_path beta_uncovered_set condorcet consensus_builder copeland gocha iterated_removal_cl "
        "leximax llull loss_trimmer minimax minimax_support MWSL ranked_pairs ranked_pairs_tb "
        "ranked_pairs_with_test raynaud river river_tb river_with_test simple_stable_voting "
        "simplified_dodgson slater split_cycle stable_voting top_cycle uc_bordes uc_fish uc_gill "
        "uc_mckelvey weak_condorcet weighted_covering "
        # These add up whole numbers over the voters, and break any tie by the candidates' numbers.
        "absolute_majority anti_plurality baldwin baldwin_put baldwin_tb benham benham_put benham_tb blacks "
        "borda borda_for_profile_with_ties bottom_two_runoff_instant_runoff "
        "bottom_two_runoff_instant_runoff_put bucklin condorcet_irv condorcet_irv_put condorcet_plurality "
        "coombs coombs_put coombs_tb copeland_global_borda copeland_global_minimax copeland_local_borda "
        "copeland_local_minimax daunou dowdall instant_runoff instant_runoff_for_truncated_linear_orders "
        "instant_runoff_put instant_runoff_tb kemeny_young knockout pareto plurality "
        "plurality_with_runoff_put positive_negative_voting simplified_bucklin smith_irv smith_irv_put "
        "smith_minimax strict_nanson superior_voting weak_nanson woodall"
    ).split()
)
"""The functions of `pref_voting` that are known to ignore the order of the voters, as of version 1.18.

Sorting the voters for any other would audit a different rule. Plurality Veto lets them act in turn, the
`_zt` methods break ties by the first of them, and a sum of floats over them rounds by their order.
"""


def from_voting_rule(
    rule: Callable[..., Any],
    *,
    name: str | None = None,
    ties: Literal["first", "all"] = "first",
    anonymous: bool | None = None,
) -> Mechanism:
    """The mechanism that offers the winner of `rule`, if at least t agents rank it, and else nothing.

    `rule` is a voting method of `pref_voting`, or a function from a list of rankings to a good or
    to several tied goods. A function with a parameter `goods` is also given the tuple of goods.
    Of tied winners, `ties="first"` offers the lowest-numbered and `ties="all"` offers them all.

    With `anonymous=True` the rule sees the rankings sorted, which lets an audit skip the orders
    of the agents. That is the default for the methods of `pref_voting` that are known to
    ignore the order.
    """
    if not callable(rule) or isinstance(rule, Mechanism):
        raise InputError(
            f"a voting rule is a function of the rankings or a method of pref_voting, got {rule!r}"
        )
    if ties not in ("first", "all"):
        raise unknown_name("ties", str(ties), ("first", "all"))
    # Whoever holds one of its methods has imported the package, so we never pay for that ourselves.
    methods = sys.modules.get("pref_voting.voting_method")
    if methods and isinstance(rule, methods.VotingMethod):
        elect = _from_pref_voting(rule)
        ignores_order = _is_shipped(rule) and getattr(rule.vm, "__qualname__", "") in _IGNORE_ORDER
    else:
        elect, ignores_order = _from_function(rule), False
    sort = ignores_order if anonymous is None else anonymous

    def lifted(problem: Problem) -> Any:
        if problem.n < problem.t:
            return set()
        answer = elect(_sorted_rankings(problem) if sort else list(problem.rankings), problem.goods)
        if answer is None or isinstance(answer, str | bytes | Mapping):
            return answer  # No menu, or a non-menu that the engines know how to report.
        winners = list(answer) if isinstance(answer, Iterable) else [answer]
        if any(isinstance(winner, bool | float) or winner not in problem.goods for winner in winners):
            return winners
        used = [good for good in problem.goods if good in winners and problem.demand(good) >= problem.t]
        return set(used if ties == "all" else used[:1])

    label = name or plugin_name(rule)
    offered = "every winner" if ties == "all" else "the lowest-numbered winner"
    return Mechanism(lifted, label, f"Offer {offered} of the voting rule {label} that t agents rank.")


def sorts_voters(function: FunctionType) -> bool:
    """Whether this is the rule of a mechanism from `from_voting_rule`, and one that sorts the rankings."""
    is_lifted = (function.__module__, function.__code__.co_name) == (__name__, "lifted")
    return is_lifted and bool(inspect.getclosurevars(function).nonlocals["sort"])


def _sorted_rankings(problem: Problem) -> list[Ranking]:
    g, n = len(problem.goods), operator.index(problem.n)
    if g > MAX_GOODS_TO_COUNT:
        return sorted(problem.rankings)
    rankings: list[Ranking] = []
    # The gate of trust reads this code with the mechanism, so it keeps clear of the classes of domains.
    for ranking in (each for length in range(g, -1, -1) for each in permutations(problem.goods, length)):
        rankings += [ranking] * operator.index(problem.count(ranking))
        if len(rankings) == n:
            break
    return sorted(rankings)


def _from_function(rule: Callable[..., Any]) -> Elect:
    try:
        signature = inspect.signature(rule)
    except ValueError:
        return lambda rankings, _: rule(rankings)  # Some compiled callables have no signature.
    wants_goods = "goods" in signature.parameters
    try:
        signature.bind([], **({"goods": ()} if wants_goods else {}))
    except TypeError:
        raise InputError(
            f"the voting rule {plugin_name(rule)!r} must take the rankings, and may also take `goods`"
        ) from None
    return lambda rankings, goods: rule(rankings, goods=goods) if wants_goods else rule(rankings)


def _is_shipped(method: Any) -> bool:
    return str(getattr(method.vm, "__module__", "")).startswith("pref_voting.")


def _from_pref_voting(method: Any) -> Elect:
    """Its candidates count from 0. On a truncated ranking, the goods left out tie for last place."""
    from pref_voting.profiles import Profile
    from pref_voting.profiles_with_ties import ProfileWithTies

    def elect(rankings: list[Ranking], goods: tuple[int, ...]) -> list[int] | None:
        if all(len(ranking) == len(goods) for ranking in rankings):
            profile = Profile([[good - 1 for good in ranking] for ranking in rankings])
        else:
            places = [{good - 1: place for place, good in enumerate(ranking, 1)} for ranking in rankings]
            profile = ProfileWithTies(places, candidates=[good - 1 for good in goods])
            profile.use_extended_strict_preference()
        winners = method(profile)
        return None if winners is None else [winner + 1 for winner in winners]

    if _is_shipped(method):
        # numba compiles for seconds on the first call. Left to the audit, that would happen again
        # in every worker, and could be taken for a hang. A real fault shows again in the audit.
        with contextlib.suppress(Exception):
            elect([(1, 2, 3), (2, 3, 1), (3, 1, 2)], (1, 2, 3))
    return elect
