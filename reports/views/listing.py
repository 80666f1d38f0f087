"""The report of `list`."""

from collections.abc import Iterator

from auditor.commands.list.result import Listing, MechanismEntry, SpecEntry
from auditor.model.json_parts import Json

from ..document import Block, Heading, Paragraph, Table, Text, dim, strong
from ..payloads import pick


def payload(result: Listing) -> Json:
    return pick(result, "command mechanisms specs", command="list")


def title(_result: Listing) -> str:
    return "Mechanisms and specs"


def blocks(result: Listing) -> Iterator[Block]:
    yield Heading("Mechanisms")
    mechanisms = list(map(_mechanism, result.mechanisms))
    yield Table(["Name", "What it does, and where it is meant to work"], mechanisms)
    yield Heading("Specs")
    yield Table(["Name", "What it asks, and its formula"], list(map(_spec, result.specs)))
    yield Paragraph(
        "M(P) is the menu for the profile P, and ≽_i compares menus by agent i's true ranking. "
        "demand(j,O) counts the agents who rank j, and above every other good of O."
    )


def _mechanism(entry: MechanismEntry) -> list[Text]:
    goods = "any g" if entry.goods == "1.." else f"g = {entry.goods}"
    where = "; ".join(filter(None, [goods, entry.region, f"{entry.preferences or 'any'} rankings"]))
    return [strong(entry.name), (f"{entry.summary}\n".lstrip(), dim(f"For {where}."))]


def _spec(entry: SpecEntry) -> list[Text]:
    formula = f"At {entry.instance}: {entry.formula}" if entry.instance else entry.formula
    return [strong(entry.name), (f"{entry.summary}\n".lstrip(), dim(formula))]
