"""The report of `reproduce`."""

from collections import Counter
from collections.abc import Iterator

from auditor.commands.reproduce.result import Difference, Method, Outcome, ReproduceResult, Row
from auditor.model.json_parts import Json, case_json
from auditor.model.notation import counted, ranking_text
from auditor.model.profile import Case

from ..document import Block, Document, Heading, Paragraph, Steps, Styled, Table, Text, verdict

PAPER = "Fish, Gonczarowski and Hart, Stable Menus of Public Goods (arXiv 2402.11370, 6 June 2025)"

_METHODS = {
    Method.PROVED: "for every value of the parameters named.",
    Method.BOUNDED: "proved for every n, t and u, but only for the g named.",
    Method.EXHAUSTIVE: "every case up to the bound.",
    Method.INSTANCE: "single cases.",
}


def payload(result: ReproduceResult) -> Json:
    return {
        "command": "reproduce",
        "paper": PAPER,
        "results": list(map(_row_json, result.rows)),
        "seconds": round(result.seconds, 3),
    }


def _row_json(row: Row) -> Json:
    return {
        "key": row.key,
        "part": row.part,
        "source": row.source,
        "claim": row.claim,
        "method": str(row.method),
        "extent": row.extent,
        "verdict": str(row.verdict),
        "reason": row.reason or None,
        "evidence": list(row.evidence),
        "differences": [
            {
                "printed": each.printed,
                "computed": each.computed,
                "effect": each.effect,
                "in_statement": each.in_statement,
                "example": case_json(each.example) if each.example else None,
            }
            for each in row.differences
        ],
        "seconds": None if row.seconds is None else round(row.seconds, 3),
    }


def document(result: ReproduceResult) -> Document:
    headers = ["Result", "Claim", "How checked", "Verdict", "Time"]
    blocks: list[Block] = [
        Paragraph(f"{PAPER}."),
        Table(
            headers, list(map(_cells, result.rows)), "llllr", "The paper's results, and how each was checked."
        ),
        Steps(list(_legend(result)), numbered=False),
    ]
    if differing := [row for row in result.rows if row.differences]:
        blocks.append(Heading("Where print and computation differ"))
        blocks += [block for row in differing for each in row.differences for block in _difference(row, each)]
    sources: dict[tuple[Outcome, str], list[str]] = {}
    for row in (row for row in result.rows if row.reason):
        sources.setdefault((row.verdict, row.reason), []).append(row.source)
    if sources:
        blocks.append(Heading("Not confirmed"))
        for (outcome, reason), names in sources.items():
            blocks.append(Paragraph((f"{', '.join(names)}: ", verdict(outcome), f": {reason}.")))
    return Document("The paper's results", [*blocks, Paragraph(Styled(_summary(result), "strong"))])


def _cells(row: Row) -> list[Text]:
    marked = row.verdict == Outcome.HOLDS and row.differences
    return [
        Styled(row.source, "strong"),
        # A condition starts a line, so that its formula is not cut.
        row.claim.replace(" if ", "\nif "),
        (f"{row.method}\n", Styled(row.extent.replace(" (", "\n("), "dim")),
        (verdict(row.verdict), "*" if marked else ""),
        "-" if row.seconds is None else f"{row.seconds:.1f}s",
    ]


def _legend(result: ReproduceResult) -> Iterator[Text]:
    for method, meaning in _METHODS.items():
        if any(row.method == method for row in result.rows):
            yield f"{method}: {meaning}"
    if any(row.verdict == Outcome.HOLDS and row.differences for row in result.rows):
        yield "holds*: true as stated, with a slip in the proof or in a remark."
    if any(row.verdict == Outcome.CORRECTED for row in result.rows):
        yield "corrected: false as printed, and true as amended below."


def _difference(row: Row, difference: Difference) -> list[Block]:
    lines: list[list[Text]] = [["Printed", difference.printed], ["Computed", difference.computed]]
    if difference.example:
        lines.append(["Example", _example(difference.example)])
    lines.append(["Amended" if difference.in_statement else "Effect", difference.effect])
    return [Paragraph(Styled(row.source, "strong")), Table(["", ""], lines, caption=row.source)]


def _example(case: Case) -> str:
    runs = (f"{counted(count, 'agent')}: {ranking_text(ranking)}" for ranking, count in case.profile.runs)
    return "\n".join([f"g = {case.g}, t = {case.t}, u = {case.u}", *runs])


def _summary(result: ReproduceResult) -> str:
    counts = Counter(row.verdict for row in result.rows)
    verdicts = ", ".join(f"{outcome} {counts[outcome]}" for outcome in Outcome if counts[outcome])
    differences = counted(sum(len(row.differences) for row in result.rows), "difference")
    results = counted(len(result.rows), "result")
    return f"{results} in {result.seconds:.1f} s: {verdicts}. {differences} from the print."
