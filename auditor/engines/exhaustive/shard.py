"""The unit of work: the mechanism's menus on a range of profiles. It runs inside a sandbox."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from auditor.engines.confirm import insist_on_same
from auditor.engines.exhaustive.batch import Batch, problem_class
from auditor.model.arrays import truth_values
from auditor.model.menus import Menu, from_mask, to_mask
from auditor.model.numbering import Array, Space, profile_at, profile_in
from auditor.model.profile import Case
from auditor.model.spec import MenuSpec
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import Undecided
from auditor.runtime.calling import as_answer, failure_from, two_answers
from auditor.runtime.watch import watching

SPOT_CHECK_EVERY = 4096
CALLS_FOR_REPEATS = 20_000
MAX_REPEATS = 20


class ReadsOrder(Undecided):
    """The mechanism looked at the order of the agents, so multisets do not cover it."""


@dataclass(frozen=True)
class Shard:
    space: Space
    t: int
    u: int
    start: int
    stop: int
    blind: bool = False
    """Whether to give up if the mechanism reads t or u itself."""

    @property
    def key(self) -> str:
        kind = "ordered" if self.space.ordered else "multisets"
        return f"{kind}-n{self.space.n}-t{self.t}-u{self.u}-{self.start}-{self.stop}"

    def batch(self) -> Batch:
        return Batch(self.space, self.t, self.u, self.space.runs(np.arange(self.start, self.stop)))

    def __getitem__(self, row: int) -> Case:
        return Case(self.space.domain.g, self.t, self.u, profile_at(self.space, self.start + row))


@dataclass(frozen=True)
class Answers:
    """A shard's menus, and for each broken `MenuSpec` its first bad profile and their number."""

    shard: Shard
    menus: Array
    broken: dict[str, tuple[int, int]] = field(default_factory=dict)
    resumed: bool = False


def decode(code: int, g: int) -> Menu | None:
    return None if code >> g else from_mask(int(code))


def run_shard(
    mechanism: LoadedMechanism, shard: Shard, specs: Sequence[MenuSpec], stored: Array | None
) -> Answers:
    """`stored` holds the menus from a checkpoint."""
    batch, menus, trust = shard.batch(), stored, mechanism.trust
    if menus is None:
        menus = _calls(mechanism, shard, batch, fresh=trust.caches or bool(trust.cause))
        # Code that is not trusted gets no `holds`, but two answers to one profile tell its author more.
        repeats = max(1, min(MAX_REPEATS, CALLS_FOR_REPEATS // shard.space.size)) if trust.cause else 0
        for repeat in range(repeats):
            _insist(mechanism, shard, batch, menus, backwards=repeat % 2 == 0)
    _spot_check(mechanism, shard, batch, menus)
    return Answers(shard, menus, _check(specs, shard, batch, menus), stored is not None)


def _calls(
    mechanism: LoadedMechanism, shard: Shard, batch: Batch, *, fresh: bool, backwards: bool = False
) -> Array:
    """The hot loop. With `fresh` each call gets a new object, so that a cache keyed on it stays right."""
    domain = shard.space.domain
    rows = list(range(shard.stop - shard.start))
    menus = np.empty(len(rows), domain.mask_type)
    # Reading the order of the agents empties `rows`, which ends the loop at no cost to other mechanisms.
    on_order = (lambda: None) if shard.space.ordered or shard.space.n == 1 else rows.clear
    peeks: set[None] = set()
    view = problem_class(batch, on_order, partial(peeks.add, None) if shard.blind else None)
    goods, empty = [None, *range(1, domain.g + 1)], _lattice(domain.g)
    good: Any
    rule, codes, plain = mechanism.function, menus.data, {set, frozenset, list, tuple}
    problem, row = object.__new__(view), 0
    if backwards:
        rows.reverse()
    with watching(shard) as cursor:
        try:
            for row in rows:
                if fresh:
                    problem = object.__new__(view)
                cursor[0] = problem._row = row
                answer = rule(problem)
                if type(answer) in plain:
                    node = empty
                    try:
                        for good in answer:  # type: ignore[union-attr]
                            if goods[good] is not good:  # True, 0 and -1 are indices, but not goods.
                                break
                            node = node[good]
                        else:
                            codes[row] = node[0]
                            continue
                    except (IndexError, TypeError):
                        pass  # The careful reading below words the error.
                menu = as_answer(answer, domain.g)
                codes[row] = domain.no_menu if menu is None else to_mask(menu)
        except BaseException as error:
            raise failure_from(error, mechanism, shard[row]) from None
    if peeks:
        raise Undecided("the mechanism reads t or u")
    if not rows:
        raise ReadsOrder("the mechanism reads the order of the agents")
    return menus


@cache
def _lattice(g: int) -> list[Any]:
    """The empty menu as a list: its mask, and then at each good's index the menu with that good added.

    Indexing a list is the quickest step that Python has, and reading a menu takes one for each good.
    """
    nodes: list[list[Any]] = [[mask] for mask in range(1 << g)]
    for mask, node in enumerate(nodes):
        node += [nodes[mask | 1 << bit] for bit in range(g)]
    return nodes[0]


def _insist(mechanism: LoadedMechanism, shard: Shard, batch: Batch, menus: Array, *, backwards: bool) -> None:
    again = _calls(mechanism, shard, batch, fresh=True, backwards=backwards)
    for row in np.flatnonzero(again != menus)[:1].tolist():
        g = shard.space.domain.g
        raise two_answers(mechanism, shard[row], decode(menus[row], g), decode(again[row], g))


def ask_in_reverse(mechanism: LoadedMechanism, earlier: Sequence[tuple[Shard, Array]]) -> None:
    """Ask for these menus again in reverse order. In a new process, that exposes a cache with a bad key."""
    for shard, menus in reversed(earlier):
        _insist(mechanism, shard, shard.batch(), menus, backwards=True)


def _spot_check(mechanism: LoadedMechanism, shard: Shard, batch: Batch, menus: Array) -> None:
    """Put a few profiles to the plain `Problem` as well, which shares no code with the batch."""
    domain = shard.space.domain
    for row in range(len(menus) - 1, -1, -SPOT_CHECK_EVERY):
        case = Case(domain.g, shard.t, shard.u, profile_in(domain, batch.runs, row))
        insist_on_same(mechanism, case, decode(menus[row], domain.g), mechanism.call(case))


def _check(specs: Sequence[MenuSpec], shard: Shard, batch: Batch, menus: Array) -> dict[str, tuple[int, int]]:
    g = shard.space.domain.g
    bad = np.zeros((len(specs), len(menus)), np.bool_)
    for code in np.flatnonzero(np.bincount(menus)).tolist() if specs else ():
        rows = np.flatnonzero(menus == code)
        part = batch.columns(rows)
        part.demands(code & ~(1 << g))
        for place, spec in enumerate(specs):
            bad[place, rows] = ~truth_values(spec.formula(g, decode(code, g)), part.value, len(rows))
    return {
        spec.name: (shard.start + int(row.argmax()), int(row.sum()))
        for spec, row in zip(specs, bad, strict=True)
        if row.any()
    }
