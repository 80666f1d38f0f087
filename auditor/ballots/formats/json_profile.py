"""The auditor's JSON: a profile, with or without names, or a saved report that holds a witness."""

import json
import re
from collections.abc import Iterator
from typing import Any

from auditor.ballots.draft import Draft
from auditor.ballots.formats import Format
from auditor.ballots.names import shown
from auditor.ballots.objects import add_runs
from auditor.ballots.source import MAX_NESTING, Source
from auditor.model.errors import InputError, unknown_name
from auditor.model.result import SCHEMA

_TOKENS = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[\[\]{}]', re.S)


def recognises(source: Source) -> bool:
    return source.suffix == ".json" or bool(re.match(r'\s*(\{\s*"|\[\s*[\[{])', source.text))


def read(source: Source) -> Draft:
    document = _parsed(source)
    source.unit = "entry"
    if isinstance(document, list):
        document = {"profile": document}
    if not isinstance(document, dict):
        raise source.error('expected an object with a "profile", or a list of rankings')
    if document.get("schema", SCHEMA) != SCHEMA:
        raise source.error(f"this version reads schema {SCHEMA}, but the file has {document['schema']!r}")
    label, holder = _profile_holder(source, document, source.options.witness)
    draft = Draft(source, f"JSON, the witness {label}" if label else "JSON")
    if label and "t" in holder and "u" in holder:
        draft.layout += f", found at t = {holder['t']} and u = {holder['u']}"
    if not isinstance(holder["profile"], list):
        raise source.error('"profile" must be a list')
    if other := [] if label else sorted(document.keys() - {"schema", "goods", "g", "n", "profile"}):
        source.notices.append(f"Keys that were not read: {', '.join(map(shown, other))}.")
    runs = (_run(source, place, entry) for place, entry in enumerate(holder["profile"], 1))
    add_runs(draft, runs, _names(draft, document.get("goods"), holder.get("g")))
    total = sum(row.agents for row in draft.rows)
    if holder.get("n", total) != total:
        raise source.error(f'"n" is {holder["n"]!r}, but the counts add up to {total:,}')
    return draft


def _parsed(source: Source) -> Any:
    """The document. Its depth is checked first, since the parser would overflow the stack."""
    depth = 0
    for token in _TOKENS.finditer(source.text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            place = source.text.count("\n", 0, token.start()) + 1
            raise source.error(f"the nesting is deeper than the limit of {MAX_NESTING}", place)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise source.error(f"an object has the key {shown(key)} twice")
            found[key] = value
        return found

    try:
        return json.loads(source.text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except InputError:
        raise
    except ValueError:
        raise source.error("a number is too long to read") from None


def _witnesses(node: Any, prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Every witness in a report, by the name that --witness takes."""
    if not isinstance(node, dict):
        return
    if isinstance(node.get("witness"), dict) and "profile" in node["witness"]:
        yield f"{prefix}{node.get('spec', node.get('command', 'witness'))}", node["witness"]
    for key, parts in node.items():
        for part in parts if isinstance(parts, list) else ():
            owner = f"{part.get('mechanism')}:" if key == "audits" and isinstance(part, dict) else prefix
            yield from _witnesses(part, owner)


def _profile_holder(
    source: Source, document: dict[str, Any], wanted: str | None
) -> tuple[str, dict[str, Any]]:
    if "profile" in document and wanted is None:
        return "", document
    found: dict[str, dict[str, Any]] = {}
    for label, witness in _witnesses(document):
        found[f"{label}-{len(found) + 1}" if label in found else label] = witness
    if not found:
        raise source.error(f"there is no {'witness' if wanted else 'profile and no witness'} in this file")
    first = next(iter(found))
    if wanted is None and any(each["profile"] != found[first]["profile"] for each in found.values()):
        raise source.error(f"this report has several witnesses. Choose with --witness: {', '.join(found)}")
    if wanted is not None and wanted not in found:
        raise unknown_name("witness", wanted, found)
    return f"for {wanted or first}", found[wanted or first]


def _names(draft: Draft, goods: Any, g: Any) -> list[str] | None:
    if g is not None and (type(g) is not int or g < 1):
        raise draft.error(f'"g" must be a whole number from 1, got {g!r}')
    draft.check_size(g or 0)
    if goods is None:
        return None if g is None else [str(j) for j in range(1, g + 1)]
    if not isinstance(goods, list) or not goods or not all(isinstance(name, str) for name in goods):
        raise draft.error('"goods" must be a list of names')
    if g not in (None, len(goods)):
        raise draft.error(f'"g" is {g}, but "goods" has {len(goods)} names')
    return goods


def _run(source: Source, place: int, entry: Any) -> tuple[Any, Any]:
    if not isinstance(entry, dict):
        return entry, 1
    if "ranking" not in entry or entry.keys() - {"ranking", "count"}:
        keys = ", ".join(map(shown, entry)) or "no keys"
        raise source.error(f'an entry has "ranking" and may have "count", but this one has {keys}', place)
    return entry["ranking"], entry.get("count", 1)


FORMAT = Format(name="json", priority=10, recognises=recognises, read=read, options=("witness",))
