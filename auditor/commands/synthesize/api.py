"""`synthesize`: can any mechanism meet the specs?"""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from auditor.ballots.preferences import read_preferences
from auditor.commands.synthesize.cell import Answer, Wanted, decide
from auditor.commands.synthesize.lean.claim import certificate
from auditor.commands.synthesize.lean.proof import CellProof
from auditor.commands.synthesize.puzzle import Question
from auditor.commands.synthesize.result import Cell, Domain, Possibility, SynthesisResult
from auditor.engines.gate import spec_cause, unbreakable_note
from auditor.lean.text import NoCertificate
from auditor.model.errors import AuditorError, InputError, whole_number
from auditor.model.installed import report_format
from auditor.model.json_parts import scope_json
from auditor.model.notation import counted, scope_text
from auditor.model.region import Region
from auditor.model.scope import Scope, Span, SpanLike
from auditor.model.spec import (
    IncentiveSpec,
    MenuSpec,
    Spec,
    change_of,
    compares_sizes,
    group_size,
    refuse_threshold_changes,
)
from auditor.model.witness import MechanismError
from auditor.plugins.registry import SpecLike, load_specs, users_code
from auditor.plugins.trust.fingerprint import fingerprint
from auditor.runtime.budget import (
    INTERRUPTED,
    Budget,
    OnProgress,
    Progress,
    Undecided,
    check_seconds,
    ignore_progress,
)
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.files import write_text
from auditor.runtime.overwriting import protecting
from auditor.runtime.pool import Pool, Workers
from auditor.runtime.sandbox import Sandbox
from auditor.symbolic.scopes import check_specs, domain_notices

GRAPH_FORMATS = {".dot": "dot", ".gv": "dot", ".graphml": "graphml"}

MAX_CELLS = 100_000

_NEEDS = {
    "save": "no mechanism was found",
    "graph": "there is no proof of impossibility",
    "dimacs": "no formula settled the cell",
    "drat": "there is no proof of impossibility",
}


@protecting(*_NEEDS, "emit_lean")
def synthesize(
    *,
    g: int,
    n: SpanLike,
    t: SpanLike,
    u: SpanLike,
    region: str | None = None,
    preferences: Any = None,
    specs: Iterable[SpecLike] | SpecLike | None = None,
    coalition: int | None = None,
    minimize: bool = False,
    save: Path | str | None = None,
    graph: Path | str | None = None,
    dimacs: Path | str | None = None,
    drat: Path | str | None = None,
    emit_lean: Path | str | None = None,
    timeout: float | None = None,
    cell_timeout: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: Path | str | None = None,
    progress: OnProgress = ignore_progress,
) -> SynthesisResult:
    """Decide, for each n, t and u, whether any mechanism meets the specs.

    `save`, `graph`, `dimacs` and `drat` name files about a single cell, and `emit_lean` one about every
    impossible cell. Each is written only if the verdict gives it something to hold.
    `minimize` shrinks each proof until no profile can be spared.
    Bad options raise `InputError`; all else is a verdict.
    """
    start, budget = time.monotonic(), Budget.of(timeout, math.inf)
    check_seconds("cell_timeout", cell_timeout)
    workers = Workers.of(jobs=jobs, executor=executor, scheduler=scheduler)
    sources = load_specs(specs, coalition=coalition)
    chosen = tuple(sources)
    refuse_threshold_changes(chosen, "each cell of synthesize has one t and one u")
    scope = _scope(g, n, t, u, region, preferences)
    check_specs(scope, chosen)
    joint = next((spec.name for spec in chosen if compares_sizes(spec)), None)
    if joint and scope.region and "n" in scope.region.variables:
        raise InputError(
            f"{joint} asks for one mechanism for all the sizes of -n, so the region cannot mention n"
        )
    questions = [
        Question(scope.g, agents, *thresholds, scope.preferences, chosen, scope.n.low if joint else None)
        for agents in scope.n
        for thresholds in scope.thresholds(agents)
    ]
    if not questions:
        raise InputError(f"the scope is empty: {scope_text(scope)}")
    # A row of sizes that are decided together is one question, whose answer may come at any of them.
    separate = len({(each.t, each.u) for each in questions} if joint else questions)
    single = separate == 1
    paths = _paths({"save": save, "graph": graph, "dimacs": dimacs, "drat": drat}, separate)
    if emit_lean is not None:
        paths["emit_lean"] = Path(emit_lean)

    notices = domain_notices(scope)
    if joint and scope.n.single:
        notices.append(
            f"{joint} compares sizes, so it asks nothing of one size alone. Try -n 1..{scope.n.low}."
        )
    if checkpoint is not None and len(questions) == 1:
        notices.append("A checkpoint keeps the cells of a map, so it is not used for a single cell.")
    # Another run of such a spec could allow other menus, so no cell is decided, or taken from a checkpoint.
    untrusted = next(filter(None, map(spec_cause, chosen)), None)
    store = (
        None
        if checkpoint is None or len(questions) == 1 or untrusted
        else _open_checkpoint(checkpoint, scope, chosen)
    )
    cells = {each: cell for each in questions if store and (cell := _recall(store, each))}
    if single and paths:
        cells.pop(questions[-1], None)  # A checkpoint keeps no table.
    if "emit_lean" in paths or single or minimize:
        # A checkpoint keeps no proofs.
        cells = {each: cell for each, cell in cells.items() if cell.verdict != Possibility.IMPOSSIBLE}
    if cells:
        notices.append(f"{counted(len(cells), 'cell')} came from the checkpoint.")
    reason = ""
    proofs: dict[Question, CellProof] = {}
    files: dict[int, dict[str, str]] = {}
    try:
        if untrusted:
            raise Undecided(untrusted)
        progress(Progress("Deciding cells", len(cells), len(questions)))
        notices += _vacuity_notices(chosen, scope, budget)
        # The pool reads this as it goes, so a size is not started once a smaller one is impossible.
        waiting = (each for each in questions if each not in cells and not _inherited(each, cells))
        wanted = Wanted(single, frozenset(paths), minimize)
        with Pool(workers, budget, shared=chosen) as pool:
            for question, answer in _answers(pool, waiting, wanted, cell_timeout):
                cells[question], files[question.n] = answer.cell, answer.files
                if answer.lean:
                    proofs[question] = answer.lean
                # An inconclusive cell is not kept, so that a later run with more time tries it again.
                if store and answer.cell.verdict != Possibility.INCONCLUSIVE:
                    store.put(_key(question), asdict(replace(answer.cell, proof=None)))
                progress(Progress("Deciding cells", len(cells), len(questions)))
    except Undecided as stop:
        reason = str(stop)
    except KeyboardInterrupt:
        reason = INTERRUPTED

    questions.sort(key=lambda each: (each.t, each.u, each.n))
    results = tuple(
        _inherited(each, cells) or cells.get(each) or each.undecided(reason) for each in questions
    )
    result = SynthesisResult(
        scope=scope,
        specs=tuple(spec.name for spec in chosen),
        spec_sources=tuple(sources.values()),
        menu_specs=tuple(spec.name for spec in chosen if isinstance(spec, MenuSpec)),
        results=results,
        coalition=max(filter(None, map(group_size, chosen)), default=None),
    )
    decisive = result.decisive
    texts = files.get(decisive.n, {}) if decisive else {}
    if "graph" in paths and decisive and (proof := decisive.proof):
        texts["graph"] = report_format(GRAPH_FORMATS[paths["graph"].suffix.lower()])(proof)
    needs = dict(_NEEDS)
    if "emit_lean" in paths:
        try:
            proofs = {
                each: proofs[each] for each in questions if each in proofs and not _inherited(each, cells)
            }
            texts["emit_lean"] = _certificate(proofs, results)
            if len(proofs) < len(results) and not single:
                share = f"{len(proofs):,} of {len(results):,}"
                notices.append(f"{paths['emit_lean']} covers only the impossible cells: {share}.")
        except NoCertificate as cause:
            needs["emit_lean"] = str(cause)
    for name, path in paths.items():
        if name in texts:
            write_text(path, texts[name])
        else:
            notices.append(f"{path} was not written: {needs[name]}.")
    return replace(
        result,
        files=tuple((name, str(path)) for name, path in paths.items() if name in texts),
        notices=tuple(notices),
        seconds=time.monotonic() - start,
    )


def _inherited(question: Question, cells: dict[Question, Cell]) -> Cell | None:
    """A mechanism for all sizes up to n also serves fewer of them. So an impossibility carries upwards."""
    for n in question.sizes[:-1]:
        if (cell := cells.get(replace(question, n=n))) and cell.verdict == Possibility.IMPOSSIBLE:
            return question.cell_with(cell.verdict, cause=cell.cause, follows_from=n)
    return None


def _vacuity_notices(specs: Sequence[Spec], scope: Scope, budget: Budget) -> Iterator[str]:
    with Sandbox(*specs) as sandbox:
        yield from filter(None, (unbreakable_note(spec, scope, sandbox, budget) for spec in specs))


def _scope(g: int, n: SpanLike, t: SpanLike, u: SpanLike, region: str | None, preferences: Any) -> Scope:
    """Both t and u are given, so the default region does not apply, and `region` can only narrow."""
    spans = {name: Span.of(name, value) for name, value in (("n", n), ("t", t), ("u", u))}
    for name, span in spans.items():
        if span.high is None:
            raise InputError(f"{name} must be a number or a range with both ends, such as 1..6")
    size = math.prod((span.high or 0) - span.low + 1 for span in spans.values())
    if size > MAX_CELLS:
        raise InputError(
            f"the ranges of n, t and u make {size:,} cells, and a map takes at most {MAX_CELLS:,}"
        )
    condition = None if region is None else Region.parse(region)
    domain = read_preferences("complete" if preferences is None else preferences)
    return Scope(whole_number("g", g), spans["n"], spans["t"], spans["u"], condition, domain)


def _paths(given: dict[str, Path | str | None], cells: int) -> dict[str, Path]:
    paths = {name: Path(path) for name, path in given.items() if path is not None}
    if paths and cells > 1:
        raise InputError(f"--{next(iter(paths))} needs a single cell, and these ranges make {cells:,}")
    if "save" in paths and paths["save"].suffix.lower() != ".json":
        raise InputError(
            f"a table is loaded by its ending, so --save needs a .json file; got {given['save']!s}"
        )
    if "graph" in paths and paths["graph"].suffix.lower() not in GRAPH_FORMATS:
        raise InputError(
            f"--graph needs a file that ends in {', '.join(GRAPH_FORMATS)}; got {given['graph']!s}"
        )
    return paths


def _certificate(proofs: dict[Question, CellProof], results: Sequence[Cell]) -> str:
    if proofs:
        return certificate(proofs)
    if any(cell.verdict == Possibility.INCONCLUSIVE for cell in results):
        raise NoCertificate("the verdict is inconclusive, so there is no impossibility to prove")
    where = "" if len(results) == 1 else " in every cell"
    raise NoCertificate(f"a mechanism exists{where}, so there is no impossibility to prove")


def _answers(
    pool: Pool, questions: Iterable[Question], wanted: Wanted, seconds: float | None
) -> Iterator[tuple[Question, Answer]]:
    started: list[Question] = []

    def shards() -> Iterator[tuple[Question, Wanted]]:
        for question in questions:
            started.append(question)
            yield question, wanted

    with contextlib.closing(pool.unordered(decide, shards(), seconds_each=seconds)) as outcomes:
        for index, outcome in outcomes:
            # A `MechanismError` here means that the worker was killed during the audit of its table.
            if isinstance(outcome, Undecided | MechanismError):
                outcome = Answer(started[index].undecided(str(outcome)), {})
            elif isinstance(outcome, AuditorError):
                raise outcome
            yield started[index], outcome


def _open_checkpoint(folder: Path | str, scope: Scope, specs: Sequence[Spec]) -> Checkpoint:
    stated = sorted(map(_identity, specs))
    return Checkpoint.open(folder, {"command": "synthesize", "scope": scope_json(scope), "specs": stated})


def _identity(spec: Spec) -> str:
    """A built-in spec goes by its name, so that a checkpoint outlives changes to our own code."""
    if code := users_code(spec):
        kind = (
            f"needs a menu: {spec.needs_menu}" if isinstance(spec, MenuSpec) else f"change {change_of(spec)}"
        )
        return f"{spec.name}, code {fingerprint(code)}, {kind}"
    if isinstance(spec, IncentiveSpec) and compares_sizes(spec):
        return f"{spec.name}, abstaining"
    return spec.name + (f", coalition {spec.coalition}" if isinstance(spec, IncentiveSpec) else "")


def _recall(checkpoint: Checkpoint, question: Question) -> Cell | None:
    if (data := checkpoint.get(_key(question))) is None:
        return None
    subdomain = data["subdomain"] and Domain(**data["subdomain"])
    return Cell(**{**data, "verdict": Possibility(data["verdict"]), "subdomain": subdomain})


def _key(cell: Question) -> str:
    return f"n{cell.n}-t{cell.t}-u{cell.u}"
