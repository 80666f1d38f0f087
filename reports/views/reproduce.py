"""The report of `reproduce`."""

from collections import Counter
from collections.abc import Iterator

from auditor.commands.reproduce.result import Difference, Method, Outcome, ReproduceResult, Row
from auditor.model.json_parts import Json
from auditor.model.notation import counted, ranking_text

from ..document import Block, Heading, Paragraph, Steps, Styled, Table, Text, strong, verdict
from ..payloads import pick
from ..story import grouped

PAPER = "Fish, Gonczarowski and Hart, Stable Menus of Public Goods (arXiv 2402.11370, 6 June 2025)"

_METHODS = {
    Method.PROVED: "for every value of the parameters named.",
    Method.BOUNDED: "proved for every n, t and u, but only for the g named.",
    Method.EXHAUSTIVE: "every case up to the bound.",
    Method.INSTANCE: "single cases.",
}


def payload(result: ReproduceResult) -> Json:
    keys = "key part source claim method extent verdict reason evidence differences seconds"
    rows = [pick(row, keys, reason=row.reason or None) for row in result.rows]
    return {"command": "reproduce", "paper": PAPER, "results": rows, "seconds": result.seconds}


def title(_result: ReproduceResult) -> str:
    return "The paper's results"


def blocks(result: ReproduceResult) -> Iterator[Block]:
    yield Paragraph(f"{PAPER}.")
    headers, rows = ["Result", "Claim", "How checked", "Verdict", "Time"], list(map(_cells, result.rows))
    yield Table(headers, rows, "llllr", "The paper's results, and how each was checked.")
    yield Steps(list(_legend(result)), numbered=False)
    if differences := [(row.source, each) for row in result.rows for each in row.differences]:
        yield Heading("Where print and computation differ")
        for source, difference in differences:
            yield Paragraph(strong(source))
            yield Table(["", ""], list(_difference(difference)), caption=source)
    if unconfirmed := grouped(((row.verdict, row.reason), row.source) for row in result.rows if row.reason):
        yield Heading("Not confirmed")
        for (outcome, reason), sources in unconfirmed:
            yield Paragraph((f"{', '.join(sources)}: ", verdict(outcome), f": {reason}."))
    yield Paragraph(strong(_summary(result)))


def _cells(row: Row) -> list[Text]:
    marked = row.verdict == Outcome.HOLDS and row.differences
    return [
        strong(row.source),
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


def _difference(difference: Difference) -> Iterator[tuple[str, str]]:
    yield "Printed", difference.printed
    yield "Computed", difference.computed
    if case := difference.example:
        runs = (f"{counted(count, 'agent')}: {ranking_text(ranking)}" for ranking, count in case.profile.runs)
        yield "Example", "\n".join([f"g = {case.g}, t = {case.t}, u = {case.u}", *runs])
    yield "Amended" if difference.in_statement else "Effect", difference.effect


def _summary(result: ReproduceResult) -> str:
    counts = Counter(row.verdict for row in result.rows)
    verdicts = ", ".join(f"{outcome} {counts[outcome]}" for outcome in Outcome if counts[outcome])
    differences = counted(sum(len(row.differences) for row in result.rows), "difference")
    results = counted(len(result.rows), "result")
    return f"{results} in {result.seconds:.1f} s: {verdicts}. {differences} from the print."
