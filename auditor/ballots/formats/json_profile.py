"""The auditor's JSON: a profile, with or without names, or a saved report that holds a witness.

Other programs' JSON is read too, where it gives each agent a list.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from auditor.ballots import wording
from auditor.ballots.draft import EXAMPLE_ROWS, Draft
from auditor.ballots.formats import Format
from auditor.ballots.names import shown
from auditor.ballots.objects import add_runs
from auditor.ballots.source import MAX_NESTING, NAME_OPTIONS, Source
from auditor.model.errors import InputError, unknown_name
from auditor.model.result import SCHEMA

_GOODS = re.compile(rf"{wording.GOOD.pattern}|names|choices")
_BALLOTS = re.compile(
    r"profile|(ballot|ranking|preference|vote|response|student|voter|agent|choice)s?|prefs|data"
)
_ABOUT = re.compile(r"title|name|description|question|date|version|source|comment", re.I)
_TOKENS = re.compile(r'"(?>(?:[^"\\]|\\.?)*)"?|[\[\]{}]', re.S)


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
    if not document.keys() & {"schema", "profile"} and not any(_witnesses(document)):
        document = _as_profile(document)
    label, holder = _profile_holder(source, document, source.options.witness)
    draft = Draft(source, f"JSON, the witness {label}" if label else "JSON")
    if label and "t" in holder and "u" in holder:
        draft.layout += f", found at t = {holder['t']} and u = {holder['u']}"
    entries, agents = holder["profile"], []
    if isinstance(entries, dict):
        agents, entries = list(entries), list(entries.values())
        draft.layout += ", a ranking for each agent"
    if not isinstance(entries, list):
        raise source.error('"profile" must be a list')
    if other := [] if label else sorted(document.keys() - {"schema", "goods", "g", "n", "profile"}):
        source.notices.append(f"Keys that were not read: {', '.join(map(shown, other))}.")
    runs = (_run(source, place, entry) for place, entry in enumerate(entries, 1))
    add_runs(draft, runs, _names(draft, document.get("goods"), holder.get("g")))
    for place, entry in enumerate(entries[:EXAMPLE_ROWS], 1):
        draft.written[place] = (json.dumps(entry, ensure_ascii=False),)
    if agents:
        _label(draft, agents)
    elif source.options.repeats:
        _identify(draft, entries)
    total = sum(row.agents for row in draft.rows)
    # In a witness against a relation, "n" is that of its largest profile.
    if "change" not in holder and holder.get("n", total) != total:
        raise source.error(f'"n" is {holder["n"]!r}, but the counts add up to {total:,}')
    return draft


def _as_profile(document: dict[str, Any]) -> dict[str, Any]:
    """Another program's object under our keys. Either it wraps the ballots, or its keys are the agents."""
    lists = {name: value for name, value in document.items() if isinstance(value, list | dict)}
    ballots = [name for name in lists if _BALLOTS.fullmatch(wording.heading_key(name))]
    goods = [name for name in lists if _GOODS.fullmatch(wording.heading_key(name)) and [name] != ballots]
    ballots = [name for name in ballots if name not in goods]
    if len(ballots) == 1:
        ours = {ballots[0]: "profile"} | dict.fromkeys(goods[:1], "goods")
    elif not ballots and all(
        name in lists or _ABOUT.fullmatch(name) or ">" in str(value) for name, value in document.items()
    ):
        agents = [
            name
            for name in document
            if name not in goods[:1] and (name in lists or not _ABOUT.fullmatch(name))
        ]
        rest = {name: document[name] for name in document.keys() - {*agents, *goods[:1]}}
        named = {"goods": document[goods[0]]} if goods else {}
        return rest | named | {"profile": {name: document[name] for name in agents}} if agents else document
    else:
        return document
    return {ours.get(name, name): value for name, value in document.items()}


def _label(draft: Draft, agents: list[str]) -> None:
    """Name the agents, unless the lists show that the keys are something else, such as columns or goods."""
    draft.rows = [row._replace(label=agent) for row, agent in zip(draft.rows, agents, strict=True)]
    lists = [row.goods for row in draft.rows]
    repeating = 2 * sum(len(set(goods)) < len(goods) for goods in lists) > len(lists)
    apart = len(lists) > 1 and max(map(len, lists)) > 1 and len(set().union(*lists)) == sum(map(len, lists))
    columns = any(wording.rank_in_heading(agent) and wording.says_rank(agent) for agent in agents)
    if (repeating or apart or columns) and agents[0] not in draft.source.options.keep:
        raise draft.error(
            "the keys look like columns or goods, but each must be an agent, with that agent's ranking. "
            f"If they are agents, give --keep {shown(agents[0])}"
        )


def _identify(draft: Draft, entries: list[Any]) -> None:
    """Take the ids and the times of entries such as {"id": 7, "timestamp": "...", "ranking": [...]}."""
    records = [entry if isinstance(entry, dict) else {} for entry in entries]
    keys = {name: wording.heading_key(name) for record in records for name in record}
    ids = [name for name, words in keys.items() if wording.IDENTITY.fullmatch(words)]
    times = [name for name, words in keys.items() if wording.ONE_AGENT.fullmatch(words) and name not in ids]
    if len(ids) > 1:
        raise draft.error(f"for --repeats, keep only one of the ids {', '.join(map(shown, ids))}")
    for i, record in enumerate(records if ids else ()):
        draft.rows[i] = draft.rows[i]._replace(label=str(record.get(ids[0], "")))
        if times:
            draft.times[i + 1] = str(record.get(times[-1], ""))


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
    if isinstance(entry, str) and ">" in entry:
        return [tier.split("=") for tier in entry.split(">")], 1
    if not isinstance(entry, dict):
        return entry, 1
    ranks = list(entry.values())
    if "count" not in entry and all(type(rank) is int for rank in ranks):
        if sorted(ranks) != list(range(1, len(ranks) + 1)):
            raise source.error("these numbers are not the ranks 1, 2, 3. List the names, best first", place)
        return sorted(entry, key=entry.__getitem__), 1
    named = [name for name in entry if not wording.ONE_AGENT.fullmatch(wording.heading_key(name))]
    lists = [name for name in named if _BALLOTS.fullmatch(wording.heading_key(name))]
    if len(lists) != 1 or set(named) - {*lists, "count"}:
        keys = ", ".join(map(shown, entry)) or "no keys"
        raise source.error(f'an entry has "ranking" and may have "count", but this one has {keys}', place)
    return entry[lists[0]], entry.get("count", 1)


FORMAT = Format(
    name="json", priority=10, recognises=recognises, read=read, options=(*NAME_OPTIONS, "witness")
)
