"""Checking a relation on the tables of an enumeration. Each change is a way to pair their entries."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from auditor.engines.exhaustive.table import CHUNK, Table, Violations, agents_with, all_options, chunks
from auditor.engines.job import Job
from auditor.engines.relations import (
    RANKINGS_TAKEN,
    forbidden,
    joining,
    menus_taken,
    merging,
    raising,
    reporting,
)
from auditor.model.menus import from_mask
from auditor.model.numbering import Array, Domain, Space, domain_of, profile_at
from auditor.model.relation import Relation
from auditor.model.witness import Witness

Tables = Mapping[tuple[Space, int, int], Table]
"""By their space, t and u."""

_MOST_REMEMBERED = 1 << 25
_UNKNOWN, _ALLOWED, _FORBIDDEN = range(3)


@dataclass(frozen=True)
class _Changes:
    """Some changes, in an array of any shape."""

    bad: Array
    profiles: Array
    """For each, the number of the profile that a violation counts against: the one in the scope."""
    witness: Callable[..., Witness]
    """Takes a place in the array."""


class RelationCheck:
    """One relation through one sweep. It is asked only about the arguments that occur in the tables."""

    def __init__(self, job: Job, spec: Relation) -> None:
        self._job, self._spec = job, spec
        self._domain = domain = domain_of(job.scope.g, job.scope.preferences)
        self._shape = (domain.no_menu,) * menus_taken(spec) + (domain.size,) * RANKINGS_TAKEN[spec.change]
        size = math.prod(self._shape)
        self._known = np.zeros(size, np.int8) if size <= _MOST_REMEMBERED else None

    def violations(self, table: Table, earlier: Tables, *, count: bool) -> Violations | None:
        """Check each change that leads from `earlier` tables, or from this table, to this table."""
        find = {"report": self._reports, "join": self._joins, "merge": self._merges}
        witness, marked = None, np.zeros(table.space.size if count else 0, np.bool_)
        for changes in find.get(self._spec.change, self._raises)(table, earlier):
            if changes.bad.any():
                place = np.unravel_index(changes.bad.argmax(), changes.bad.shape)
                witness = witness or changes.witness(*map(int, place))
                if not count:
                    break
                marked[changes.profiles[changes.bad]] = True
        return Violations(witness, int(marked.sum())) if witness else None

    def _forbids(self, *arguments: Array) -> Array:
        """The truth table at these menus and types, which are broadcast against each other."""
        keys = np.ravel_multi_index(arguments, self._shape)
        if self._known is None:
            distinct, places = np.unique(keys, return_inverse=True)
            return np.asarray(self._ask(distinct)[places].reshape(keys.shape))
        if len(new := np.unique(keys[self._known.take(keys) == _UNKNOWN])):
            self._known[new] = np.where(self._ask(new), _FORBIDDEN, _ALLOWED)
        return np.asarray(self._known.take(keys) == _FORBIDDEN)

    def _ask(self, keys: Array) -> Array:
        job, columns = self._job, np.unravel_index(keys, self._shape)
        return job.sandbox.run(job.budget, _forbidden_codes, self._spec, self._domain, columns)

    def _reports(self, table: Table, _earlier: Tables) -> Iterator[_Changes]:
        """Fix the other agents. The menus for all the reports of the last one then make a pattern.

        Each two entries of a pattern are a change. Few patterns differ, so each is checked once.
        """
        m, budget = self._domain.size, self._job.budget
        for options in all_options(table.space, 1, budget):
            menus = np.ascontiguousarray(table.masks(options.profiles).T)
            _, firsts, kinds = np.unique(
                menus.view(f"V{menus[0].nbytes}").ravel(), return_index=True, return_inverse=True
            )
            patterns = menus[firsts]
            lies = np.empty(patterns.size, np.int64)  # For each true type, a report that breaks it, or -1.
            for places in chunks(patterns.size, m, budget):
                pattern, old = np.divmod(places, m)
                bad = self._forbids(
                    patterns[pattern, old, None], patterns[pattern], old[:, None], np.arange(m)
                )
                lies[places] = np.where(bad.any(axis=1), bad.argmax(axis=1), -1)
            found = lies.reshape(patterns.shape)[kinds]
            profiles = options.profiles.T
            yield _Changes(found >= 0, profiles, partial(_report, table, options.seats[0], profiles, found))

    def _joins(self, table: Table, earlier: Tables) -> Iterator[_Changes]:
        rest = replace(table.space, n=table.space.n - 1)
        if smaller := earlier.get((rest, table.t, table.u)):
            types = np.arange(self._domain.size)[:, None]
            for others in chunks(rest.size, len(types), self._job.budget):
                grown = rest.joined(others, rest.n)
                bad = self._forbids(smaller.masks(others), table.masks(grown), types)
                yield _Changes(bad, grown, partial(_join, smaller, others, table, grown))

    def _merges(self, table: Table, earlier: Tables) -> Iterator[_Changes]:
        n, budget = table.space.n, self._job.budget
        for size in range(1, n):
            first, second = (
                earlier.get((replace(table.space, n=k), table.t, table.u)) for k in (size, n - size)
            )
            if not (first and second):
                continue
            for columns in chunks(second.space.size, CHUNK >> 10, budget):
                for rows in chunks(first.space.size, len(columns), budget):
                    both = first.space.merged(rows, second.space, columns)
                    bad = self._forbids(first.masks(rows)[:, None], second.masks(columns), table.masks(both))
                    yield _Changes(bad, both, partial(_merge, first, rows, second, columns, table, both))

    def _raises(self, table: Table, earlier: Tables) -> Iterator[_Changes]:
        change = self._spec.change
        if lower := earlier.get(
            (table.space, table.t - (change == "raise-t"), table.u - (change == "raise-u"))
        ):

            def witness(indices: Array, place: int) -> Witness:
                index = int(indices[place])
                return raising(lower.witness(index, other_menu=table.menu(index)), change)

            for indices in chunks(table.space.size, 1, self._job.budget):
                bad = self._forbids(lower.masks(indices), table.masks(indices))
                yield _Changes(bad, indices, partial(witness, indices))


def _forbidden_codes(spec: Relation, domain: Domain, columns: tuple[Array, ...]) -> Array:
    """Call the relation in the sandbox. Each column holds one argument, as masks or as types."""
    menus = list(map(from_mask, range(domain.no_menu)))
    values = [menus] * menus_taken(spec) + [domain.rankings] * RANKINGS_TAKEN[spec.change]
    arguments = (map(each.__getitem__, codes.tolist()) for each, codes in zip(values, columns, strict=True))
    return np.array(forbidden(spec, domain.g, zip(*arguments, strict=True)))


def _report(table: Table, seat: int, profiles: Array, lies: Array, others: int, old: int) -> Witness:
    new, rankings = int(lies[others, old]), table.space.domain.rankings
    base = table.witness(int(profiles[others, old]), other_menu=table.menu(int(profiles[others, new])))
    agent = seat + 1 if table.space.ordered else agents_with(base.profile, [rankings[old]])[0]
    return reporting(base, agent, rankings[new])


def _join(smaller: Table, others: Array, table: Table, grown: Array, new: int, column: int) -> Witness:
    base = smaller.witness(int(others[column]), other_menu=table.menu(int(grown[new, column])))
    return joining(base, table.space.domain.rankings[new])


def _merge(
    first: Table, rows: Array, second: Table, columns: Array, table: Table, both: Array, row: int, column: int
) -> Witness:
    other, after = int(columns[column]), table.menu(int(both[row, column]))
    base = first.witness(int(rows[row]), other_menu=second.menu(other), menu_after=after)
    return merging(base, profile_at(second.space, other))
