"""The one way from the values of a result to JSON."""

from dataclasses import fields, is_dataclass
from enum import Enum
from fractions import Fraction
from typing import Any

from auditor.model import json_parts
from auditor.model.json_parts import Json
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.model.witness import Failure, Standing, Witness

# The types whose JSON is not simply their fields.
_FORMS: dict[type, Any] = {
    Case: json_parts.case_json,
    Failure: json_parts.failure_json,
    Profile: json_parts.profile_json,
    Scope: json_parts.scope_json,
    Standing: json_parts.standing_json,
    Witness: json_parts.witness_json,
    Enum: str,
    Fraction: str,
    frozenset: sorted,
}


def to_data(value: Any) -> Any:
    """A value as the lists, dictionaries, strings and numbers of JSON.

    A dataclass becomes an object with a key for each field. The keys of a report are public, so
    the fields of such a class must keep their names.
    """
    if value is None or type(value) in (bool, int, str):  # By far the most frequent case.
        return value
    for kind, form in _FORMS.items():
        if isinstance(value, kind):
            return form(value)
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _rounded(each) if key == "seconds" else to_data(each) for key, each in value.items()}
    return list(map(to_data, value)) if isinstance(value, list | tuple) else value


def _rounded(seconds: Any) -> Any:
    return round(seconds, 3) if isinstance(seconds, float) else seconds


def pick(source: object, keys: str, /, **values: object) -> Json:
    """The attributes of `source` that `keys` names, in that order. A keyword gives its key another value."""
    return {key: values[key] if key in values else getattr(source, key) for key in keys.split()}


def present(data: Json) -> Json:
    """Leave out the optional keys that have nothing to say. Zero and false do say something."""
    return {key: value for key, value in data.items() if value not in (None, "", (), [], {})}


def failure_keys(failure: Failure | None) -> Json:
    """When a mechanism fails, the case on which it did takes the place of the witness."""
    return {"error": failure, "witness": failure.case} if failure else {}
