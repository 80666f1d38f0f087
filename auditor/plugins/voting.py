"""Lifting a voting rule, plain or from `pref_voting`, to a mechanism."""

import contextlib
import inspect
import operator
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import permutations
from types import CellType, FunctionType
from typing import Any, Literal

from auditor.model.errors import InputError, unknown_name
from auditor.model.mechanism import Mechanism
from auditor.model.menus import Ranking
from auditor.model.problem import Problem
from auditor.model.spec import plugin_name
from auditor.model.usercode import stand_for

Elect = Callable[[Problem, bool], Any]
"""Takes a problem, and whether to sort the voters.

Stored checkpoints know these functions by their names and closures (`trust.released`), so keep both.
"""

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
        "smith_minimax strict_nanson superior_voting weak_nanson woodall "
        "approval_irv approval_irv_put approval_irv_tb borda_minimax_faceoff weighted_bucklin "
        "tideman_alternative_gocha tideman_alternative_gocha_put tideman_alternative_top_cycle "
        "tideman_alternative_top_cycle_put"
    ).split()
)
"""The functions of `pref_voting` that are known to ignore the order of the voters, as of version 1.18.

They also ignore a ranking whose count is 0, which the tiling engine relies on.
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
    if is_voting_method(rule):
        elect, ignores_order = _from_pref_voting(rule), _is_listed(rule)
    else:
        elect, ignores_order = _from_function(rule), False
    sort = ignores_order if anonymous is None else anonymous

    def lifted(problem: Problem) -> Any:
        if problem.n < problem.t:
            return set()
        answer = elect(problem, sort)
        if answer is None or isinstance(answer, str | bytes | Mapping):
            return answer  # No menu, or a non-menu that the engines know how to report.
        winners = list(answer) if isinstance(answer, Iterable) else [answer]
        if any(isinstance(winner, bool | float) or winner not in problem.goods for winner in winners):
            return winners
        used = [good for good in problem.goods if good in winners and problem.demand(good) >= problem.t]
        return set(used if ties == "all" else used[:1])

    stand_for(lifted, sys._getframe(1), rule)
    label = name or plugin_name(rule)
    offered = "every winner" if ties == "all" else "the lowest-numbered winner"
    return Mechanism(lifted, label, f"Offer {offered} of the voting rule {label} that t agents rank.")


def sorts_voters(function: FunctionType) -> bool:
    """Whether this is the rule of a mechanism from `from_voting_rule`, and one that sorts the rankings."""
    return _is_lifted(function) and bool(inspect.getclosurevars(function).nonlocals["sort"])


def is_voting_method(value: object) -> bool:
    # Whoever holds one of its methods has imported the package, so we never pay for that ourselves.
    methods = sys.modules.get("pref_voting.voting_method")
    return methods is not None and isinstance(value, methods.VotingMethod)


def for_truncated_rankings(function: Any) -> Any:
    """The same rule, which gives a method of `pref_voting` its type for ties even if no ranking is short."""
    held = inspect.getclosurevars(function).nonlocals if _is_lifted(function) else {}
    if not held or "Profile" not in held["elect"].__code__.co_freevars:
        return function
    return _with_variable(function, "elect", _with_variable(held["elect"], "Profile", None))


def _with_variable(function: Any, name: str, value: object) -> FunctionType:
    cells = zip(function.__code__.co_freevars, function.__closure__, strict=True)
    closure = tuple(CellType(value) if key == name else cell for key, cell in cells)
    copy = FunctionType(function.__code__, function.__globals__, closure=closure)
    vars(copy).update(vars(function))
    return copy


def _is_lifted(function: object) -> bool:
    return isinstance(function, FunctionType) and (function.__module__, function.__code__.co_name) == (
        __name__,
        "lifted",
    )


def _rankings(problem: Problem, sort: bool) -> list[Ranking]:
    return _sorted_rankings(problem) if sort else list(problem.rankings)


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
        return lambda problem, sort: rule(
            _rankings(problem, sort)
        )  # Some compiled callables have no signature.
    wants_goods = "goods" in signature.parameters
    try:
        signature.bind([], **({"goods": ()} if wants_goods else {}))
    except TypeError:
        raise InputError(
            f"the voting rule {plugin_name(rule)!r} must take the rankings, and may also take `goods`"
        ) from None
    return lambda problem, sort: (
        rule(_rankings(problem, sort), goods=problem.goods) if wants_goods else rule(_rankings(problem, sort))
    )


def _is_shipped(method: Any) -> bool:
    return str(getattr(method.vm, "__module__", "")).startswith("pref_voting.")


def _is_listed(method: Any) -> bool:
    return _is_shipped(method) and method.vm.__name__ in _IGNORE_ORDER


def _counted(problem: Problem, ignores_zeros: bool) -> list[tuple[Ranking, int]]:
    """The rankings that occur, sorted, each with its count."""
    g, rows = len(problem.goods), []
    if g > MAX_GOODS_TO_COUNT:
        return sorted(Counter(problem.rankings).items())
    for length in range(g, -1, -1):
        rows += [(each, problem.count(each)) for each in permutations(problem.goods, length)]
        if length == g and sum(count for _, count in rows) == problem.n:
            break
    # To ask whether each count is 0 would multiply the tiles by 2**g!, so a stand-in is not asked.
    return sorted(row for row in rows if (ignores_zeros and type(row[1]) is not int) or row[1])


def _from_pref_voting(method: Any) -> Elect:
    """Its candidates count from 0. On a truncated ranking, the goods left out tie for last place."""
    from pref_voting.profiles import Profile
    from pref_voting.profiles_with_ties import ProfileWithTies

    takes = {getattr(each, "name", "") for each in method.input_types or ()}
    if takes & {"PROFILE_WITH_TIES", "TRUNCATED_LINEAR_PROFILE"} and "PROFILE" not in takes:
        Profile = None

    def elect(problem: Problem, sort: bool) -> list[int] | None:
        rows = _counted(problem, _is_listed(method)) if sort else [(each, 1) for each in problem.rankings]
        goods, counts = problem.goods, [count for _, count in rows]
        if Profile is None or any(len(ranking) < len(goods) for ranking, _ in rows):
            places = [{good - 1: place for place, good in enumerate(ranking, 1)} for ranking, _ in rows]
            profile = ProfileWithTies(places, counts, candidates=[good - 1 for good in goods])
            profile.use_extended_strict_preference()
        else:
            profile = Profile([[good - 1 for good in ranking] for ranking, _ in rows], counts)
        winners = method(profile)
        return None if winners is None else [winner + 1 for winner in winners]

    if _is_shipped(method):
        # numba compiles for seconds on the first call. Left to the audit, that would happen again
        # in every worker, and could be taken for a hang. A real fault shows again in the audit.
        # It compiles each function as it is reached, so take a tie, a cycle with no tie, and a majority.
        for counts in ((1, 1, 1), (4, 3, 2), (1, 0, 0)):
            reports = dict(zip([(1, 2, 3), (2, 3, 1), (3, 1, 2)], counts, strict=True))
            with contextlib.suppress(Exception):
                elect(Problem(reports, g=3, t=1, u=1), False)
    return elect
