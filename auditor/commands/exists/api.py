"""`exists`: does every profile have a stable menu?"""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from auditor.commands.exists.events import Best, Event, Exhausted, Found, Largest
from auditor.commands.exists.result import ExistsResult, Family
from auditor.commands.exists.search import FlowSearch, direct_search
from auditor.commands.exists.verifying import verified, verified_family
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.result import Verdict
from auditor.model.scope import Scope, SpanLike
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, OutOfTime, Undecided, ignore_progress
from auditor.runtime.overwriting import protecting
from auditor.runtime.pool import Workers
from auditor.runtime.sandbox import isolated_stream
from auditor.symbolic import existence
from auditor.symbolic.scopes import open_scope
from auditor.symbolic.solver import QueryRunner
from auditor.symbolic.symmetry import Symmetry, parse_symmetry

DEFAULT_SECONDS = 60.0
MAX_GOODS = {"flow": existence.MAX_GOODS, "direct": 8}
_SCALES = range(1, 101)


@protecting()
def exists(
    *,
    g: int,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: str = "complete",
    encoding: str = "flow",
    symmetry: str | None = None,
    maximize: bool = False,
    gap: int | None = None,
    starts: int = 32,
    jobs: int = 1,
    timeout: float | None = DEFAULT_SECONDS,
    emit_smt2: str | os.PathLike[str] | None = None,
    progress: OnProgress = ignore_progress,
) -> ExistsResult:
    """Prove that every profile in a scope has a stable menu, or find a small one that has none.

    n, t and u take a number, a range, or text such as "1..6". The region defaults to the paper's,
    unless both t and u are given. `symmetry` ("cyclic", or generators in cycle notation) confines
    the search. `maximize` also finds the largest u/(t − 1) with no stable menu, over every n, t and
    u. `gap=k` asks only for profiles in which every menu of k goods is contested and every menu of
    k + 1 is infeasible. From 8 goods on, a local search with `starts` random starts goes first,
    in up to `jobs` processes. `timeout=None` lifts the time limit.
    """
    start = time.monotonic()
    g, starts = whole_number("g", g), whole_number("starts", starts, minimum=0)
    _check_encoding(encoding, g, has_shortcuts=maximize or symmetry is not None)
    if gap is not None and (gap := whole_number("gap", gap, minimum=0)) >= g:
        raise InputError(f"gap must be less than g = {g}, as it is about menus of gap + 1 goods; got {gap}")
    group = None if symmetry is None else parse_symmetry(symmetry, g)
    scope = open_scope(g, n=n, t=t, u=u, region=region, preferences=preferences)
    workers = Workers.of(jobs=jobs)
    folder = None if emit_smt2 is None else Path(emit_smt2)
    runner = QueryRunner(Budget.of(timeout), folder)

    def search() -> Iterator[Event]:
        if encoding == "direct":
            return direct_search(scope, gap, runner)
        return FlowSearch(scope, gap, group, starts, runner, workers).events(maximize=maximize)

    known = _collect(isolated_stream(runner.budget, search), progress)
    family = None
    if known.best:
        family = verified_family(verified(known.best.case, Scope(g, preferences=scope.preferences), gap))
    found = _choose(known.found, family, scope)
    verdict, reason = _verdict(found, known, group, maximize)
    return ExistsResult(
        verdict=verdict,
        scope=scope,
        encoding=encoding,
        symmetry=None if group is None or group.trivial else group.name,
        gap=gap,
        maximize=maximize,
        witness=verified(found.case, scope, gap, minimal=found.minimal) if found else None,
        proof=known.proof,
        reason=reason,
        family=family,
        largest_among=known.largest_among,
        seconds=time.monotonic() - start,
    )


def _check_encoding(encoding: str, g: int, *, has_shortcuts: bool) -> None:
    if encoding not in MAX_GOODS:
        raise unknown_name("encoding", str(encoding), MAX_GOODS)
    if g > MAX_GOODS[encoding]:
        raise InputError(f"g must be at most {MAX_GOODS[encoding]} for the {encoding} encoding, got {g}")
    if encoding == "direct" and has_shortcuts:
        raise InputError("the direct encoding takes neither symmetry nor maximize: use the flow encoding")


@dataclass
class _Known:
    """What the search had settled when it ended."""

    found: Found | None = None
    best: Best | None = None
    proof: str = ""
    largest_among: str | None = None
    stopped: str = ""


def _collect(events: Iterator[Event], progress: OnProgress) -> _Known:
    known, doing = _Known(), ""
    try:
        for event in events:
            match event:
                case Found():
                    known.found = event
                case Best():
                    known.best = event
                case Exhausted(proof):
                    known.proof = proof
                case Largest(among):
                    known.largest_among = among
                case _:
                    doing = f" while {event.label[0].lower()}{event.label[1:]}"
                    progress(event)
    except OutOfTime as error:
        known.stopped = f"{error}{doing}; --timeout sets it"
    except Undecided as error:
        known.stopped = f"{error}{doing}"
    except KeyboardInterrupt:
        known.stopped = f"{INTERRUPTED}{doing}"
    return known


def _choose(found: Found | None, family: Family | None, scope: Scope) -> Found | None:
    """The witness to show: a member of the family if one is in the scope, so that the two agree."""
    for case in map(family.at, _SCALES) if family else ():
        if scope.contains(case):
            return Found(case, bool(found and found.minimal and found.case.profile.n == case.profile.n))
    return found


def _verdict(
    found: Found | None, known: _Known, group: Symmetry | None, maximize: bool
) -> tuple[Verdict, str]:
    unfinished = known.stopped if maximize else ""
    if found:
        return Verdict.VIOLATED, unfinished
    if not known.proof:
        return Verdict.INCONCLUSIVE, known.stopped
    if group is None or group.trivial:
        return Verdict.HOLDS, unfinished
    return Verdict.INCONCLUSIVE, "no profile with this symmetry fails, but the others were not searched"
