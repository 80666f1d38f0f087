"""The report of `synthesize`: one cell with its proof, or a map."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace

from auditor.commands.synthesize.result import Argument, Cell, Domain, MergeStep, Proof, Step, SynthesisResult
from auditor.model.json_parts import Json
from auditor.model.notation import command_line, counted, preferences_text, scope_text
from auditor.model.scope import Span

from ..document import (
    Block,
    Code,
    Grid,
    Heading,
    Note,
    Paragraph,
    Styled,
    Table,
    verdict,
)
from ..impossibility import proof_story
from ..payloads import pick, present
from ..story import grouped, profile_table, written

MAX_STEPS_SHOWN = 300

# The mark of a cell in a map and its meaning, by the cause of an impossibility or else by the verdict.
_MARKS = {
    "possible": (Styled("Y", "good"), "possible"),
    "clash": (Styled(".", "bad"), "impossible: the {allowed} menus of some profiles clash"),
    "no-menu": (Styled("x", "bad"), "impossible: some profile has no {allowed} menu"),
    "inconclusive": (Styled("?", "warn"), "inconclusive"),
}
_SOUND = "That is sound, since a mechanism for all rankings would also meet the specs on these."


def payload(result: SynthesisResult) -> Json:
    data = pick(result, "command scope specs", command="synthesize") | present(pick(result, "coalition"))
    cells = list(map(_cell_json, result.results))
    return data | pick(result, "results files seconds", results=cells, files=dict(result.files))


def _cell_json(cell: Cell) -> Json:
    screened = cell.screened if cell.cause == "clash" else None
    subdomain = cell.subdomain and present(asdict(cell.subdomain))
    keys = "first_n follows_from cause subdomain screened anonymous profiles minimal reason"
    details = pick(cell, keys, screened=screened, subdomain=subdomain)
    proof = {"proof": _proof_json(cell.proof)} if cell.proof else {}
    return pick(cell, "g n t u verdict") | present(details) | proof


def _proof_json(proof: Proof) -> Json:
    """A proof numbers its profiles from 0, and the JSON from 1, as the text does."""
    pairs = zip(proof.profiles, proof.menus, strict=True)
    profiles = [{"profile": profile, "menus": menus} for profile, menus in pairs]
    symmetry = proof.symmetry and replace(proof.symmetry, profile=proof.symmetry.profile + 1)
    return {"profiles": profiles, "symmetry": symmetry, **_argument_json(proof.argument)}


def _argument_json(argument: Argument) -> Json:
    return {
        "steps": list(map(_numbered_from_one, argument.steps)),
        "split": None if argument.split is None else argument.split + 1,
        "cases": [{"menu": menu, **_argument_json(case)} for menu, case in argument.cases],
    }


def _numbered_from_one(step: Step) -> Step:
    link = step.link.renumbered(lambda place: place + 1)
    if isinstance(step, MergeStep):
        step = replace(step, other_source=step.other_source + 1)
    return replace(step, link=link, profile=step.profile + 1, liars=tuple(end + 1 for end in step.liars))


def title(_result: SynthesisResult) -> str:
    return "Can any mechanism meet the specs?"


def blocks(result: SynthesisResult) -> Iterator[Block]:
    groups = f" Coalitions have up to {result.coalition} agents." if result.coalition else ""
    yield Paragraph(f"Scope: {scope_text(result.scope)}.\nSpecs: {', '.join(result.specs)}.{groups}")
    if len(result.results) > 1:
        yield from _map(result)
    if result.decisive:
        yield from _one_cell(result, result.decisive)
    yield from written(result.files)
    # An audit would compare the table's smallest profiles with smaller ones, unless they have one agent.
    if (saved := dict(result.files).get("save")) and result.results[0].first_n in (None, 1):
        yield Code(command_line(["auditor", "audit", saved, *_spec_options(result)]))


def _spec_options(result: SynthesisResult) -> list[str]:
    if set(result.spec_sources) == {"stability", "anonymity", "strategyproofness"}:
        return []
    options = [word for source in result.spec_sources for word in ("--spec", source)]
    return options + (["--coalition", str(result.coalition)] if result.coalition else [])


def _allowed(result: SynthesisResult) -> str:
    return "stable" if result.menu_specs == ("stability",) else "allowed"


def _one_cell(result: SynthesisResult, cell: Cell) -> Iterator[Block]:
    asked_for_one = result.scope.n.single and result.scope.t.single and result.scope.u.single
    where = (
        "" if asked_for_one else f" at n = {Span(cell.first_n or cell.n, cell.n)}, t = {cell.t}, u = {cell.u}"
    )
    yield Heading(("It is ", verdict(cell.verdict), where))
    allowed = _allowed(result)
    if cell.verdict == "possible":
        kind = "an anonymous mechanism" if cell.anonymous else "a mechanism that tells the agents apart"
        size = counted(cell.profiles or 0, "profile" if cell.anonymous else "ordered profile")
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
    else:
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
    if cell.minimal:
        yield Paragraph("No profile can be spared: without any one of them, the rest have menus that fit.")
    if cell.subdomain:
        scope = result.scope
        among = (
            ""
            if scope.preferences in ("complete", "truncated")
            else f", among {preferences_text(scope.preferences)}"
        )
        note = f"The proof keeps to a sub-domain: {_domain_text(cell.subdomain, cell.g)}{among}. {_SOUND}"
        if not cell.screened:
            note += f" The cell is too large to tell whether all its other profiles have {one}."
        yield Note(note)
    if steps <= MAX_STEPS_SHOWN:
        yield from proof_story(proof, allowed)
    else:
        yield Paragraph("It is too long to print. --json has every step, and --graph FILE its links.")


def _domain_text(domain: Domain, g: int) -> str:
    if domain.longest:
        return f"rankings that list at most {domain.longest} of the goods 1..{domain.free}"
    if domain.truncated:
        return f"truncated rankings of the goods 1..{domain.free} alone"
    if tail := " > ".join(map(str, range(domain.free + 1, g + 1))):
        return f"rankings with the goods 1..{domain.free} in any order, then {tail}"
    return "complete rankings"


def _kind(cell: Cell) -> str:
    """The cell's key in `_MARKS`."""
    return (cell.cause or "no-menu") if cell.verdict == "impossible" else cell.verdict


def _map(result: SynthesisResult) -> Iterator[Block]:
    cells, allowed = result.results, _allowed(result)
    sizes, counts = sorted({cell.n for cell in cells}), Counter(map(_kind, cells))
    marks = grouped((f"t = {cell.t}, u = {cell.u}", (cell.n, _MARKS[_kind(cell)][0])) for cell in cells)
    rows = [(label, list(map(dict(row).get, sizes))) for label, row in marks]
    legend = [
        (mark, f"{meaning.format(allowed=allowed)} ({counts[kind]:,})")
        for kind, (mark, meaning) in _MARKS.items()
        if counts[kind]
    ]
    yield Grid("n =", list(map(str, sizes)), rows, legend)
    if first := cells[0].first_n:
        yield Paragraph(
            f"A spec compares sizes, so a mark is about one mechanism for all n from {first} up to it."
        )
    if result.decisive:
        return
    if set(counts) != {"inconclusive"}:
        yield Paragraph(
            "Each mechanism passed the exhaustive audit, and each proof was checked without a solver. "
            f"Ask for a single {'row' if first else 'cell'} to save its mechanism or read its proof."
        )
    if narrow := [cell for cell in cells if cell.subdomain and cell.cause == "clash"]:
        note = f"The proof keeps to a sub-domain of the rankings in {counted(len(narrow), 'cell')}. {_SOUND}"
        if unseen := sum(not cell.screened for cell in narrow):
            note += f" In {unseen:,} of them, some other profile may have no {allowed} menu at all."
        yield Note(note)
    if reasons := Counter(cell.reason for cell in cells if cell.reason):
        yield Table(["Cells", "Inconclusive because"], [[f"{n:,}", why] for why, n in reasons.items()], "rl")
