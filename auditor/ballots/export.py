"""Profiles, witnesses and counterexamples as PrefLib files."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from auditor.ballots.api import read_ballots
from auditor.model.ballots import Ballots
from auditor.model.errors import InputError, unknown_name
from auditor.model.notation import menu_text, ranking_text
from auditor.model.profile import Case, Profile
from auditor.model.result import Result
from auditor.model.witness import Witness
from auditor.runtime.files import write_text
from auditor.runtime.overwriting import protecting_inputs


def preflib_text(
    profile: Profile,
    g: int,
    names: Sequence[str] | None = None,
    *,
    title: str = "",
    description: str = "",
    file_name: str = "",
) -> str:
    """The profile in PrefLib's format. It has one line for each ranking, in order of first appearance."""
    if names is not None and len(names) != g:
        raise InputError(f"there are {g} goods, but {len(names)} names")
    file, kind = Path(file_name), "soc" if profile.preferences(g) == "complete" else "soi"
    if file.suffix in (".soc", ".toc") and kind == "soi":
        raise InputError(
            f"{file.suffix} promises complete rankings, and these are not: write {file.stem}.soi"
        )
    counts: Counter[tuple[int, ...]] = Counter()
    for ranking, count in profile.validated(g).runs:
        counts[ranking] += count
    header = {
        "FILE NAME": file_name,
        "TITLE": title,
        "DESCRIPTION": description,
        "DATA TYPE": kind,
        "MODIFICATION TYPE": "induced" if names else "synthetic",
        **dict.fromkeys(("RELATES TO", "RELATED FILES", "PUBLICATION DATE", "MODIFICATION DATE"), ""),
        "NUMBER ALTERNATIVES": g,
        "NUMBER VOTERS": profile.n,
        "NUMBER UNIQUE ORDERS": len(counts),
        **{f"ALTERNATIVE NAME {j}": names[j - 1] if names else j for j in range(1, g + 1)},
    }
    lines = [f"# {key}: {' '.join(str(value).split())}" for key, value in header.items()]
    lines += [f"{count}: {','.join(map(str, ranking))}" for ranking, count in counts.items()]
    return "\n".join(lines) + "\n"


def export_text(subject: Any, *, spec: str | None = None, file_name: str = "") -> str:
    """What `write_preflib` writes."""
    names = getattr(subject, "names", None)
    title = ""
    if isinstance(subject, Result):
        title, subject = _profile_in(subject, spec)
    elif spec is not None:
        raise InputError("spec picks a witness from the result of an audit, and this is not one")
    if isinstance(subject, Witness | Case):
        return preflib_text(
            subject.profile, subject.g, names, title=title, description=_story(subject), file_name=file_name
        )
    if not isinstance(subject, Ballots):
        subject = read_ballots(subject)
    return preflib_text(subject.profile, subject.g, subject.names, title=subject.source, file_name=file_name)


def write_preflib(subject: Any, path: str | os.PathLike[str], *, spec: str | None = None) -> None:
    """Write ballots, a profile, a witness, or the witness of a result, as a PrefLib file.

    `spec` picks one witness of an audit; the default is the first. PrefLib's own tools go by the
    suffix: `.soi` suits every profile, and `.soc` those with complete rankings.
    """
    with protecting_inputs(path):
        write_text(Path(path), export_text(subject, spec=spec, file_name=Path(path).name))


def _profile_in(result: Result, spec: str | None) -> tuple[str, Any]:
    """A title, and the ballots, witness or failing case that a result holds."""
    found: dict[str, Any] = {}
    for part in (result, *getattr(result, "results", ())):
        failing = getattr(getattr(part, "failure", None), "case", None)
        if held := getattr(part, "ballots", None) or getattr(part, "witness", None) or failing:
            found.setdefault(getattr(part, "spec", ""), held)
    if not found:
        raise InputError("this result has no witness to export")
    chosen = next(iter(found)) if spec is None else spec
    if chosen not in found:
        raise unknown_name("violated spec", chosen, found)
    return f"A witness against {chosen}" if chosen else "A counterexample", found[chosen]


def _story(subject: Witness | Case) -> str:
    parts = [f"t = {subject.t}, u = {subject.u}."]
    if isinstance(subject, Witness):
        if subject.menu is not None:
            parts.append(f"The mechanism offers {menu_text(subject.menu)}.")
        for each in subject.deviations:
            act = "stays away" if each.report is None else f"reports {ranking_text(each.report)}"
            parts.append(f"An agent who ranks {ranking_text(subject.profile.ranking_of(each.agent))} {act}.")
        if subject.deviations:
            parts.append(f"Then the answer is {menu_text(subject.menu_after)}.")
    if len(subject.profile.runs) > len(subject.profile.counts()):
        parts.append("Equal rankings share a line, so the order of the agents is not kept.")
    return " ".join(parts)
