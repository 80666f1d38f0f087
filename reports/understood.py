"""What was understood of a ballot file. Every report about ballots shows it, so a misreading shows too."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from auditor.model.ballots import Ballots
from auditor.model.json_parts import Json
from auditor.model.notation import counted, ordinal

from .document import Block, Heading, Paragraph, Table

MAX_GOODS = 40
MAX_CELLS = 12
MAX_TEXT = 100


def understood_json(ballots: Ballots | None) -> Json:
    if ballots is None:
        return {}
    data: Json = {"first_choices": ballots.first_choices}
    if example := ballots.example:
        ranking = [ballots.names[good - 1] for good in example.ranking]
        where = f"{ballots.unit} {example.place}"
        data["example"] = {"place": where, "written": list(example.written), "ranking": ranking}
    return {"understood": data}


def understood(ballots: Ballots | None) -> Iterator[Block]:
    """The goods with their first-choice counts, and one row of the file beside the ballot that it became."""
    if ballots is None or not ballots.source:
        return
    yield Heading("How the file was read")
    counts = ballots.first_choices
    size = f"{counted(ballots.n, 'ballot')} and {counted(ballots.g, 'good')}"
    yield Paragraph(f"The file holds {size}. Read as {ballots.layout}. Check that each name below is a good.")
    rows = [(name, f"{count:,}") for name, count in counts.items()]
    # A name that is no good is nearly always among the rarest, so the list keeps both of its ends.
    if len(rows) > MAX_GOODS:
        half = MAX_GOODS // 2
        between = sum(list(counts.values())[half:-half])
        rows[half:-half] = [(f"({counted(ballots.g - 2 * half, 'other good')})", f"{between:,}")]
    if blank := ballots.n - sum(counts.values()):
        rows.append(("(no first choice)", f"{blank:,}"))
    yield Table(["Good", "First choices"], rows, "lr", "The goods in the file.")
    if example := ballots.example:
        ranking = [f"{ordinal(i)}: {ballots.names[good - 1]}" for i, good in enumerate(example.ranking, 1)]
        pairs = zip_longest(_short(example.written), _short(ranking or ["(nothing ranked)"]), fillvalue="")
        headers = [f"{ballots.unit.capitalize()} {example.place} of the file", "The ballot that it became"]
        yield Table(headers, list(pairs), caption="One ballot, as written and as read.")


def _short(texts: Sequence[str]) -> list[str]:
    lines = [line for text in texts for line in text.split("\n") if line.strip()]
    cut = [line if len(line) <= MAX_TEXT else f"{line[:60]} ... {line[-35:]}" for line in lines[:MAX_CELLS]]
    return cut + [f"({len(lines) - MAX_CELLS:,} more)"] * (len(lines) > MAX_CELLS)
