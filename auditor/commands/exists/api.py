"""`exists`: does every profile have a stable menu?"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.commands.exists.evidence import with_files
from auditor.commands.exists.result import ExistsResult
from auditor.commands.exists.search import Event, Findings, FlowSearch, direct_search
from auditor.commands.exists.verifying import verified, verified_family
from auditor.model.errors import InputError, unknown_name, whole_number
from auditor.model.json_parts import scope_json
from auditor.model.notation import preferences_text
from auditor.model.result import Verdict
from auditor.model.scope import Scope, SpanLike
from auditor.runtime.budget import INTERRUPTED, Budget, OnProgress, OutOfTime, Undecided, ignore_progress
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.overwriting import protecting
from auditor.runtime.pool import Workers
from auditor.runtime.sandbox import isolated_stream
from auditor.symbolic import existence, learner
from auditor.symbolic.lattice import no_symmetry, parse_symmetry
from auditor.symbolic.learning import is_quicker
from auditor.symbolic.scopes import domain_notices, open_scope
from auditor.symbolic.solver import QueryRunner

DEFAULT_SECONDS = 60.0
MAX_GOODS = {"flow": existence.MAX_GOODS, "direct": 8}
_SCALES = range(1, 101)


@protecting("dimacs", "drat", "emit_lean")
def exists(
    *,
    g: int,
    n: SpanLike = None,
    t: SpanLike = None,
    u: SpanLike = None,
    region: str | None = None,
    preferences: Any = "complete",
    encoding: str = "flow",
    symmetry: str | None = None,
    maximize: bool = False,
    gap: int | None = None,
    starts: int = 32,
    jobs: int = 1,
    timeout: float | None = DEFAULT_SECONDS,
    emit_smt2: str | os.PathLike[str] | None = None,
    emit_lean: str | os.PathLike[str] | None = None,
    dimacs: str | os.PathLike[str] | None = None,
    drat: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: OnProgress = ignore_progress,
) -> ExistsResult:
    """Prove that every profile in a scope has a stable menu, or find a small one that has none.

    n, t and u take a number, a range, or text such as "1..6". The region defaults to the paper's,
    unless both t and u are given. `symmetry` ("cyclic", or generators in cycle notation) confines
    the search. `maximize` also finds the largest u/(t − 1) with no stable menu, over every n, t and
    u. `gap=k` asks only for profiles in which every menu of k goods is contested and every menu of
    k + 1 is infeasible. From 8 goods on, a local search with `starts` random starts goes first.
    `timeout=None` lifts the time limit. `emit_lean`, `dimacs` and `drat` name files for other
    checkers, each of which is written only if the result gives it something to hold.
    """
    start = time.monotonic()
    g, starts = whole_number("g", g), whole_number("starts", starts, minimum=0)
    if encoding not in MAX_GOODS:
        raise unknown_name("encoding", str(encoding), MAX_GOODS)
    if g > MAX_GOODS[encoding]:
        raise InputError(f"g must be at most {MAX_GOODS[encoding]} for the {encoding} encoding, got {g}")
    if encoding == "direct" and (maximize or symmetry is not None):
        raise InputError("the direct encoding takes neither symmetry nor maximize: use the flow encoding")
    if gap is not None and (gap := whole_number("gap", gap, minimum=0)) >= g:
        raise InputError(f"gap must be less than g = {g}, as it is about menus of gap + 1 goods; got {gap}")
    group = no_symmetry(g) if symmetry is None else parse_symmetry(symmetry, g)
    scope = open_scope(g, n=n, t=t, u=u, region=region, preferences=preferences, timeout=timeout)
    if not all(map(scope.rankings.is_closed_under, group.elements)):
        raise InputError(
            f"the symmetry {group.name!r} makes no sense on {preferences_text(scope.preferences)}, because "
            "it renames some of them to rankings outside that domain"
        )
    workers = Workers.of(jobs=jobs)
    folder = None if emit_smt2 is None else Path(emit_smt2)
    runner = QueryRunner(Budget.of(timeout), folder)

    given = {"dimacs": dimacs, "emit_lean": emit_lean, "drat": drat}
    paths = {option: Path(path) for option, path in given.items() if path is not None}
    can_learn = encoding == "flow" and group.trivial and g <= learner.MAX_GOODS
    learns = can_learn and (is_quicker(scope.rankings) or any((dimacs, drat, checkpoint)))
    notices, store = domain_notices(scope), None
    if checkpoint is not None and learns:
        domain = scope_json(Scope(g, preferences=scope.preferences))
        store = Checkpoint.open(Path(checkpoint), {"command": "exists", "scope": domain, "gap": gap})
    elif checkpoint is not None:
        notices.append(
            "The checkpoint is not used. It keeps a search of all profiles in the flow encoding, "
            f"for up to {learner.MAX_GOODS} goods."
        )

    def search() -> Iterator[Event]:
        if encoding == "direct":
            return direct_search(scope, gap, runner)
        return FlowSearch(scope, gap, group, starts, runner, workers, learns, store).events(maximize=maximize)

    known, stopped = _collect(isolated_stream(runner.budget, search), progress)
    if known.resumed:
        notices.append("The search went on from the checkpoint.")
    family = None
    if known.best:
        family = verified_family(verified(known.best, Scope(g, preferences=scope.preferences), gap))
    case, minimal = known.witness, bool(known.minimal)
    # Where a member of the family lies in the scope, it is the witness, so that the two agree.
    if family and (member := next(filter(scope.contains, map(family.at, _SCALES)), None)):
        case, minimal = member, bool(case and minimal and case.profile.n == member.profile.n)
    if case or (known.proof and group.trivial):
        verdict, reason = Verdict.VIOLATED if case else Verdict.HOLDS, stopped if maximize else ""
    else:
        partial = "no profile with this symmetry fails, but the others were not searched"
        verdict, reason = Verdict.INCONCLUSIVE, partial if known.proof else stopped
    result = ExistsResult(
        verdict=verdict,
        scope=scope,
        encoding=encoding,
        symmetry=None if group.trivial else group.name,
        gap=gap,
        maximize=maximize,
        witness=verified(case, scope, gap, minimal=minimal) if case else None,
        proof=known.proof or "",
        reason=reason,
        family=family,
        largest_among=known.largest_among,
        floor=known.floor,
        inequalities=known.inequalities or (),
        notices=tuple(notices),
    )
    return replace(with_files(result, paths, runner.budget, progress), seconds=time.monotonic() - start)


def _collect(events: Iterator[Event], progress: OnProgress) -> tuple[Findings, str]:
    """What the search had settled when it ended, and why it stopped if that was early."""
    known, doing = Findings(), ""
    try:
        for event in events:
            if isinstance(event, Findings):
                known = known.updated(event)
            else:
                doing = f" while {event.label[0].lower()}{event.label[1:]}"
                progress(event)
    except Undecided as error:
        return known, f"{error}{doing}{'; --timeout sets it' if isinstance(error, OutOfTime) else ''}"
    except KeyboardInterrupt:
        return known, f"{INTERRUPTED}{doing}"
    return known, ""
