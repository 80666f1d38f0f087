"""Voting rules lifted to mechanisms. Try `auditor reduce examples/voting_rule.py:borda -g 3 -t 2`."""

from collections import Counter

from auditor import from_voting_rule


def borda_winners(rankings, goods):
    """The goods with the most points. A good gets one point for each good below it."""
    points = Counter(dict.fromkeys(goods, 0))
    for ranking in rankings:
        for place, good in enumerate(ranking, 1):
            points[good] += len(goods) - place
    return [good for good in goods if points[good] == max(points.values())]


def first_agents_favourite(rankings):
    return rankings[0][:1]


borda = from_voting_rule(borda_winners, name="borda", anonymous=True)
chair = from_voting_rule(first_agents_favourite, name="chair")
