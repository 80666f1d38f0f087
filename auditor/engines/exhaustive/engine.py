"""The sweep over a finite scope, in order of n, so that the first witness is minimal."""

import base64
import contextlib
import zlib
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from auditor.engines.confirm import confirm
from auditor.engines.exhaustive import plan
from auditor.engines.exhaustive.relations import RelationCheck
from auditor.engines.exhaustive.shard import Answers, ReadsOrder, Shard, ask_in_reverse, run_shard
from auditor.engines.exhaustive.table import Table, Violations, check_incentives, check_symmetry
from auditor.engines.job import Job, Stop
from auditor.model.json_parts import scope_json
from auditor.model.notation import counted
from auditor.model.numbering import Array, Multisets, Sequences, Space, domain_of
from auditor.model.relation import Relation
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Span
from auditor.model.spec import (
    IncentiveSpec,
    MenuSpec,
    Spec,
    SymmetrySpec,
    change_of,
    compares_sizes,
    fewest_agents,
)
from auditor.model.witness import Failure, MechanismError, Witness
from auditor.runtime.budget import Progress, Undecided
from auditor.runtime.checkpoint import Checkpoint
from auditor.runtime.pool import Pool, Workers

_STORED = np.dtype("<u2")
ENGINE = "exhaustive"
ORDER_NOTE = "The mechanism reads the order of the agents, so ordered profiles were enumerated."
ASKED_AGAIN = 100_000
TAIL = 256
HOPELESS_LIMIT = 500_000
"""How far to go among ordered profiles when the whole scope has turned out to be out of reach."""


class _Storage:
    """A checkpoint of finished shards. It holds only menus, so it serves any choice of specs."""

    def __init__(self, folder: Path, job: Job) -> None:
        digest, *released = job.mechanism.fingerprints()
        identity = {
            "command": "audit",
            "mechanism code": digest,
            "scope": scope_json(job.scope),
        }
        formerly = [{**identity, "mechanism code": each} for each in released]
        self._checkpoint = Checkpoint.open(folder, identity, formerly)

    def load(self, shard: Shard) -> Array | None:
        if (data := self._checkpoint.get(shard.key)) is None:
            return None
        stored = np.frombuffer(zlib.decompress(base64.b64decode(data)), _STORED)
        return stored.astype(shard.space.domain.mask_type)

    def save(self, answers: Answers) -> None:
        if not answers.resumed:
            packed = zlib.compress(answers.menus.astype(_STORED).tobytes(), 1)
            self._checkpoint.put(answers.shard.key, base64.b64encode(packed).decode())


@dataclass(frozen=True)
class Sweep:
    """How to enumerate. `count` goes on after a witness; `ordered` never uses multisets."""

    workers: Workers = field(default_factory=Workers)
    checkpoint: Path | None = None
    count: bool = False
    ordered: bool = False
    fewest: int = 1
    """No profile is compared with one that has fewer agents than this."""
    blind: bool = False
    """Take one cell of each `plan.kind_of`, and give up if the mechanism could tell it from the others."""


def enumerate_scope(job: Job, sweep: Sweep, *, limit: int = plan.MAX_PROFILES) -> list[SpecResult]:
    """Verdicts on a finite scope. `limit` bounds the work if ordered profiles prove necessary."""
    run = _Run(job, sweep, limit)
    with Stop() as stop:
        try:
            with Pool(
                sweep.workers, job.budget, shared=(job.mechanism, *job.specs), sandbox=job.sandbox
            ) as pool:
                try:
                    run.levels(pool)
                finally:
                    job.sandbox.hear(pool.printed)
            run.ask_in_new_process()
        except ReadsOrder:
            # A count must be of multisets throughout or of ordered profiles throughout, so start again.
            return enumerate_scope(job, replace(sweep, ordered=True), limit=limit)
        except MemoryError:
            stop.reason = "the memory ran out"
    return [run.result(spec, stop.failure, stop.reason) for spec in job.specs]


class _Run:
    """The state of one sweep."""

    def __init__(self, job: Job, sweep: Sweep, limit: int) -> None:
        self.job, self.sweep, self.limit = job, sweep, limit
        self.storage = sweep.checkpoint and _Storage(sweep.checkpoint, job)
        self.ordered = sweep.ordered
        self.witnesses: dict[str, Witness] = {}
        self.violations: Counter[str] = Counter()
        self.finished = 0  # The largest n that is wholly checked.
        self.profiles = self.compared = self.resumed = 0
        self.sample: list[tuple[Shard, Array]] = []
        self.total = plan.size(job.scope, ordered=self.ordered)
        self.kept: dict[tuple[Space, int, int], Table] = {}
        """The tables that a later one may be compared with."""
        self.relations = {spec: RelationCheck(job, spec) for spec in job.specs if isinstance(spec, Relation)}

    @property
    def open(self) -> list[Spec]:
        return [spec for spec in self.job.specs if self.sweep.count or spec.name not in self.witnesses]

    def levels(self, pool: Pool) -> None:
        """Take each n in turn. Multisets serve until the mechanism first reads the order of the agents."""
        for n in self.job.scope.n:
            before = self.profiles
            try:
                self.level(pool, n)
            except ReadsOrder:
                if self.sweep.count:
                    raise
                self.ordered, self.profiles, self.compared = True, before, before
                rest = plan.size(replace(self.job.scope, n=Span(n, self.job.scope.n.high)), ordered=True)
                self.total = rest and before + rest
                self.level(pool, n)
            if not self.open:
                return
            self.finished = n

    def level(self, pool: Pool, n: int) -> None:
        """Check every cell with n agents. A spec that compares sizes also needs tables for fewer agents."""
        scope = self.job.scope
        if self.ordered and not plan.fits(scope, self.limit, self.open, ordered=True):
            so_far = replace(scope, n=scope.n.up_to(n))
            if not plan.fits(so_far, min(self.limit, HOPELESS_LIMIT), self.open, ordered=True):
                raise Undecided(
                    f"the mechanism reads the order of the agents: {plan.too_large(scope, ordered=True)}"
                )
        space = (Sequences if self.ordered else Multisets)(domain_of(scope.g, scope.preferences), n)
        cells = plan.thresholds(scope, n)
        if self.sweep.blind:
            cells = sorted({plan.kind_of(n, *cell): cell for cell in reversed(cells)}.values())
        fewest = max(self.sweep.fewest, min(fewest_agents(spec, n) for spec in self.open))
        smaller = dict.fromkeys(replace(space, n=size) for size in range(fewest, n))
        self.kept = {key: table for key, table in self.kept.items() if key[0] in smaller}
        for fewer in smaller:
            missing = [cell for cell in cells if (fewer, *cell) not in self.kept]
            self.kept |= {(fewer, x.t, x.u): x for x in self.tables(pool, fewer, missing, in_scope=False)}
        with contextlib.closing(self.tables(pool, space, cells)) as tables:
            for table in tables:
                for spec in self.open:
                    if found := self.check(spec, table):
                        self.record(spec, found)
                self.compared = self.profiles
                if not self.open:
                    return
                # The cells come in order of t and then u, so of two neighbours the lower is kept in time.
                if any(compares_sizes(x) or change_of(x) in ("raise-t", "raise-u") for x in self.open):
                    self.kept[space, table.t, table.u] = table

    def tables(
        self, pool: Pool, space: Space, cells: list[tuple[int, int]], *, in_scope: bool = True
    ) -> Generator[Table, None, None]:
        """Each cell's table. What its shards find against a `MenuSpec` is recorded on the way."""

        def shards() -> Iterator[tuple[object, ...]]:
            for t, u in cells:
                for shard in plan.shards(space, t, u):
                    specs = [spec for spec in self.open if in_scope and isinstance(spec, MenuSpec)]
                    stored = self.storage and self.storage.load(shard)
                    yield self.job.mechanism, replace(shard, blind=self.sweep.blind), specs, stored

        save = self.storage.save if self.storage else lambda _: None
        with contextlib.closing(pool.ordered(run_shard, shards(), save)) as all_answers:
            for answers in all_answers:
                shard = answers.shard
                if shard.start == 0:
                    table = Table(space, shard.t, shard.u, np.empty(space.size, space.domain.mask_type))
                table.codes[shard.start : shard.stop] = answers.menus
                self.profiles += len(answers.menus) if in_scope else 0
                self.resumed += answers.resumed
                self.remember(answers)
                label = f"Enumerating n = {space.n}"
                self.job.progress(Progress(label, self.profiles, self.total, self.job.budget.left))
                for spec in self.open:
                    if spec.name in answers.broken:
                        first, number = answers.broken[spec.name]
                        self.record(spec, Violations(table.witness(first), number))
                if not self.open:
                    return
                if shard.stop == space.size:
                    yield table

    def remember(self, answers: Answers) -> None:
        """Keep a sample of untrusted answers: the first shards whole, and the end of each later one."""
        if self.job.mechanism.trust.cause:
            shard = answers.shard
            kept = answers.menus if self.profiles <= ASKED_AGAIN else answers.menus[-TAIL:].copy()
            self.sample.append((replace(shard, start=shard.stop - len(kept)), kept))

    def ask_in_new_process(self) -> None:
        """Put the sample to the mechanism again, in a process that holds none of its earlier state."""
        if self.sample and self.open:
            self.job.sandbox.close()
            self.job.sandbox.run(self.job.budget, ask_in_reverse, self.job.mechanism, self.sample)

    def check(self, spec: Spec, table: Table) -> Violations | None:
        """Check a spec that compares profiles. The shards have already checked the others."""
        if isinstance(spec, Relation):
            return self.relations[spec].violations(table, self.kept, count=self.sweep.count)
        if isinstance(spec, IncentiveSpec):
            smaller = self.kept.get((replace(table.space, n=table.space.n - 1), table.t, table.u))
            return check_incentives(spec, table, smaller, self.job.budget, count=self.sweep.count)
        if isinstance(spec, SymmetrySpec):
            return check_symmetry(spec, table, self.job.budget, count=self.sweep.count)
        return None

    def record(self, spec: Spec, found: Violations) -> None:
        self.violations[spec.name] += found.count
        if spec.name not in self.witnesses:
            job, seen = self.job, replace(found.witness, minimal=True)
            self.witnesses[spec.name] = job.sandbox.run(job.budget, confirm, job.mechanism, spec, seen)

    def result(self, spec: Spec, failure: Failure | None, reason: str) -> SpecResult:
        job = self.job
        notes: tuple[str, ...]
        counts = {}
        if self.sweep.count and not failure and not reason:
            counts = {"profiles": self.profiles, "violations": self.violations[spec.name]}
        if witness := self.witnesses.get(spec.name):
            notes = (ORDER_NOTE,) if counts and self.ordered else ()
            if self.sweep.count and not counts:
                notes = (f"The count was not finished: {MechanismError(failure) if failure else reason}.",)
            return job.result(spec, Verdict.VIOLATED, ENGINE, witness=witness, notes=notes, **counts)
        if failure:
            return job.result(spec, Verdict.ERROR, ENGINE, failure=failure)
        notes = (ORDER_NOTE,) if self.ordered else ()
        if self.resumed:
            notes += (f"{counted(self.resumed, 'shard')} came from the checkpoint.",)
        details = {"profiles": self.profiles, "notes": notes, **counts}
        if not reason:
            return job.result(spec, Verdict.HOLDS, ENGINE, **details)
        covered = plan.covered_part(job.scope, self.finished)
        # Until a cell is whole, its profiles have not been compared with one another.
        details["profiles"] = self.profiles if isinstance(spec, MenuSpec) else self.compared
        return job.result(spec, Verdict.INCONCLUSIVE, ENGINE, reason=reason, covered=covered, **details)
