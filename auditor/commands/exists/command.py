"""`auditor exists`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.commands import options
from auditor.commands.options import Given, Option, command, output_file, switch


def _check_export(path: Path, given: Given) -> None:
    from auditor.ballots.preferences import read_preferences
    from auditor.model.errors import InputError
    from auditor.model.preferences import ranking_set

    if path.suffix not in (".soc", ".toc"):
        return
    if not ranking_set(given["g"], read_preferences(given.get("preferences", "complete"))).complete:
        raise InputError(f"{path.suffix} promises complete rankings: export to {path.stem}.soi")


def _exported(result: Any, path: Path) -> str | None:
    from auditor.ballots.export import export_text

    case = result.witness or (result.family.base if result.family else None)
    return export_text(case, file_name=path.name) if case else None


@command(
    options.GOODS,
    *options.NTU,
    *options.DOMAIN,
    Option("--encoding", "E", "flow, or direct: the paper's, with a variable per ranking.", default="flow"),
    Option(
        "--symmetry",
        "GROUP",
        "Search symmetric profiles only: cyclic, or generators such as '(1 2 3)(4 5 6), (1 4)'.",
    ),
    switch("--maximize", "Also find the largest u/(t - 1) with no stable menu, as a family."),
    Option(
        "--gap",
        "K",
        "Look only for a (K, K+1)-gap: all menus of K goods contested, all of K+1 infeasible.",
        int,
    ),
    Option("--starts", "N", "Random starts of the local search, used from 8 goods on.", int, 32),
    replace(options.TIMEOUT, default=60),
    options.EMIT_SMT2,
    *options.CHECKS,
    output_file(
        "--export", "Write the counterexample as a PrefLib file.", content=_exported, check=_check_export
    ),
    options.JOBS,
    options.CHECKPOINT,
    *options.REPORTS,
    place=6,
)
def run(given: Given) -> Any:
    """Does every profile have a stable menu?

    Gives a proof, or a small profile with none. The region defaults to u >= 2*t - 1, or u >= t for
    up to two goods; -t and -u together override it.
    """
    from auditor.commands.exists.api import exists

    return exists(**given)
