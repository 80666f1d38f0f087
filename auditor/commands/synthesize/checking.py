"""The gates that a definite verdict passes. Neither uses a solver, or any part of the encoding.

A proof is checked with the plain definitions alone: being independent of the search is the point.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any, TypeVar

from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Argument, Link, Proof, RelationLink, Step
from auditor.engines.exhaustive.engine import Sweep, enumerate_scope
from auditor.engines.job import Job
from auditor.engines.relations import breaks, joining, merging, reporting
from auditor.model.menus import Menu, Ranking, all_menus
from auditor.model.profile import Case, Profile
from auditor.model.result import Verdict
from auditor.model.spec import IncentiveSpec, SymmetrySpec
from auditor.model.witness import Deviation, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.table import Table
from auditor.plugins.trust.assessment import Trust
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.sandbox import InternalError, Sandbox

T = TypeVar("T")


class _ThisProcess(Sandbox):
    """A cell is decided inside a sandbox already, and forking again costs more than a small cell does."""

    def run(self, budget: Budget, task: Callable[..., T], *arguments: Any) -> T:
        return task(*arguments)


def check_table(question: Question, table: Table) -> None:
    """Audit a synthesized mechanism with the exhaustive engine, like any other."""
    # The look-up is our own code over plain data, and reading it for each cell costs more than the audit.
    mechanism = LoadedMechanism.of(table.as_mechanism("synthesized"), trust=Trust())
    job = Job(mechanism, table.cell, question.specs, Budget(), _ThisProcess())
    for result in enumerate_scope(job, Sweep(fewest=question.sizes[0])):
        if result.verdict == Verdict.INCONCLUSIVE:
            raise Undecided(f"the solver found a mechanism, but its audit did not finish: {result.reason}")
        if result.verdict != Verdict.HOLDS:
            raise InternalError(f"a synthesized mechanism fails its audit for {result.spec}")


def check_proof(question: Question, proof: Proof) -> None:
    """Follow a proof as a reader would. Each menu that it rules out needs a witness that a spec accepts."""
    reader = Reader(question, proof.profiles)
    state = [reader.allowed(profile) for profile in proof.profiles]
    _require(state == list(map(set, proof.menus)), "it lists the wrong menus for a profile")
    if symmetry := proof.symmetry:
        covered = {symmetry.menu}
        _require(not any(isinstance(each, RelationLink) for each in proof.links), "a relation is renamed")
        for names in symmetry.relabellings:
            # Renaming keeps every link, so the renamed proof is valid if it starts from the right menus.
            _require(sorted(names) == list(range(1, question.g + 1)), "a renaming is no permutation")
            kept = proof.profiles[symmetry.profile]
            _require(reader.same(kept.relabelled(names), kept), "a renaming does not keep its profile")
            for profile, menus in zip(proof.profiles, state, strict=True):
                renamed = {_renamed(menu, names) for menu in menus}
                allowed = reader.allowed(profile.relabelled(names))
                _require(allowed == renamed, "the specs tell the goods apart")
            covered.add(_renamed(symmetry.menu, names))
        _require(covered >= state[symmetry.profile], "the renamings miss a case")
        state[symmetry.profile] = {symmetry.menu}
    reader.follow(proof.argument, state)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise InternalError(f"a proof of impossibility does not check: {fault}")


def _renamed(menu: Menu, names: tuple[int, ...]) -> Menu:
    return frozenset(names[j - 1] for j in menu)


@dataclass(frozen=True)
class Reader:
    """What the specs' plain definitions say about the profiles of a proof."""

    question: Question
    profiles: tuple[Profile, ...]

    def allowed(self, profile: Profile) -> set[Menu]:
        """Finding no menu is never a way out: it breaks a spec, or counts as the empty menu."""
        question = self.question
        case = Case(question.g, question.t, question.u, profile.validated(question.g))
        _require(question.scope.contains(case), "a profile lies outside the cell")
        return {
            menu
            for menu in all_menus(question.g)
            if not any(spec.is_broken_by(self._witness(profile, menu)) for spec in question.menu_specs)
        }

    def same(self, one: Profile, other: Profile) -> bool:
        """Whether the specs make a mechanism give these profiles one menu."""
        return one.counts() == other.counts() if self.question.anonymous else one == other

    def clashes(self, link: Link, allowed: Sequence[set[Menu]]) -> Iterator[dict[int, Menu]]:
        """Each choice of menus for the ends of a link that breaks a spec."""
        ends, step = set(link.ends), Step(link, link.first, (), (), (), liars=link.ends)
        choices = (dict(zip(ends, menus, strict=True)) for menus in product(*(allowed[end] for end in ends)))
        return (menus for menus in choices if self._breaks_a_spec(step, menus))

    def follow(self, argument: Argument, state: list[set[Menu]]) -> None:
        state = list(state)
        for step in argument.steps:
            premises = step.premises
            _require({*premises, step.profile} == set(step.link.ends), "a step is off its link")
            _require(
                all(set(premises[x]) == state[x] for x in premises), "a step starts from the wrong menus"
            )
            for *known, menu in product(*premises.values(), step.ruled_out):
                menus = dict(zip(premises, known, strict=True)) | {step.profile: menu}
                _require(self._breaks_a_spec(step, menus), "a step rules out a menu without cause")
            state[step.profile] = state[step.profile] - set(step.ruled_out)
            _require(set(step.left) == state[step.profile], "a step ends with the wrong menus")
        if (split := argument.split) is None:
            _require(not all(state), "it ends without a contradiction")
            return
        _require({menu for menu, _ in argument.cases} == state[split], "a case is missing")
        for menu, case in argument.cases:
            self.follow(case, [*state[:split], {menu}, *state[split + 1 :]])

    def _breaks_a_spec(self, step: Step, menus: dict[int, Menu]) -> bool:
        link = step.link
        if isinstance(link, RelationLink):
            return self._breaks_its_relation(link, menus)
        for start in [link.first] if link.relabelling else step.liars:
            end = link.second if start == link.first else link.first
            witness = replace(
                self._witness(self.profiles[start], menus[start]),
                deviations=self._deviations(step, start),
                relabelling=link.relabelling,
                menu_after=menus[end],
            )
            after = witness.case_after
            if after is None or not self.same(after.profile, self.profiles[end]):
                return False
            kind = SymmetrySpec if link.relabelling else IncentiveSpec
            if any(isinstance(spec, kind) and spec.is_broken_by(witness) for spec in self.question.specs):
                return True
        return False

    def _breaks_its_relation(self, link: RelationLink, menus: dict[int, Menu]) -> bool:
        ends = link.ends[::-1] if link.change == "abstain" else link.ends
        base = self._witness(self.profiles[ends[0]], menus[ends[0]])
        if link.change == "merge":
            witness = merging(base, self.profiles[link.second])
        elif link.change == "join":
            witness = joining(base, link.rankings[0])
        else:
            agent = self._agent(base.profile, link.rankings[0], link.agent)
            if link.change == "report":
                witness = reporting(base, agent, link.rankings[1])
            else:
                witness = replace(base, deviations=(Deviation(agent, None),))
        if len(witness.cases) != len(ends):
            return False
        arrives = all(
            self.same(case.profile, self.profiles[end]) for case, end in zip(witness.cases, ends, strict=True)
        )
        witness = witness.with_menus([menus[end] for end in ends])
        return arrives and any(
            spec.name == link.spec and breaks(spec, witness) for spec in self.question.specs
        )

    def _agent(
        self, profile: Profile, ranking: Ranking, named: int | None, taken: Collection[int] = ()
    ) -> int:
        """The agent whom a link names, or under anonymity any with this ranking."""
        alike = (range(first, last + 1) for first, last, each in profile.blocks() if each == ranking)
        agent = next((each for each in chain(*alike) if named in (None, each) and each not in taken), 0)
        _require(agent > 0, "a step names an agent who is not there")
        return agent

    def _deviations(self, step: Step, start: int) -> tuple[Deviation, ...]:
        chosen: list[Deviation] = []
        for switch in step.link.switches:
            truth, report = (switch.first, switch.second)[:: 1 if start == step.link.first else -1]
            agent = self._agent(self.profiles[start], truth, switch.agent, [each.agent for each in chosen])
            chosen.append(Deviation(agent, report))
        return tuple(chosen)

    def _witness(self, profile: Profile, menu: Menu) -> Witness:
        return Witness(g=self.question.g, t=self.question.t, u=self.question.u, profile=profile, menu=menu)
