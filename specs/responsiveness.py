"""Specs about how the menu responds when the agents change. "Offered" stands where voting has "wins"."""

from auditor import Menu, relation

Ranking = tuple[int, ...]


def lifted(ranking: Ranking, good: int) -> Ranking:
    """The ranking with a good moved up by one place, or added to the end if it was not there."""
    if good not in ranking:
        return (*ranking, good)
    place = ranking.index(good)
    return (*ranking[: place - 1], good, ranking[place - 1], *ranking[place + 1 :]) if place else ranking


@relation("report")
def monotonicity(before: Menu, after: Menu, old: Ranking, new: Ranking) -> bool:
    """An offered good stays offered when one agent moves it up by one place, or adds it to the end of
    their list."""
    return all(new != lifted(old, j) for j in before - after)


@relation("join")
def positive_involvement(before: Menu, after: Menu, new: Ranking) -> bool:
    """A newcomer never costs their favourite good its place on the menu."""
    return not new or new[0] not in before or new[0] in after


@relation("join")
def negative_involvement(before: Menu, after: Menu, new: Ranking, goods: tuple[int, ...]) -> bool:
    """A good that is not offered stays so when an agent joins who ranks every other good above it."""
    return all(set(new[: len(goods) - 1]) != set(goods) - {j} for j in after - before)


@relation("merge")
def reinforcement(first: Menu, second: Menu, both: Menu) -> bool:
    """If two profiles' menus share a good, the merged profile gets exactly the shared goods."""
    return not first & second or both == first & second
