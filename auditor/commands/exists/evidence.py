"""The files with which a checker of the reader's choice confirms a result of `exists`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from auditor.commands.exists.lean import certificate
from auditor.commands.exists.result import ExistsResult
from auditor.lean.text import NoCertificate
from auditor.model.notation import preferences_text
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, OutOfTime, Progress, Undecided
from auditor.runtime.files import write_text
from auditor.runtime.sandbox import isolated
from auditor.symbolic.clauses import legend
from auditor.symbolic.dimacs import cnf_text, drat_text
from auditor.symbolic.existence import fault_text
from auditor.symbolic.learner import Learner


def with_files(
    result: ExistsResult, paths: Mapping[str, Path], budget: Budget, progress: OnProgress
) -> ExistsResult:
    """Write the file of each option. Where that cannot be done, a notice says why."""
    files, notices = [], list(result.notices)
    for option, path in paths.items():
        progress(Progress(f"Writing {path}"))
        try:
            write_text(path, _TEXTS[option](result, budget))
            files.append((option, str(path)))
        except (NoCertificate, Undecided) as cause:
            hint = "; --timeout sets it" if isinstance(cause, OutOfTime) else ""
            notices.append(f"{path} was not written: {cause}{hint}.")
        except KeyboardInterrupt:
            notices.append(f"{path} was not written: {INTERRUPTED}.")
    if result.maximize and {"dimacs", "drat"} & dict(files).keys():
        notices.append(
            f"The formula rules out only counterexamples with {result.floor}, in the scope or not."
        )
    return replace(result, files=tuple(files), notices=tuple(notices))


def _learner(result: ExistsResult) -> Learner:
    if result.floor is None:
        raise NoCertificate("no SAT solver has refuted a formula for this result")
    return Learner(result.scope.rankings, result.gap, result.floor)


def _formula(result: ExistsResult, budget: Budget) -> str:
    learner = _learner(result)

    def text() -> str:
        comments = [
            f"Is there a profile with {fault_text(result.gap)} at {result.floor}?",
            f"Profiles: g = {result.scope.g}, {preferences_text(result.scope.preferences)}.",
            *(f"Under every renaming that keeps the domain: {each}" for each in result.inequalities),
            *legend(learner.lattice),
        ]
        clauses = list(learner.formula(result.inequalities))
        return cnf_text(comments, max(max(map(abs, clause)) for clause in clauses), clauses)

    return isolated(budget, text)


def _refutation(result: ExistsResult, budget: Budget) -> str:
    learner = _learner(result)
    return isolated(budget, lambda: drat_text(learner.new_solver(result.inequalities, with_proof=True)))


_TEXTS: dict[str, Callable[[ExistsResult, Budget], str]] = {
    "dimacs": _formula,
    "emit_lean": certificate,
    "drat": _refutation,
}
