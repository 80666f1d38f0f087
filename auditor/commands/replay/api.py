"""`replay`: is a saved witness real, and does it still break the mechanism?"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from auditor.commands.replay.result import Replayed, ReplayResult
from auditor.engines.confirm import explained, rerun
from auditor.engines.one_profile.electorate import ask
from auditor.engines.relations import breaks
from auditor.model.errors import InputError
from auditor.model.preferences import Listed
from auditor.model.problem import problem_of
from auditor.model.result import Result
from auditor.model.saved import AGREEMENT, Saved, load_document, saved_witnesses
from auditor.model.scope import Scope, Span
from auditor.model.spec import Spec
from auditor.model.witness import Evidence, MechanismError, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import (
    MechanismLike,
    PluginName,
    SpecLike,
    built_in_spec,
    load_spec,
    load_specs,
)
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import isolated
from auditor.symbolic.scopes import check_within_cell

REPEATS_FOR_A_FAILURE = 30
"""A mechanism that was not deterministic can agree with itself a few times by luck."""


def replay(
    report: Path | str | Mapping[str, Any] | Result,
    *,
    mechanism: MechanismLike | None = None,
    specs: Iterable[SpecLike] = (),
    timeout: float | None = None,
    call_timeout: float | None = None,
) -> ReplayResult:
    """Run each witness of a report again. This runs the code that the report names.

    `mechanism` replaces the report's own, and `specs` replace its specs of the same names.
    """
    if isinstance(report, Path | str):
        document, source, folder = load_document(Path(report)), str(report), Path(report).parent
    else:
        document, source, folder = (
            report.to_json() if isinstance(report, Result) else report,
            "the report",
            Path(),
        )
    entries = saved_witnesses(document, source)
    chosen = None if mechanism is None else LoadedMechanism.of(mechanism)
    given = {spec.name: spec for spec, _ in map(load_spec, specs)}

    @cache
    def named(reference: str) -> LoadedMechanism:
        return LoadedMechanism.of(_located(reference, folder, "--mechanism"))

    @cache
    def spec_for(argument: SpecLike, coalition: int | None) -> Spec:
        return next(iter(load_specs([argument], coalition=coalition)))

    def prepare(entry: Saved) -> Callable[[], Replayed]:
        if entry.spec is None or entry.mechanism is None:
            if chosen:
                stability = built_in_spec("stability")
                return partial(replay_witness, chosen, stability, entry.witness, timeout, call_timeout)
            return lambda: isolated(Budget.of(timeout), lambda: _without_stable_menu(entry.witness))
        if entry.other:
            pair = chosen or named(entry.mechanism), named(entry.other)
            return partial(_replay_difference, *pair, entry, timeout, call_timeout)
        if entry.failed:
            return partial(run, entry, chosen or named(entry.mechanism), None)
        argument = given.get(_spec_name(entry.spec))
        spec = spec_for(argument or _located(entry.spec, folder, "--spec"), entry.coalition)
        if not spec.fits(entry.witness):
            raise InputError(
                f"the report is damaged: its witness does not have the form of one for {spec.name}"
            )
        return partial(run, entry, chosen or named(entry.mechanism), spec)

    def run(entry: Saved, rule: LoadedMechanism, spec: Spec | None) -> Replayed:
        rule.adapt(complete=entry.complete)
        replayed = replay_witness(rule, spec, entry.witness, timeout, call_timeout)
        now, saved = replayed.witness, entry.witness
        changed = now is not None and now.menus != saved.menus
        name = spec.name if spec else _spec_name(entry.spec or "")
        return replace(replayed, spec=name, names=entry.names, changed=changed and not entry.failed)

    # One failure is saved under every spec that it cut short.
    distinct = {(e.mechanism, e.witness) if e.failed else e: e for e in reversed(entries)}
    # Every plugin is loaded before any witness runs, so that bad input is refused before the work.
    runs = [prepare(entry) for entry in reversed(distinct.values())]
    replays = tuple(each() for each in runs)
    rules = [chosen] if chosen else [named(e.mechanism) for e in entries if e.spec and e.mechanism]
    rules += [named(e.other) for e in entries if e.other]
    causes = filter(None, (rule.trust.cause for rule in dict.fromkeys(rules)))
    return ReplayResult(replays=replays, notices=tuple(f"Another run may differ: {each}." for each in causes))


def replay_witness(
    mechanism: LoadedMechanism,
    spec: Spec | None,
    witness: Witness,
    timeout: float | None = None,
    call_timeout: float | None = None,
) -> Replayed:
    """Run one witness. Without a spec, only ask whether the mechanism now answers at all."""
    witness = replace(witness, profile=witness.profile.validated(witness.g), minimal=False)
    for case in witness.cases:
        n, t, u = (Span(value, value) for value in (case.profile.n, case.t, case.u))
        reports = Listed.of("the witness", case.g, case.profile.counts())
        check_within_cell(mechanism, Scope(case.g, n, t, u, None, reports))
    blank = Replayed(spec=spec.name if spec else "", mechanism=mechanism.reference, stands=False)

    def work() -> Replayed:
        if spec is None:
            menu = mechanism.steady_call(witness.case, REPEATS_FOR_A_FAILURE)
            return replace(blank, witness=replace(witness, menu=menu))
        now = rerun(mechanism, witness, ask)  # It copes with witnesses the size of a real election.
        stands = breaks(spec, now)
        return replace(blank, stands=stands, witness=explained(spec, now) if stands else now)

    try:
        return isolated(Budget.of(timeout, call_timeout), work)
    except MechanismError as error:
        return replace(blank, stands=True, failure=error.failure)


def _replay_difference(
    one: LoadedMechanism,
    other: LoadedMechanism,
    entry: Saved,
    timeout: float | None,
    call_timeout: float | None,
) -> Replayed:
    """Each of the two runs in a process of its own, as it does when `diff` confirms a witness."""
    saved, menus = entry.witness, []
    for each in (one, other):
        each.adapt(complete=entry.complete)
        alone = replay_witness(each, None, saved, timeout, call_timeout)
        if not alone.witness:
            return replace(alone, spec=AGREEMENT, names=entry.names)
        menus.append(alone.witness.menu)
    return Replayed(
        spec=AGREEMENT,
        mechanism=one.reference,
        other=other.reference,
        stands=menus[0] != menus[1],
        witness=replace(saved, menu=menus[0], other_menu=menus[1]),
        changed=menus != [saved.menu, saved.other_menu],
        names=entry.names,
    )


def _without_stable_menu(witness: Witness) -> Replayed:
    menu = next(problem_of(witness.case).stable_menus(), None)
    evidence = Evidence(stable_menus=() if menu is None else (menu,))
    return Replayed(
        spec="existence",
        mechanism=None,
        stands=menu is None,
        witness=replace(witness, menu=menu, evidence=evidence),
    )


def _located(reference: str, folder: Path, option: str) -> str:
    """A plugin's argument. A file that is not in the working folder may lie beside the report."""
    if reference.startswith("<"):
        raise InputError(f"the report's {reference} was not loaded from a file: name it with {option}")
    name = PluginName.parse(reference)
    if name.path is None or name.path.is_file():
        return reference
    for nearby in (folder / name.path, folder / name.path.name):
        if nearby.is_file():
            return str(nearby) + reference.removeprefix(name.source)
    raise InputError(
        f"the report needs {name.source}, which is neither here nor beside it: name it with {option}"
    )


def _spec_name(reference: str) -> str:
    """The name that a spec has by default, from the argument that loaded it or from its `<label>`."""
    name = PluginName.parse(reference)
    return (name.member or name.source).strip("<>").replace("_", "-")
