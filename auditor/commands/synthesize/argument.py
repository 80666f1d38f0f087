"""From an unsatisfiable core to a short argument: rule menus out along links, and split into cases."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import combinations, compress, product
from operator import or_

from auditor.commands.synthesize.result import Argument, Link, MergeStep, RelationLink, Step, Switch
from auditor.commands.synthesize.rules import Rule
from auditor.model.menus import Menu, Ranking, prefers
from auditor.model.profile import Profile
from auditor.model.relation import Arguments
from auditor.model.shrinking import simplest
from auditor.runtime.budget import Undecided

_MAX_STEPS_TO_PRUNE = 150

Open = list[int]
"""For each profile, a bit for each of its allowed menus that is not yet ruled out."""


class TooLong(Undecided):
    """The core needs more cases than anyone would want to check."""


@dataclass(frozen=True)
class _Arc:
    """A link, read from `source` to `target`. `fits[i]` has the target's menus that go with the i-th."""

    link: Link
    source: int
    target: int
    fits: tuple[int, ...]

    @property
    def sources(self) -> tuple[int, ...]:
        return (self.source,)

    def left(self, state: Open) -> int:
        return state[self.target] & _supported(self.fits, state[self.source])


@dataclass(frozen=True)
class _MergeArc(_Arc):
    """A link with a second source. `fits_by_other[k]` is what `fits` would be if that had its k-th menu."""

    other: int
    fits_by_other: tuple[tuple[int, ...], ...]

    @property
    def sources(self) -> tuple[int, ...]:
        return self.source, self.other

    def left(self, state: Open) -> int:
        each = tuple(_supported(fits, state[self.source]) for fits in self.fits_by_other)
        return state[self.target] & _supported(each, state[self.other])


@lru_cache(maxsize=1 << 16)
def _supported(fits: tuple[int, ...], known: int) -> int:
    return reduce(or_, (fit for i, fit in enumerate(fits) if known >> i & 1), 0)


@dataclass(frozen=True)
class _Tree:
    """An argument while it is being found: arcs to follow, then a case for each menu's bit at `split`."""

    arcs: list[_Arc]
    split: int | None = None
    cases: tuple[tuple[int, "_Tree"], ...] = ()

    @property
    def size(self) -> int:
        return len(self.arcs) + sum(1 + case.size for _, case in self.cases)


class ArgumentSearch:
    """Finds an argument for profiles with these menus and links, which must have no solution.

    The first `core` profiles have none on their own. It splits on those, and the rest are short cuts.
    After following `effort` links it gives up with `TooLong`.
    """

    def __init__(
        self,
        menus: Sequence[tuple[Menu, ...]],
        links: Iterable[Link],
        rules: Mapping[str, Rule],
        core: int,
        effort: int,
    ) -> None:
        self._menus, self._core, self._effort = menus, core, effort
        self._arcs: list[list[_Arc]] = [[] for _ in menus]
        for link in links:
            if isinstance(link, RelationLink):
                for arc in _relation_arcs(link, rules[link.spec], menus):
                    for source in arc.sources:
                        self._arcs[source].append(arc)
                continue
            # Which profiles a link joins does not matter to the menus, so many links share an answer.
            shape = Link(0, int(link.first != link.second), link.switches, link.relabelling)
            for source, target in dict.fromkeys([(link.first, link.second), (link.second, link.first)]):
                fits = fitting_menus(shape, source == link.first, menus[source], menus[target])
                self._arcs[source].append(_Arc(link, source, target, fits))

    def argument(self) -> Argument:
        state = [(1 << len(menus)) - 1 for menus in self._menus]
        tree, _ = self._refute(state, range(len(state)))
        return self._as_argument(
            self._pruned(tree, state) if tree.size <= _MAX_STEPS_TO_PRUNE else tree, state
        )

    def _spread(self, state: Open, starts: Sequence[int]) -> tuple[Open, list[_Arc], bool]:
        """Rule out what follows from the profiles `starts`, nearest first, until a profile has no menu."""
        state, used, waiting = list(state), [], deque(starts)
        while waiting:
            arcs = self._arcs[waiting.popleft()]
            self._effort -= len(arcs)
            if self._effort < 0:
                raise TooLong("the solver finds no mechanism, but no proof was short enough to check")
            for arc in arcs:
                if (left := arc.left(state)) != state[arc.target]:
                    state[arc.target] = left
                    used.append(arc)
                    if not left:
                        return state, used, True
                    waiting.append(arc.target)
        return state, used, False

    def _refute(self, state: Open, starts: Sequence[int]) -> tuple[_Tree, set[int]]:
        """A refutation, and the profiles whose present state it relies on."""
        state, used, closed = self._spread(state, starts)
        tree, needed = (_Tree([]), {used[-1].target}) if closed else self._split(state)
        return replace(tree, arcs=_sliced(used, needed) + tree.arcs), needed

    def _split(self, state: Open) -> tuple[_Tree, set[int]]:
        """Refute each case of the most promising profile. A case that ignores the split refutes them all."""
        undecided = [profile for profile, bits in enumerate(state[: self._core]) if bits.bit_count() > 1]
        split = min(undecided, key=lambda profile: self._outlook(state, profile))
        cases, needed = [], {split}
        for bit in _bits(state[split]):
            case, relied_on = self._refute(_with(state, split, bit), [split])
            if split not in relied_on:
                return case, relied_on
            cases.append((bit, case))
            needed |= relied_on
        return _Tree([], split, tuple(sorted(cases, key=lambda case: case[1].size))), needed

    def _outlook(self, state: Open, profile: int) -> tuple[float, int]:
        """How much a split leaves open, and how many steps its closed cases take."""
        unsettled, steps = 0.0, 0
        for bit in _bits(state[profile]):
            _, used, closed = self._spread(_with(state, profile, bit), [profile])
            if closed:
                steps += len(_sliced(used, {used[-1].target}))
            else:
                unsettled += 1 / (1 + len(used))
        return unsettled, steps

    def _pruned(self, tree: _Tree, state: Open) -> _Tree:
        """The tree without the steps that it can do without."""
        untried = reversed(range(len(tree.arcs)))  # Last first, so that the earlier places stay as they are.

        def shorter(tree: _Tree) -> Iterator[_Tree]:
            return (replace(tree, arcs=tree.arcs[:place] + tree.arcs[place + 1 :]) for place in untried)

        tree = simplest(tree, shorter, lambda each: _closes(each, state))
        state = _after(tree.arcs, state)
        if (split := tree.split) is None:
            return tree
        cases = tuple((bit, self._pruned(case, _with(state, split, bit))) for bit, case in tree.cases)
        return replace(tree, cases=cases)

    def _as_argument(self, tree: _Tree, state: Open) -> Argument:
        """The tree as a reader gets it, with menus in place of bits."""
        state, steps = list(state), list[Step]()
        for arc in tree.arcs:
            left = arc.left(state)
            given = self._named(arc.source, state[arc.source])
            if out := self._named(arc.target, state[arc.target] & ~left):
                kept = self._named(arc.target, left)
                parts = arc.link, arc.target, given, out, kept, _liars(arc, given, out)
                if isinstance(arc, _MergeArc):
                    other_given = self._named(arc.other, state[arc.other])
                    steps.append(MergeStep(*parts, other_source=arc.other, other_given=other_given))
                else:
                    steps.append(Step(*parts))
            state[arc.target] = left
            if not left:
                return Argument(tuple(steps))
        assert tree.split is not None
        cases = tuple(
            (self._named(tree.split, bit)[0], self._as_argument(case, _with(state, tree.split, bit)))
            for bit, case in tree.cases
            if bit & state[tree.split]
        )
        return Argument(tuple(steps), tree.split, cases)

    def _named(self, profile: int, bits: int) -> tuple[Menu, ...]:
        return tuple(menu for i, menu in enumerate(self._menus[profile]) if bits >> i & 1)


def clashes(link: RelationLink, rule: Rule, menus: Sequence[tuple[Menu, ...]]) -> list[tuple[int, ...]]:
    """Each choice of menus at the ends of a link that its rule forbids, as their places in `menus`."""
    ends = link.ends
    choices = [
        each
        for each in product(*(range(len(menus[end])) for end in ends))
        if ends[0] != ends[1] or each[0] == each[1]  # A profile that is merged with its copy has one menu.
    ]
    calls: list[Arguments] = [
        (*(menus[end][k] for end, k in zip(ends, each, strict=True)), *link.rankings) for each in choices
    ]
    return list(compress(choices, rule.forbids(calls)))


def _relation_arcs(link: RelationLink, rule: Rule, menus: Sequence[tuple[Menu, ...]]) -> Iterator[_Arc]:
    """An arc to each end of the link from the other ends, unless the link forbids nothing."""
    found = [dict(zip(link.ends, each, strict=True)) for each in clashes(link, rule, menus)]
    ends = list(dict.fromkeys(link.ends))
    for target in ends if found else ():
        source, *others = (end for end in ends if end != target)
        rows = len(menus[others[0]]) if others else 1
        fits = [[(1 << len(menus[target])) - 1] * len(menus[source]) for _ in range(rows)]
        for choice in found:
            fits[choice[others[0]] if others else 0][choice[source]] &= ~(1 << choice[target])
        if others:
            yield _MergeArc(link, source, target, (), others[0], tuple(map(tuple, fits)))
        else:
            yield _Arc(link, source, target, tuple(fits[0]))


def _liars(arc: _Arc, given: Sequence[Menu], ruled_out: Sequence[Menu]) -> tuple[int, ...]:
    """The fewest ends of the link whose agents' gains justify a step."""
    if not arc.link.switches:
        return ()
    pairs = [(known, menu) for known in given for menu in ruled_out]
    if all(_gains(arc.link, arc.source, known, menu) for known, menu in pairs):
        return (arc.source,)
    if all(_gains(arc.link, arc.target, menu, known) for known, menu in pairs):
        return (arc.target,)
    return arc.source, arc.target


def _sliced(used: list[_Arc], needed: set[int]) -> list[_Arc]:
    """The steps that bear on the `needed` profiles, to which their sources are added."""
    kept = []
    for arc in reversed(used):
        if arc.target in needed:
            kept.append(arc)
            needed.update(arc.sources)
    return kept[::-1]


def _after(arcs: Sequence[_Arc], state: Open) -> Open:
    state = list(state)
    for arc in arcs:
        state[arc.target] = arc.left(state)
    return state


def _closes(tree: _Tree, state: Open) -> bool:
    """Whether every branch of the tree leaves some profile without a menu."""
    state = _after(tree.arcs, state)
    if not all(state) or (split := tree.split) is None:
        return not all(state)
    cases = dict(tree.cases)
    return all(bit in cases and _closes(cases[bit], _with(state, split, bit)) for bit in _bits(state[split]))


def _with(state: Open, profile: int, bit: int) -> Open:
    return [*state[:profile], bit, *state[profile + 1 :]]


def _bits(bits: int) -> list[int]:
    return [1 << i for i in range(bits.bit_length()) if bits >> i & 1]


def misreport_links(profiles: Sequence[Profile], coalition: int, *, anonymous: bool) -> Iterator[Link]:
    """A link for each two profiles that differ in the reports of at most `coalition` agents."""
    alike: dict[object, list[int]] = {}
    for place, profile in enumerate(profiles):
        for others in dict.fromkeys(_without(profile, min(coalition, profile.n), anonymous)):
            alike.setdefault((profile.n, others), []).append(place)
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


def renaming_links(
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


def _gains(link: Link, end: int, here: Menu, there: Menu) -> bool:
    """Whether all the agents who differ gain by leaving this end of the link, where the menu is `here`."""
    truths = (each.first if end == link.first else each.second for each in link.switches)
    return all(prefers(truth, there, here) for truth in truths)


@lru_cache(maxsize=1 << 16)
def fitting_menus(
    link: Link, forwards: bool, known: tuple[Menu, ...], menus: tuple[Menu, ...]
) -> tuple[int, ...]:
    """For each of `known` at one end of a link, a bit for each of `menus` that fits the other end."""

    def fit(first: Menu, second: Menu) -> bool:
        if link.relabelling:
            renamed = {link.relabelling[j - 1] for j in first}
            return renamed == second and (link.first != link.second or first == second)
        return not _gains(link, link.first, first, second) and not _gains(link, link.second, second, first)

    return tuple(
        sum(1 << i for i, menu in enumerate(menus) if (fit(given, menu) if forwards else fit(menu, given)))
        for given in known
    )
