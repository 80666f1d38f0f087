"""The report of `list`."""

from dataclasses import asdict

from auditor.commands.list.result import Listing, MechanismEntry, SpecEntry
from auditor.model.json_parts import Json

from ..document import Document, Heading, Paragraph, Styled, Table, Text


def payload(result: Listing) -> Json:
    return {
        "command": "list",
        "mechanisms": list(map(asdict, result.mechanisms)),
        "specs": list(map(asdict, result.specs)),
    }


def document(result: Listing) -> Document:
    return Document(
        "Mechanisms and specs",
        [
            Heading("Mechanisms"),
            Table(
                ["Name", "What it does, and where it is meant to work"],
                list(map(_mechanism, result.mechanisms)),
            ),
            Heading("Specs"),
            Table(["Name", "What it asks, and its formula"], list(map(_spec, result.specs))),
            Paragraph(
                "M(P) is the menu for the profile P, and ≽_i compares menus by agent i's true ranking. "
                "demand(j,O) counts the agents who rank j, and above every other good of O."
            ),
        ],
    )


def _mechanism(entry: MechanismEntry) -> list[Text]:
    goods = "any g" if entry.goods == "1.." else f"g = {entry.goods}"
    where = "; ".join(filter(None, [goods, entry.region, f"{entry.preferences or 'any'} rankings"]))
    return [Styled(entry.name, "strong"), (f"{entry.summary}\n".lstrip(), Styled(f"For {where}.", "dim"))]


def _spec(entry: SpecEntry) -> list[Text]:
    formula = f"At {entry.instance}: {entry.formula}" if entry.instance else entry.formula
    return [Styled(entry.name, "strong"), (f"{entry.summary}\n".lstrip(), Styled(formula, "dim"))]
