"""The JSON forms of the pieces that several commands share."""

import json
import re
from collections.abc import Iterable
from typing import Any

from auditor.model.preferences import Listed
from auditor.model.profile import Case, Profile
from auditor.model.rows import numbered, rows_of
from auditor.model.scope import Scope, Span
from auditor.model.witness import Evidence, Failure, Standing, Witness

Json = dict[str, Any]


def menu_json(menu: Iterable[int] | None) -> list[int] | None:
    return None if menu is None else sorted(menu)


def profile_json(profile: Profile) -> list[Json]:
    return [{"ranking": list(ranking), "count": count} for ranking, count in profile.runs]


def case_json(case: Case) -> Json:
    return {"g": case.g, "n": case.profile.n, "t": case.t, "u": case.u, "profile": profile_json(case.profile)}


def span_json(span: Span) -> Json:
    return {"min": span.low, "max": span.high}


def scope_json(scope: Scope) -> Json:
    return {
        "g": scope.g,
        "n": span_json(scope.n),
        "t": span_json(scope.t),
        "u": span_json(scope.u),
        "region": scope.region.text if scope.region else None,
        "preferences": scope.preferences,
        **({"rankings": list(map(list, scope.rankings))} if isinstance(scope.preferences, Listed) else {}),
        **({"ballots": scope.ballots} if scope.ballots else {}),
    }


def standing_json(standing: Standing) -> Json:
    return {
        "good": standing.good,
        "offered": standing.offered,
        "demand": standing.demand,
        "threshold": standing.threshold,
        "ok": standing.ok,
    }


def witness_json(witness: Witness) -> Json:
    data = case_json(witness.cases[0]) | {"n": witness.n}
    data |= {"minimal": witness.minimal, "menu": menu_json(witness.menu)}
    if witness.change:
        data |= _change_json(witness)
    members = [
        {"agent": each.agent, "misreport": None if each.report is None else list(each.report)}
        for each in witness.deviations
    ]
    if members:
        data |= members[0]
    if len(members) > 1:
        data["coalition"] = members
    if witness.permuted_profile is not None:
        data["permuted_profile"] = profile_json(witness.permuted_profile)
    if witness.relabelling is not None:
        data["relabelling"] = list(witness.relabelling)
    if witness.case_after is not None:
        data["menu_after"] = menu_json(witness.menu_after)
    if witness.evidence is not None:
        data["evidence"] = _evidence_json(witness.evidence)
    return data


def _change_json(witness: Witness) -> Json:
    """The second side of a witness against a relation, and what leads there."""
    other = witness.cases[1]
    data: Json = {"change": witness.change, "other_profile": profile_json(other.profile)}
    data |= {"other_menu": menu_json(witness.other_menu), "other_t": other.t, "other_u": other.u}
    for agent, row in numbered(rows_of(witness)):
        if row.moves:
            rankings = {"old": row.first, "new": row.second}
            data |= {
                "agent": agent,
                **{key: list(each) for key, each in rankings.items() if each is not None},
            }
    return data


def _evidence_json(evidence: Evidence) -> Json:
    return {
        "goods": [standing_json(standing) for standing in evidence.standings],
        "stable_menus": None
        if evidence.stable_menus is None
        else list(map(menu_json, evidence.stable_menus)),
        "more_stable_menus": evidence.more_stable_menus,
        "broken": evidence.broken,
        "values": dict(evidence.values),
        "greedy_cycle": list(map(menu_json, evidence.greedy_cycle)),
    }


def failure_json(failure: Failure) -> Json:
    where = failure.location
    return {
        "kind": failure.kind,
        "message": f"The mechanism {failure.message}",
        "file": where.file if where else None,
        "line": where.line if where else None,
        "code": where.code if where else None,
    }


def json_text(document: object) -> str:
    """Indented JSON, with each list of numbers on one line."""
    # JSON strings hold no raw line feed, so this matches real lists only.
    numbers = re.compile(r"\[\n\s+((?:\d+,\n\s+)*\d+)\n\s*\]")
    return numbers.sub(lambda match: f"[{' '.join(match[1].split())}]", json.dumps(document, indent=2)) + "\n"
