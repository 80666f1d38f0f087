"""Sums over the entries of a series, and the series that has an item for each agent."""

from collections.abc import Callable, Iterable

from .. import terms
from ..machine.run import Run
from ..terms import PER_ITEM, Term, Truth, Whole, any_of, as_whole, both
from ..values.kinds import Series, T, Value
from ..values.merging import by_value
from ..values.questions import is_truth

BY_ORDER = "depends on the order of the agents"
MOST_RANKINGS = 2000


def grouped(run: Run, pairs: Iterable[tuple[Whole, T]]) -> list[tuple[Whole, T]]:
    """One weight for each distinct value. A sum of counts that is a demand is stated as that demand."""
    return [
        (
            weights[0] if len(weights) == 1 else run.problem.simplified(terms.total(map(as_whole, weights))),
            value,
        )
        for weights, value in by_value(pairs)
    ]


def some_copy(run: Run, pairs: Iterable[tuple[Whole, Truth]]) -> Truth:
    """Whether a test is true of some entry that has a copy."""
    pairs = [pair for pair in pairs if pair[1] is not False]
    single = [both(weight, test) for weight, test in pairs if is_truth(weight)]
    many = grouped(run, (pair for pair in pairs if not is_truth(pair[0])))
    return any_of([*single, *(both(terms.at_least(weight, 1), test) for weight, test in many)])


def total_of(run: Run, pairs: Iterable[tuple[Whole, Whole]]) -> Whole:
    """The sum of so many copies of each integer."""
    products = (terms.times(as_whole(weight), as_whole(number)) for weight, number in grouped(run, pairs))
    return run.problem.simplified(terms.total(products))


def for_each_agent(run: Run, value: Callable[[int], Value] | None = None) -> Series:
    """The agents' rankings, or else a value for each, given the place of their ranking."""
    run.traits.costly, problem = True, run.problem
    if (size := problem.scope.rankings.size) > MOST_RANKINGS:
        run.decline(
            f"goes through the agents, who may have {size:,} rankings. The prover takes {MOST_RANKINGS:,}"
        )
    series = problem.for_each_agent(value) if value else problem.profile
    if problem.positions[0].data not in run.unknowns.origins:
        run.unknowns.origins |= {position.data: (run.place, BY_ORDER) for position in problem.positions}
    return series


def agent_index(run: Run, place: int) -> Term:
    """The index of each agent who has the ranking at this place."""
    index = run.named(
        ("agent", place), PER_ITEM, "uses the index of an agent", int, 0, size=terms.LARGEST_COUNT
    )
    index.fact, run.unknowns.agents[index] = terms.less(index, run.problem.n), place
    return index
