"""From a result to any of its formats."""

import importlib
from types import ModuleType
from typing import Any

from auditor.model.result import SCHEMA, Result

from .document import Document, Note


def _view(result: Result) -> ModuleType:
    return importlib.import_module(f"{__package__}.views.{result.view}")


def to_json(result: Result) -> dict[str, Any]:
    return {"schema": SCHEMA, **_view(result).payload(result), "notices": list(result.notices)}


def to_document(result: Result, *, notices: bool = True) -> Document:
    document: Document = _view(result).document(result)
    extra = [Note(notice) for notice in result.notices if notices]
    return Document(document.title, [*extra, *document.blocks])


def render(result: Result, form: str) -> Any:
    """`form` is json, test, or the name of a module of this package that has `render(document)`."""
    if form == "json":
        return to_json(result)
    if form == "test":
        return importlib.import_module(f"{__package__}.regression").render(result)
    module = {"text": "terminal"}.get(form, form)
    return importlib.import_module(f"{__package__}.{module}").render(to_document(result))
