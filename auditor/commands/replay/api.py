"""`replay`: is a saved witness real, and does it still break the mechanism?"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from auditor.commands.replay.result import Replayed, ReplayResult
from auditor.engines.confirm import explained, rerun
from auditor.engines.one_profile.electorate import ask
from auditor.model.errors import InputError
from auditor.model.preferences import Listed
from auditor.model.problem import problem_of
from auditor.model.result import Result
from auditor.model.saved import Saved, load_document, saved_witnesses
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

    def prepare(entry: Saved) -> Callable[[], Replayed]:
        if entry.spec is None or entry.mechanism is None:
            if chosen:
                stability = built_in_spec("stability")
                return partial(replay_witness, chosen, stability, entry.witness, timeout, call_timeout)
            return lambda: isolated(Budget.of(timeout), lambda: _without_stable_menu(entry.witness))
        argument = given.get(_spec_name(entry.spec))
        [spec] = load_specs([argument or _located(entry.spec, folder, "--spec")], coalition=entry.coalition)
        if not entry.failed and not spec.fits(entry.witness):
            raise InputError(
                f"the report is damaged: its witness does not have the form of one for {spec.name}"
            )
        return partial(run, entry, chosen or named(entry.mechanism), spec)

    def run(entry: Saved, rule: LoadedMechanism, spec: Spec) -> Replayed:
        replayed = replay_witness(rule, None if entry.failed else spec, entry.witness, timeout, call_timeout)
        now, saved = replayed.witness, entry.witness
        changed = now is not None and (now.menu, now.menu_after) != (saved.menu, saved.menu_after)
        return replace(replayed, spec=spec.name, names=entry.names, changed=changed and not entry.failed)

    # One failure is saved under every spec that it cut short.
    distinct = {(e.mechanism, e.witness) if e.failed else e: e for e in reversed(entries)}
    # Every plugin is loaded before any witness runs, so that bad input is refused before the work.
    runs = [prepare(entry) for entry in reversed(distinct.values())]
    replays = tuple(each() for each in runs)
    rules = [chosen] if chosen else [named(e.mechanism) for e in entries if e.spec and e.mechanism]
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
    for case in filter(None, (witness.case, witness.case_after)):
        n, t, u = (Span(value, value) for value in (case.profile.n, case.t, case.u))
        reports = Listed.of("the witness", case.g, case.profile.counts())
        check_within_cell(mechanism, Scope(case.g, n, t, u, None, reports))
    blank = Replayed(spec=spec.name if spec else "", mechanism=mechanism.reference, stands=False)

    def work() -> Replayed:
        if spec is None:
            menu = mechanism.steady_call(witness.case, REPEATS_FOR_A_FAILURE)
            return replace(blank, witness=replace(witness, menu=menu))
        now = rerun(mechanism, witness, ask)  # It copes with witnesses the size of a real election.
        stands = spec.is_broken_by(now)
        return replace(blank, stands=stands, witness=explained(spec, now) if stands else now)

    try:
        return isolated(Budget.of(timeout, call_timeout), work)
    except MechanismError as error:
        return replace(blank, stands=True, failure=error.failure)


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
