import operator
from collections.abc import Iterable

from auditor import Problem, from_voting_rule, load_mechanism, spec

GREEDY = load_mechanism("greedy")
STRUCTURED = load_mechanism("structured")


def plurality(rankings, goods):
    assert isinstance(rankings, Iterable)
    return max(goods, key=[*map(operator.itemgetter(0), rankings)].count)


voting = from_voting_rule(plurality, anonymous=True)


def borrowed(problem):
    assert isinstance(problem, Problem)
    return GREEDY(problem) or STRUCTURED(problem)


def wrapped(problem):
    return voting(problem)


@spec
def short(terms, menu):
    return terms.n >= len(menu)
