"""What is asked in every cell, and the domains of rankings on which to ask it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

from auditor.commands.synthesize.result import Domain
from auditor.model.errors import InputError
from auditor.model.menus import Preferences, Ranking, all_rankings
from auditor.model.scope import Scope, Span
from auditor.model.spec import IncentiveSpec, MenuSpec, Spec, SymmetrySpec, is_about_abstaining
from auditor.plugins.table import Table


@dataclass(frozen=True)
class Question:
    """Can any mechanism meet `specs` in this cell?"""

    g: int
    n: int
    t: int
    u: int
    preferences: Preferences
    specs: tuple[Spec, ...]

    @property
    def cell(self) -> Scope:
        n, t, u = (Span(value, value) for value in (self.n, self.t, self.u))
        return Scope(self.g, n, t, u, preferences=self.preferences)

    @property
    def menu_specs(self) -> list[MenuSpec]:
        return [spec for spec in self.specs if isinstance(spec, MenuSpec)]

    @property
    def anonymous(self) -> bool:
        return any(isinstance(spec, SymmetrySpec) and spec.renames == "agents" for spec in self.specs)

    @property
    def neutral(self) -> bool:
        return any(isinstance(spec, SymmetrySpec) and spec.renames == "goods" for spec in self.specs)

    @property
    def coalition(self) -> int:
        """The most agents who may misreport together: 0 if incentives do not count."""
        sizes = (spec.coalition for spec in self.specs if isinstance(spec, IncentiveSpec))
        return min(self.n, max(sizes, default=0))

    @property
    def whole(self) -> Domain:
        return Domain(self.g, self.preferences == "truncated")

    def table(self, menus: bytes, *, anonymous: bool) -> Table:
        names = tuple(spec.name for spec in self.specs)
        return Table(self.g, self.n, self.t, self.u, self.preferences, anonymous, menus, names)

    def domains(self) -> Iterator[Domain]:
        """Sub-domains by growing size, and last the whole domain.

        A mechanism that meets the specs still meets them when the agents keep to fewer rankings.
        So what is impossible on a sub-domain is impossible, while what is possible there says nothing.
        """
        for free in range(min(2, self.g), self.g + 1):
            yield Domain(free, truncated=False)
            if self.preferences == "truncated":
                yield Domain(free, truncated=True)


def rankings_of(domain: Domain, g: int) -> tuple[Ranking, ...]:
    if domain.truncated:
        return tuple(all_rankings(domain.free, "truncated"))
    return renamings_of(domain, g)


def renamings_of(domain: Domain, g: int) -> tuple[tuple[int, ...], ...]:
    """The permutations of the free goods, which map the domain to itself. The identity is first."""
    tail = tuple(range(domain.free + 1, g + 1))
    return tuple(head + tail for head in permutations(range(1, domain.free + 1)))


def refuse_unsuitable(specs: Sequence[Spec]) -> None:
    for spec in specs:
        if is_about_abstaining(spec):
            raise InputError(
                f"synthesize cannot decide {spec.name}: it compares n agents with n - 1, "
                "and each cell has one n"
            )
