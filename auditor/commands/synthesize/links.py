"""The links between some profiles, and which menus can stand at the two ends of one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations

from auditor.commands.synthesize.result import Link, Switch
from auditor.model.menus import Menu, Ranking, prefers
from auditor.model.profile import Profile


def misreports(profiles: Sequence[Profile], coalition: int, *, anonymous: bool) -> Iterator[Link]:
    """A link for each two profiles that differ in the reports of at most `coalition` agents."""
    alike: dict[object, list[int]] = {}
    for place, profile in enumerate(profiles):
        for others in dict.fromkeys(_without(profile, coalition, anonymous)):
            alike.setdefault(others, []).append(place)
    counts = [Counter(profile.counts()) for profile in profiles]
    for first, second in sorted({pair for places in alike.values() for pair in combinations(places, 2)}):
        if anonymous:
            here, there = counts[first], counts[second]
            moves = zip((here - there).elements(), (there - here).elements(), strict=True)
            switches = [Switch(None, *move) for move in moves]
        else:
            reports = enumerate(zip(profiles[first].rankings(), profiles[second].rankings(), strict=True), 1)
            switches = [Switch(agent, old, new) for agent, (old, new) in reports if old != new]
        yield Link(first, second, tuple(switches))


def _without(profile: Profile, size: int, anonymous: bool) -> Iterator[object]:
    """What the others report, for each way to choose `size` agents."""
    if anonymous:
        counts = Counter(profile.counts())
        agents: list[Ranking] = [each for each, count in counts.items() for _ in range(min(count, size))]
        return (frozenset((counts - Counter(gone)).items()) for gone in combinations(agents, size))
    reports = list(enumerate(profile.rankings()))
    return combinations(reports, len(reports) - size)


def renamings(
    profiles: Sequence[Profile], relabellings: Sequence[tuple[int, ...]], *, anonymous: bool
) -> Iterator[Link]:
    """A link for each relabelling that turns one profile into another, or into itself.

    Only one direction is kept, so the relabellings must include their inverses.
    """

    def key(profile: Profile) -> object:
        return tuple(profile.counts().items()) if anonymous else profile

    places = {key(profile): place for place, profile in enumerate(profiles)}
    for first, profile in enumerate(profiles):
        for relabelling in relabellings:
            if (second := places.get(key(profile.relabelled(relabelling)), -1)) >= first:
                yield Link(first, second, relabelling=relabelling)


def gains(link: Link, end: int, here: Menu, there: Menu) -> bool:
    """Whether all the agents who differ gain by leaving this end of the link, where the menu is `here`."""
    truths = (each.first if end == link.first else each.second for each in link.switches)
    return all(prefers(truth, there, here) for truth in truths)


def fitting(link: Link, source: int, known: tuple[Menu, ...], menus: tuple[Menu, ...]) -> tuple[int, ...]:
    """For each of `known` at the end `source` of a link, a bit for each of `menus` that goes with it."""
    # Which profiles a link joins does not matter, so many links share an answer.
    ends = Link(0, int(link.first != link.second), link.switches, link.relabelling)
    return _fitting(ends, source == link.first, known, menus)


@lru_cache(maxsize=1 << 16)
def _fitting(link: Link, forwards: bool, known: tuple[Menu, ...], menus: tuple[Menu, ...]) -> tuple[int, ...]:
    def fit(first: Menu, second: Menu) -> bool:
        if link.relabelling:
            renamed = {link.relabelling[j - 1] for j in first}
            return renamed == second and (link.first != link.second or first == second)
        return not gains(link, link.first, first, second) and not gains(link, link.second, second, first)

    return tuple(
        sum(1 << i for i, menu in enumerate(menus) if (fit(given, menu) if forwards else fit(menu, given)))
        for given in known
    )
