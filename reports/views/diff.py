"""The report of `diff`: the verdict, and the profile on which the mechanisms part."""

from collections.abc import Iterator

from auditor.commands.diff.result import Difference, DiffResult
from auditor.model.json_parts import Json, case_json
from auditor.model.menus import prefers
from auditor.model.notation import counted, menu_text, ranking_text, scope_text

from ..document import Block, Heading, Note, Paragraph, Styled, Table, Text, plain, strong
from ..payloads import failure_keys, pick, present
from ..story import domain_names, failure_story, profile_table, source_line
from .audit import sentence, trusted_modules


def payload(result: DiffResult) -> Json:
    found = result.witness
    witness = found and case_json(found.case) | pick(found, "minimal menu other_menu gain lose")
    keys = "command mechanism other verdict engine scope witness assumes trusts seconds"
    optional = present(
        pick(result, "failed reason covered notes goods", goods=domain_names(result.scope))
    ) | failure_keys(result.failure)
    return pick(result, keys, command="diff", witness=witness) | optional


def title(result: DiffResult) -> str:
    return f"{result.mechanism} against {result.other}"


def blocks(result: DiffResult) -> Iterator[Block]:
    yield Paragraph(f"Scope: {scope_text(result.scope)}.")
    if result.witness:
        yield from _difference(result, result.witness)
    elif result.failure:
        yield Heading((Styled("Error", "bad"), f": {result.failed}"))
        yield from failure_story(result.failure, domain_names(result.scope))
    elif result.verdict == "same":
        how = "was checked profile by profile" if result.engine == "exhaustive" else "is proved"
        yield Paragraph(("They choose the ", Styled("same", "good"), f" menu in every case. That {how}."))
    else:
        yield Paragraph((Styled("Inconclusive", "warn"), ". ", sentence(result.reason)))
        if result.covered:
            yield Paragraph(f"They agree for {scope_text(result.covered)}.")
    yield from trusted_modules(result.trusts)
    if result.assumes:
        yield Paragraph("Taken on trust to return:")
        yield from map(source_line, result.assumes)
    yield from map(Note, result.notes)


def _difference(result: DiffResult, found: Difference) -> Iterator[Block]:
    case, names = found.case, domain_names(result.scope)
    size = (
        "No profile with fewer agents tells them apart."
        if found.minimal
        else "It is not shown to be minimal."
    )
    setting = f"Take {counted(case.profile.n, 'agent')}, with t = {case.t} and u = {case.u}."
    yield Paragraph(("They are ", Styled("different", "bad"), f". {setting} {size}"))
    offers: list[list[Text]] = [
        ["First", result.mechanism, strong(menu_text(found.menu, names))],
        ["Second", result.other, strong(menu_text(found.other_menu, names))],
    ]
    yield Table(["", "Mechanism", "Menu"], offers, caption=f"The two menus. {setting}")
    menus = [("Gets from the first", found.menu), ("From the second", found.other_menu)]
    table, one, other = (
        profile_table(case.profile, names, menus=menus),
        found.menu or (),
        found.other_menu or (),
    )
    changes = {
        ranking_text(r, names): "gains"
        if prefers(r, other, one)
        else "loses"
        if prefers(r, one, other)
        else ""
        for r, _ in case.profile.runs
    }
    rows: list[list[Text]] = [[*row, changes.get(plain(row[1]), "")] for row in table.rows]
    yield Table([*table.headers, "Change"], rows, caption=table.caption)
    yield Paragraph(
        f"With the second in place of the first, {counted(found.gain, 'agent gains', 'agents gain')} "
        f"and {counted(found.lose, 'loses', 'lose')}."
    )
