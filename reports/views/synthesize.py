"""The report of `synthesize`: one cell with its proof, or a map."""

import shlex
from collections.abc import Iterator
from dataclasses import asdict

from auditor.commands.synthesize.result import (
    Argument,
    Cell,
    Domain,
    Possibility,
    Proof,
    Step,
    SynthesisResult,
)
from auditor.model.json_parts import Json, menu_json, profile_json, scope_json
from auditor.model.notation import counted, scope_text

from ..document import Block, Code, Document, Grid, Heading, Note, Paragraph, Styled, Table, verdict
from ..impossibility import proof_story
from ..story import profile_table

MAX_STEPS_SHOWN = 300

_POSSIBLE, _CLASH, _NO_MENU, _OPEN = (
    Styled("Y", "good"),
    Styled(".", "bad"),
    Styled("x", "bad"),
    Styled("?", "warn"),
)
_SOUND = "That is sound, since a mechanism for all rankings would also meet the specs on these."
_FILES = {"save": "the mechanism", "graph": "the graph", "dimacs": "the formula", "drat": "the DRAT proof"}


def payload(result: SynthesisResult) -> Json:
    return {
        "command": "synthesize",
        "scope": scope_json(result.scope),
        "specs": list(result.specs),
        **({"coalition": result.coalition} if result.coalition else {}),
        "results": [_cell_json(cell) for cell in result.results],
        "files": dict(result.files),
        "seconds": round(result.seconds, 3),
    }


def _cell_json(cell: Cell) -> Json:
    optional = {
        "cause": cell.cause,
        "subdomain": cell.subdomain and asdict(cell.subdomain),
        "screened": cell.screened if cell.cause == "clash" else None,
        "anonymous": cell.anonymous,
        "profiles": cell.profiles,
        "reason": cell.reason or None,
        "proof": cell.proof and _proof_json(cell.proof),
    }
    data = {"g": cell.g, "n": cell.n, "t": cell.t, "u": cell.u, "verdict": str(cell.verdict)}
    return data | {key: value for key, value in optional.items() if value is not None}


def _proof_json(proof: Proof) -> Json:
    symmetry = proof.symmetry
    return {
        "profiles": [
            {"profile": profile_json(profile), "menus": list(map(menu_json, menus))}
            for profile, menus in zip(proof.profiles, proof.menus, strict=True)
        ],
        "symmetry": symmetry
        and {
            "profile": symmetry.profile + 1,
            "menu": menu_json(symmetry.menu),
            "relabellings": list(map(list, symmetry.relabellings)),
        },
        **_argument_json(proof.argument),
    }


def _argument_json(argument: Argument) -> Json:
    return {
        "steps": list(map(_step_json, argument.steps)),
        "split": None if argument.split is None else argument.split + 1,
        "cases": [{"menu": menu_json(menu), **_argument_json(case)} for menu, case in argument.cases],
    }


def _step_json(step: Step) -> Json:
    link = step.link
    return {
        "link": {
            "first": link.first + 1,
            "second": link.second + 1,
            "switches": [
                {"agent": each.agent, "first": list(each.first), "second": list(each.second)}
                for each in link.switches
            ],
            "relabelling": link.relabelling and list(link.relabelling),
        },
        "profile": step.profile + 1,
        **{key: list(map(menu_json, getattr(step, key))) for key in ("given", "ruled_out", "left")},
        "liars": [end + 1 for end in step.liars],
    }


def document(result: SynthesisResult) -> Document:
    groups = f" Coalitions have up to {result.coalition} agents." if result.coalition else ""
    blocks: list[Block] = [
        Paragraph(f"Scope: {scope_text(result.scope)}.\nSpecs: {', '.join(result.specs)}.{groups}")
    ]
    blocks += _one_cell(result, result.results[0]) if len(result.results) == 1 else _map(result)
    if result.files:
        blocks.append(Paragraph("\n".join(f"Wrote {_FILES[name]} to {path}" for name, path in result.files)))
    if saved := dict(result.files).get("save"):
        blocks.append(Code(shlex.join(["auditor", "audit", saved, *_spec_options(result)])))
    return Document("Can any mechanism meet the specs?", blocks)


def _spec_options(result: SynthesisResult) -> list[str]:
    if set(result.spec_sources) == {"stability", "anonymity", "strategyproofness"}:
        return []
    options = [word for source in result.spec_sources for word in ("--spec", source)]
    return options + (["--coalition", str(result.coalition)] if result.coalition else [])


def _allowed(result: SynthesisResult) -> str:
    return "stable" if result.menu_specs == ("stability",) else "allowed"


def _one_cell(result: SynthesisResult, cell: Cell) -> Iterator[Block]:
    where = (
        ""
        if result.scope.n.single and result.scope.t.single and result.scope.u.single
        else f" at n = {cell.n}, t = {cell.t}, u = {cell.u}"
    )
    yield Heading(("It is ", verdict(cell.verdict), where))
    allowed, size = _allowed(result), counted(cell.profiles or 0, "profile")
    if cell.verdict == Possibility.POSSIBLE:
        kind = "an anonymous mechanism" if cell.anonymous else "a mechanism that tells the agents apart"
        size = size if cell.anonymous else counted(cell.profiles or 0, "ordered profile")
        hint = "" if "save" in dict(result.files) else " --save FILE.json writes it."
        yield Paragraph(f"There is {kind}: a table of {size}, which passed the exhaustive audit.{hint}")
        return
    if (proof := cell.proof) is None:
        yield Paragraph(f"Not settled: {cell.reason}.")
        return
    if allowed != "stable" and result.menu_specs:
        yield Paragraph(f"A menu is allowed on a profile if it meets {', '.join(result.menu_specs)} there.")
    if cell.cause == "no-menu":
        yield Paragraph(f"This profile has no {allowed} menu at all, so incentives play no part.")
        yield profile_table(proof.profiles[0])
        yield Paragraph(f"All {1 << cell.g:,} menus were checked again by plain code that uses no solver.")
        return
    yield from _clash(result, cell, proof)


def _clash(result: SynthesisResult, cell: Cell, proof: Proof) -> Iterator[Block]:
    allowed, steps = _allowed(result), len(proof.argument.all_steps)
    one = f"{'an' if allowed == 'allowed' else 'a'} {allowed} menu"
    opening = f"Every profile has {one}" if cell.screened else f"Each profile below has {one}"
    others = [name for name in result.specs if name not in result.menu_specs]
    yield Paragraph(
        f"{opening}, but no choice among them meets {' and '.join(others)}. The proof takes "
        f"{counted(len(proof.profiles), 'profile')} and {counted(steps, 'step')}, and was checked again by "
        "plain code that uses no solver."
    )
    if cell.subdomain:
        unseen = (
            ""
            if cell.screened
            else f" The cell is too large to tell whether all its other profiles have {one}."
        )
        yield Note(
            f"The proof keeps to a sub-domain: {_domain_text(cell.subdomain, cell.g)}. {_SOUND}{unseen}"
        )
    if steps <= MAX_STEPS_SHOWN:
        yield from proof_story(proof, allowed)
    else:
        yield Paragraph("It is too long to print. --json has every step, and --graph FILE its links.")


def _domain_text(domain: Domain, g: int) -> str:
    if domain.truncated:
        return f"truncated rankings of the goods 1..{domain.free} alone"
    tail = " > ".join(map(str, range(domain.free + 1, g + 1)))
    return (
        f"rankings with the goods 1..{domain.free} in any order, then {tail}" if tail else "complete rankings"
    )


def _mark(cell: Cell) -> Styled:
    if cell.verdict == Possibility.IMPOSSIBLE:
        return _CLASH if cell.cause == "clash" else _NO_MENU
    return _POSSIBLE if cell.verdict == Possibility.POSSIBLE else _OPEN


def _map(result: SynthesisResult) -> Iterator[Block]:
    cells, allowed = result.results, _allowed(result)
    sizes = sorted({cell.n for cell in cells})
    rows: dict[tuple[int, int], dict[int, Styled]] = {}
    for cell in cells:
        rows.setdefault((cell.t, cell.u), {})[cell.n] = _mark(cell)
    meanings = {
        _POSSIBLE: "possible",
        _CLASH: f"impossible: the {allowed} menus of some profiles clash",
        _NO_MENU: f"impossible: some profile has no {allowed} menu",
        _OPEN: "inconclusive",
    }
    marks = [_mark(cell) for cell in cells]
    yield Grid(
        "n =",
        list(map(str, sizes)),
        [(f"t = {t}, u = {u}", [row.get(n) for n in sizes]) for (t, u), row in rows.items()],
        [(mark, f"{text} ({marks.count(mark):,})") for mark, text in meanings.items() if mark in marks],
    )
    if set(marks) != {_OPEN}:
        yield Paragraph(
            "Each mechanism passed the exhaustive audit, and each proof was checked without a solver. "
            "Ask for a single cell to save its mechanism or read its proof."
        )
    if narrow := [cell for cell in cells if cell.subdomain and cell.cause == "clash"]:
        unseen = sum(not cell.screened for cell in narrow)
        yield Note(
            f"The proof keeps to a sub-domain of the rankings in {counted(len(narrow), 'cell')}. {_SOUND}"
            + (
                f" In {unseen:,} of them, some other profile may have no {allowed} menu at all."
                if unseen
                else ""
            )
        )
    reasons = [cell.reason for cell in cells if cell.reason]
    if reasons:
        yield Table(
            ["Cells", "Inconclusive because"],
            [[f"{reasons.count(each):,}", each] for each in dict.fromkeys(reasons)],
            "rl",
        )
