"""From a result to any of its formats.

The core finds each `to_` function by an entry point in pyproject.toml. Each imports its format
only when it is called, so that printing JSON does not wait for the others to load.
"""

import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import IO, Any

from auditor.model.result import SCHEMA, Result

from .document import Code, Document, Heading, Note
from .payloads import to_data


def _view(result: Result) -> ModuleType:
    return importlib.import_module(f"{__package__}.views.{result.view}")


def to_json(result: Result) -> dict[str, Any]:
    return dict(to_data({"schema": SCHEMA, **_view(result).payload(result), "notices": result.notices}))


def to_document(result: Result, *, notices: bool = True) -> Document:
    view = _view(result)
    return Document(view.title(result), [*map(Note, result.notices if notices else ()), *view.blocks(result)])


def _format(name: str) -> Any:
    return importlib.import_module(f"{__package__}.{name}")


def to_terminal(result: Result, stream: IO[str], replay_commands: Sequence[str]) -> str:
    """The report as this stream can show it, and then the commands that replay its witnesses."""
    document = to_document(result, notices=False)
    footer: list[Any] = [Heading("Replay it"), Code("\n".join(replay_commands))] if replay_commands else []
    return str(_format("terminal").draw_for(Document(document.title, [*document.blocks, *footer]), stream))


def to_text(result: Result) -> str:
    return str(_format("terminal").render(to_document(result)))


def to_html(result: Result) -> str:
    return str(_format("html").render(to_document(result)))


def to_latex(result: Result) -> str:
    return str(_format("latex").render(to_document(result)))


def to_notebook(result: Result) -> str:
    return str(_format("html").fragment(to_document(result)))


def to_test(result: Result) -> str:
    return str(_format("regression").render(result))


def to_dot(proof: object) -> str:
    return str(_format("impossibility").dot(proof))


def to_graphml(proof: object) -> str:
    return str(_format("impossibility").graphml(proof))
