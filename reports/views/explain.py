"""The report of `explain`: the table of cases, what it leaves out, and for two goods a picture."""

from collections.abc import Iterator

from auditor.commands.explain.result import ExplainResult, Plane
from auditor.commands.explain.wording import LATEX, PYTHON
from auditor.model.json_parts import Json, case_json
from auditor.model.menus import Menu
from auditor.model.notation import counted, menu_text, scope_text

from ..document import Block, Cases, Grid, Heading, Legend, Note, Paragraph, Styled, Text, strong
from ..payloads import pick, present
from ..story import domain_names, profile_table, written
from .audit import sentence

_WORDS = {
    "first_choices(": "first_choices(j) counts the agents who rank j first.",
    "demand(": "demand(j, menu) counts the agents who rank j, and above every good of that menu.",
    "count(": "count(ranking) counts the agents with exactly that ranking, which lists the best good first.",
}
_SYMBOLS = {
    "first_choices(": "$f_j$ agents rank $j$ first.",
    "demand(": "$d_j(O)$ agents rank $j$, and above every good of $O$.",
    "count(": "$c(r)$ agents have exactly the ranking $r$, which lists the best good first.",
}
_MARKS: dict[Menu | None, Styled] = {
    frozenset(): Styled(".", "dim"),
    frozenset({1}): Styled("1", "good"),
    frozenset({2}): Styled("2", "warn"),
    frozenset({1, 2}): Styled("B", "strong"),
    None: Styled("x", "bad"),
}


def payload(result: ExplainResult) -> Json:
    cases = [pick(row, "condition menu") for row in result.cases]
    missing = [{"reason": x.reason, "example": x.example and case_json(x.example)} for x in result.missing]
    keys = "command mechanism scope complete cases missing tiles calls seconds"
    optional = present(pick(result, "trusts notes goods", goods=domain_names(result.scope)))
    return pick(result, keys, command="explain", cases=cases, missing=missing) | optional


def title(result: ExplainResult) -> str:
    return f"The cases of {result.mechanism}"


def blocks(result: ExplainResult) -> Iterator[Block]:
    yield Paragraph(f"Scope: {scope_text(result.scope)}.")
    if result.cases:
        yield Paragraph("The first case that applies gives the menu.")
        yield from _cases(result)
        yield Paragraph(
            f"The table is proved equal to the {counted(result.tiles, 'path')} through the code, and agrees "
            f"with {counted(result.calls, 'plain call')}." + " It covers the whole scope." * result.complete
        )
    if result.plane:
        yield from _plane(result.plane)
    if result.missing:
        yield Heading((Styled("Incomplete", "warn"), ": some of the scope has no case"))
    for each in result.missing:
        yield Paragraph(sentence(each.reason))
        if case := each.example:
            yield Paragraph(f"An example has t = {case.t} and u = {case.u}:")
            yield profile_table(case.profile, domain_names(result.scope))
    if result.trusts:
        yield Note(f"Taken on trust to be deterministic and to keep no state: {', '.join(result.trusts)}.")
    yield from map(Note, result.notes)
    yield from written(result.files)


def _cases(result: ExplainResult) -> Iterator[Block]:
    rows: list[list[Text]] = []
    formulas = []
    for row in result.cases:
        condition = "\nand ".join(PYTHON.comparisons(row.tests, row.g))
        last = "otherwise" if rows else "always"
        rows.append([strong(menu_text(row.menu)), f"if {condition}" if condition else last])
        menu = r"\text{no menu}" if row.menu is None else rf"\{{{str(sorted(row.menu))[1:-1]}\}}"
        tests = [
            rf"\text{{{'and' if k else 'if'} }} {x}"
            for k, x in enumerate(LATEX.comparisons(row.tests, row.g))
        ]
        formulas.append((menu, tests or [rf"\text{{{last}}}"]))
    used = [word for word in _WORDS if any(word in row.condition for row in result.cases)]
    yield Cases(["Menu", "Case"], rows, formulas=formulas)
    yield Legend([_WORDS[word] for word in used], False, " ".join(_SYMBOLS[word] for word in used))


def _plane(plane: Plane) -> Iterator[Block]:
    yield Paragraph("The menu, by how many agents rank 1 > 2 (across) and 2 > 1 (up):")
    lines = [
        (str(count), [_MARKS[row.menu] if row else None for row in line])
        for count, line in zip(plane.counts, plane.rows, strict=True)
    ]
    shown = {row.menu for line in plane.rows for row in line if row}
    legend = [(mark, menu_text(menu)) for menu, mark in _MARKS.items() if menu in shown]
    yield Grid("", list(map(str, plane.counts)), lines[::-1], legend)
