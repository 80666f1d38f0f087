"""The report of a result that has no view of its own: each of its fields, by name."""

import json
from collections.abc import Iterator
from dataclasses import fields

from auditor.model.json_parts import Json
from auditor.model.result import Result

from ..document import Block, Table
from ..payloads import to_data


def payload(result: Result) -> Json:
    return {"command": title(result), **_values(result)}


def title(result: Result) -> str:
    """The name of the command, which is that of the folder where the result's class is defined."""
    return type(result).__module__.removeprefix("auditor.commands.").partition(".")[0]


def blocks(result: Result) -> Iterator[Block]:
    rows = [
        [name.replace("_", " "), value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)]
        for name, value in to_data(_values(result)).items()
    ]
    yield Table(["Field", "Value"], rows)


def _values(result: Result) -> Json:
    return {each.name: getattr(result, each.name) for each in fields(result) if each.name != "notices"}
