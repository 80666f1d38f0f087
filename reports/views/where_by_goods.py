"""The report of `where` for a range of goods: the regions in one table, and then the report for each."""

from collections.abc import Iterator

from auditor.commands.where.result import WhereResults
from auditor.model.json_parts import Json

from ..document import Block, Heading, Styled, Table
from ..payloads import pick, present
from . import where


def payload(result: WhereResults) -> Json:
    first, parts = result.results[0], list(map(where.payload, result.results))
    shared = pick(first, "command mechanism specs", command="where") | present(
        {"spec_sources": dict(first.spec_sources)}
    )
    return shared | {"results": parts, "seconds": sum(each.seconds for each in result.results)}


def title(result: WhereResults) -> str:
    return where.title(result.results[0])


def blocks(result: WhereResults) -> Iterator[Block]:
    rows = [
        (
            str(each.scope.g),
            each.region or "none found",
            Styled("yes", "good") if each.proved else Styled("no", "warn"),
            each.tight,
        )
        for each in result.results
    ]
    yield Table(["g", "Region", "Proved", "Tight"], rows, "rlll", "The region for each number of goods.")
    for each in result.results:
        yield Heading(f"g = {each.scope.g}")
        yield from where.blocks(each)
