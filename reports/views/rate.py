"""The report of `rate`: for each spec a table and a chart, and then the witnesses."""

from collections.abc import Iterator, Sequence

from auditor.commands.rate.result import Rate, RateResult
from auditor.model.json_parts import Json
from auditor.model.notation import counted, scope_text

from .. import document as doc
from ..document import Block, Heading, Note, Paragraph, Styled, Table, Text
from ..payloads import pick, present
from ..story import grouped
from . import audit, comparison


def payload(result: RateResult) -> Json:
    parts = list(map(audit.payload, result.findings))
    witnesses = [{"mechanism": part["mechanism"], **each} for part in parts for each in part["results"]]
    keys = "command scope model seed samples stopped results witnesses seconds"
    optional = present({key: parts[0].get(key) for key in ("spec_sources", "goods")})
    return pick(result, keys, command="rate", stopped=result.stopped or None, witnesses=witnesses) | optional


def title(result: RateResult) -> str:
    names = [each.mechanism for each in result.findings]
    return f"Failure rates of {names[0] if len(names) == 1 else counted(len(names), 'mechanism')}"


def blocks(result: RateResult) -> Iterator[Block]:
    drawn = f"{counted(result.samples, 'profile')}{'' if result.scope.n.single else ' for each n'}"
    setting = f"{scope_text(result.scope)}. Model: {result.model}, seed {result.seed}"
    yield Paragraph(f"Scope: {setting}, {drawn}.")
    if result.stopped:
        yield Note(
            f"The run did not finish: {result.stopped}. The figures are for the samples that it began."
        )
    for spec, rates in grouped((each.spec, each) for each in result.results):
        yield Heading(spec.capitalize())
        yield from _chart(spec, rates)
        yield from _tables(result, rates, f"{spec.capitalize()} on random profiles. Scope: {setting}.")
        yield from _undecided(rates)
    for findings in result.findings:
        yield from comparison.findings_of(findings)


def _percent(share: float) -> str:
    """Three digits, but never 100% for a share that is less."""
    text = f"{100 * share:.3g}" if share >= 0.01 else f"{100 * share:.2g}"
    return ">99.9%" if text == "100" and share < 1 else f"{text}%"


def _rate(rate: Rate) -> Text:
    if rate.rate is None:
        return Styled("unknown", "warn")
    return ("≥ " if rate.undecided else "") + _percent(rate.rate)


def _tables(result: RateResult, rates: Sequence[Rate], caption: str) -> Iterator[Block]:
    """The rates, and then the gains if there are any. A column that would never vary is left out."""
    keys = ["Mechanism"] * (len(result.findings) > 1) + ["n"] * (not result.scope.n.single)

    def table(headers: list[str], rows: list[tuple[Rate, list[Text]]], caption: str) -> Table:
        cells = [[*(r.mechanism if key != "n" else f"{r.n:,}" for key in keys), *rest] for r, rest in rows]
        align = "".join("l" if header == "Mechanism" else "r" for header in keys + headers)
        return Table(keys + headers, cells, align, caption)

    rows: list[tuple[Rate, list[Text]]] = []
    for each in rates:
        undecided = Styled(f"{each.undecided:,}", "warn") if each.undecided else "0"
        interval = "–".join(map(_percent, each.interval)).replace("%–", "–")
        rows.append((each, [f"{each.violated:,}/{each.samples:,}", undecided, _rate(each), interval]))
    yield table(["Violated", "Undecided", "Rate", "95% interval"], rows, caption)
    rows = []
    for each in rates:
        if (gains := each.gains) and gains.mean_places:
            figures = _percent(gains.share), f"{gains.mean_places:.2f}", str(len(gains.agents_by_places))
            rows.append((each, [f"{gains.samples:,}", *figures]))
    if rows:
        meaning = "Where some agents can gain: their share of all agents, and how many places they move up."
        yield Paragraph(meaning)
        yield table(["Samples", "Can gain", "Mean places", "Most"], rows, f"{caption} {meaning}")


def _chart(spec: str, rates: Sequence[Rate]) -> Iterator[Block]:
    caption = f"The share of profiles that violate {spec}."
    if any(each.undecided for each in rates):
        caption += " Undecided samples could add to it."
    points = [(r.mechanism, doc.Point(r.n, r.rate, *r.interval)) for r in rates if r.rate is not None]
    if len({point.x for _, point in points}) > 1:
        yield doc.LineChart(caption, "agents (n)", [doc.Curve(*curve) for curve in grouped(points)])
    elif len({each.n for each in rates}) == 1 < len(rates) and any(each.violated for each in rates):
        yield doc.BarChart(
            caption, [doc.Amount(r.mechanism, r.rate or 0, doc.plain(_rate(r))) for r in rates]
        )


def _undecided(rates: Sequence[Rate]) -> Iterator[Block]:
    reasons = (((each.mechanism, why), count) for each in rates for why, count in each.reasons.items())
    for (mechanism, reason), counts in grouped(reasons):
        yield Note(f"{mechanism} has {counted(sum(counts), 'undecided sample')}: {reason.rstrip('.')}.")
