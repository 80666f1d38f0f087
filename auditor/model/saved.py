"""Reading witnesses back from a saved JSON report."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auditor.model.errors import InputError, whole_number
from auditor.model.menus import Menu, Ranking, as_menu, as_ranking
from auditor.model.preferences import Listed, RankingSet, as_preferences, ranking_set
from auditor.model.profile import Profile
from auditor.model.relation import check_change
from auditor.model.result import SCHEMA
from auditor.model.rows import rows_of
from auditor.model.witness import Deviation, Witness

MAX_GOODS = 100_000
AGREEMENT = "agreement"
"""What a witness of `diff` is against, in place of a spec."""


@dataclass(frozen=True)
class Saved:
    """One witness of a report. `spec` and `mechanism` are the arguments that load them."""

    spec: str | None
    mechanism: str | None
    witness: Witness
    failed: bool = False
    coalition: int | None = None
    names: tuple[str, ...] | None = None
    other: str | None = None
    """In a report of `diff`, the second mechanism. Its menu is the witness's `other_menu`."""
    complete: bool = True
    """Whether its scope has only complete rankings."""


def load_document(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: {error.msg}" if error.doc.strip() else "it is empty"
    except (ValueError, RecursionError):
        cause = "it is not JSON text, or is nested too deeply"
    raise InputError(f"{path} is not a report written with --json ({cause})")


def saved_witnesses(document: Any, source: str) -> list[Saved]:
    """Every witness in a report of `audit`, `where`, `rate`, `diff`, `reduce`, `replay` or `exists`."""
    if not isinstance(document, Mapping) or "schema" not in document:
        raise InputError(f'{source} is not a report: it has no "schema" key')
    if document["schema"] != SCHEMA or document["schema"] is True:
        raise InputError(
            f"{source} has schema {document['schema']!r}, and this release reads schema {SCHEMA}"
        )
    if isinstance(document.get("error"), str):
        raise InputError(f"{source} records an error and no result: {document['error']}")
    command = document.get("command")
    if command not in ("audit", "where", "rate", "diff", "reduce", "replay", "exists"):
        raise InputError(
            f"{source} comes from {command!r}; only audit, where, rate, diff, reduce and exists have "
            "witnesses to replay"
        )
    try:
        return list(_entries(document))
    except KeyError as error:
        raise InputError(f"{source} is damaged: the key {error} is missing") from None
    except InputError as error:
        raise InputError(f"{source} is damaged: {error}") from None
    except (TypeError, AttributeError, ValueError):
        raise InputError(f"{source} is damaged: a value has the wrong type") from None


def _entries(document: Mapping[str, Any]) -> Iterator[Saved]:
    if document["command"] == "exists":
        if document.get("gap") is not None:
            raise InputError("a gap is not a witness that can be replayed")
        if document.get("witness"):
            witness = _witness(document["witness"])
            _check_domain(witness, document.get("scope") or {})
            yield Saved(None, None, witness)
        return
    for result in _results(document):
        if result.get("witness") is None:
            if result["verdict"] in ("violated", "different"):
                raise InputError(f"{result['spec']} is {result['verdict']}, but has no witness")
            continue
        witness = _witness(result["witness"])
        allowed = _check_domain(witness, result.get("scope") or {})
        names, failed = document.get("goods"), result["verdict"] == "error"
        yield Saved(
            _text(document.get("spec_sources", {}).get(result["spec"], result["spec"])),
            _text(result["mechanism"] if "mechanism" in result else document["mechanism"]),
            witness,
            failed,
            # A report of `where` does not say how large a group could be, but its witness has one.
            result.get("coalition") or (len(witness.deviations) if witness.deviations[1:] else None),
            tuple(map(_text, names)) if names and len(names) == witness.g else None,
            _text(result["other"]) if "other" in result and not failed else None,
            allowed.complete or not result.get("scope"),
        )


def _results(document: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The parts of a report that may hold a witness, each with the keys of a result of `audit`."""
    if document["command"] == "diff":
        return [{**document, "spec": AGREEMENT, "mechanism": document.get("failed", document["mechanism"])}]
    if document["command"] == "where":
        return [
            {"spec": part["specs"][0], "scope": part["scope"], **cell}
            for part in _list(document.get("results", [document]))
            for cell in _list(part["grid"]) + _list(part.get("beyond", []))
        ]
    return _list(document["witnesses" if document["command"] == "rate" else "results"])


def _check_domain(witness: Witness, scope: Mapping[str, Any]) -> RankingSet:
    """The scope's domain. Refuse a witness with another ranking, but real ballots may hold any."""
    name, g = _text(scope.get("preferences", "truncated")), witness.g
    if "rankings" in scope:
        preferences: str = Listed.of(
            name, g, (as_ranking(_list(each), g) for each in _list(scope["rankings"]))
        )
    else:
        preferences = as_preferences(name)
    allowed = ranking_set(g, preferences)
    held = [] if scope.get("ballots") else [ranking for ranking, _ in witness.case.profile.runs]
    told = [row.second for row in rows_of(witness) if row.moves and witness.change == "report"]
    for report in (*held, *told, *(each.report for each in witness.deviations)):
        if report is not None and report not in allowed:
            kind = f"one of {name}" if "rankings" in scope else name
            raise InputError(f"the ranking {list(report)} is not {kind}, but the scope says that it is")
    return allowed


def _witness(data: Mapping[str, Any]) -> Witness:
    g = whole_number("g", data["g"])
    if g > MAX_GOODS:
        raise InputError(f"g must be at most {MAX_GOODS}, got {g}")

    def profile(runs: Any) -> Profile:
        return Profile((_list(run["ranking"]), run["count"]) for run in _list(runs)).validated(g)

    def menu(goods: Any) -> Menu | None:
        return None if goods is None else as_menu(_list(goods), g)

    def ranking(goods: Any) -> Ranking | None:
        return None if goods is None else as_ranking(_list(goods), g)

    members = data.get("coalition") or ([data] if "agent" in data and "change" not in data else [])
    if "change" in data:
        check_change(data["change"])
    witness = Witness(
        g=g,
        t=whole_number("t", data["t"]),
        u=whole_number("u", data["u"]),
        profile=profile(data["profile"]),
        menu=menu(data.get("menu")),
        deviations=tuple(
            Deviation(whole_number("agent", m["agent"]), ranking(m["misreport"])) for m in members
        ),
        permuted_profile=profile(data["permuted_profile"]) if "permuted_profile" in data else None,
        relabelling=ranking(data.get("relabelling")),
        menu_after=menu(data.get("menu_after")),
        change=data.get("change"),
        other_profile=profile(data["other_profile"]) if "change" in data else None,
        other_menu=menu(data.get("other_menu")),
    )
    for each in witness.deviations:
        witness.profile.ranking_of(each.agent)
    if witness.relabelling is not None and len(witness.relabelling) != g:
        raise InputError(f"a relabelling must name all {g} goods")
    return witness


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"expected a list, got {str(value)[:40]!r}")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, got {str(value)[:40]!r}")
    return value
