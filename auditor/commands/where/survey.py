"""What is known about a mechanism at each t and u, and the questions to the engines that add to it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from auditor.commands.where.fitting import Point
from auditor.commands.where.result import Cell
from auditor.engines.auto import Engine, Settings
from auditor.engines.confirm import try_witness
from auditor.engines.exhaustive import plan
from auditor.engines.exhaustive.engine import Sweep, enumerate_scope
from auditor.engines.gate import checked
from auditor.engines.job import Job, Stop, interrupted
from auditor.model.region import Region
from auditor.model.result import SpecResult, Verdict
from auditor.model.scope import Scope, Span
from auditor.model.spec import Spec
from auditor.model.witness import Location, MechanismError, Witness
from auditor.plugins.loaded import LoadedMechanism
from auditor.runtime.budget import INTERRUPTED, Budget, Progress, ignore_progress

SMALL = 3_000
"""How many profiles of a cell are enumerated when the prover cannot decide it."""


class Survey:
    """The cells of a grid, which is the job's scope, and any others that get decided."""

    def __init__(self, job: Job, prover: Engine, assume_returns: bool) -> None:
        self.job, self._prover, self._settings = job, prover, Settings(Sweep(), assume_returns=assume_returns)
        self.trusts: dict[str, None] = {}
        self.assumes: dict[Location, None] = {}
        self.grid = [(t, u) for t in job.scope.t for u in job.scope.u]
        self.cells: dict[Point, Cell] = {}
        self.searched: set[Point] = set()
        """The undecided cells in which a search of small profiles found nothing."""
        self.cut_short: SpecResult | None = None
        """A proof behind some cell that stops where floats could round."""

    def points(self, *verdicts: Verdict) -> list[Point]:
        return [point for point, cell in self.cells.items() if cell.verdict in verdicts]

    @property
    def failing(self) -> list[Point]:
        return self.points(Verdict.VIOLATED, Verdict.ERROR)

    def scope(self, region: str) -> Scope:
        return replace(self.job.scope, t=Span(), u=Span(), region=Region.parse(region))

    def decide_grid(self, budget: Budget) -> None:
        """Bisect each row. One proof settles a run of cells, and one witness often settles many more."""
        rows = list(self.job.scope.t)
        for done, t in enumerate(rows):
            row = budget.within(2 * budget.left / (len(rows) - done + 1))
            while row.left and (unasked := [u for u in self.job.scope.u if (t, u) not in self.cells]):
                self.job.progress(Progress("deciding the grid", len(self.cells), len(self.grid)))
                run = [unasked.pop()]
                while unasked and unasked[-1] == run[-1] - 1:
                    run.append(unasked.pop())
                low, high = run[(len(run) - 1) // 2], run[0]
                if self.decide(t, Span(low, high), row.within(row.left / 2)) == Verdict.INCONCLUSIVE:
                    self._search([(t, u) for u in range(high, low - 1, -1)], row.within(row.left / 2))

    def decide(self, t: int, us: Span, budget: Budget) -> Verdict:
        """Ask the prover about one t and a span of u."""
        scope = replace(self.job.scope, t=Span(t, t), u=us)
        result = self.ask(scope, budget)
        if result.verdict == Verdict.HOLDS and result.scope != scope:
            self.cut_short = result
        for u in us if result.verdict in (Verdict.HOLDS, Verdict.INCONCLUSIVE) else ():
            self.cells[t, u] = Cell(t, u, result.verdict, reason=result.reason)
        return result.verdict

    def ask(self, scope: Scope, budget: Budget) -> SpecResult:
        """The first result that refutes a spec, or else the weakest. A cell that fails is kept."""
        results = []
        for done, spec in enumerate(self.job.specs):
            part = budget.within(2 * budget.left / (len(self.job.specs) - done + 1))
            job = replace(self.job, scope=scope, specs=(spec,), budget=part, progress=ignore_progress)
            results += checked(job, self.prove(job))
            self.trusts |= dict.fromkeys(results[-1].trusts)
            if self._learn(results[-1], budget):
                return results[-1]
        return min(results, key=lambda each: (each.verdict == Verdict.HOLDS, each.scope == scope))

    def prove(self, job: Job) -> list[SpecResult]:
        results = _unless_interrupted(self._prover(job, self._settings))
        self.assumes |= dict.fromkeys(line for each in results for line in each.assumes)
        return results

    def _search(self, points: Iterable[Point], budget: Budget) -> None:
        """Code that the prover cannot follow may still have small witnesses."""
        for t, u in points:
            scope = replace(self.job.scope, t=Span(t, t), u=Span(u, u))
            if (
                budget.left
                and not self.cells[t, u].fails
                and (part := plan.largest_part(scope, SMALL, self.job.specs))
            ):
                job = replace(self.job, scope=part, budget=budget, progress=ignore_progress)
                results = _unless_interrupted(enumerate_scope(job, Sweep()))
                if all(each.verdict == Verdict.HOLDS for each in results):
                    self.searched.add((t, u))
                for result in checked(job, results):
                    self._learn(result, budget)

    def _learn(self, result: SpecResult, budget: Budget) -> bool:
        """Whether the result refutes a spec."""
        if result.failure:
            if not (case := result.failure.case):
                raise MechanismError(result.failure)
            self.cells[case.t, case.u] = Cell(case.t, case.u, Verdict.ERROR, failure=result.failure)
        if result.witness:
            witness = replace(result.witness, minimal=False)
            found = [witness]
            # A witness of code that is not trusted counts only once a new process has confirmed it.
            if not self.job.mechanism.trust.cause:
                settled = {*self.failing, *self.points(Verdict.HOLDS)}
                others = [point for point in self.grid if point not in settled]
                with Stop() as stop:
                    mechanism, spec = self.job.mechanism, self.spec(result.spec)
                    found += self.job.sandbox.stream(budget, _moved, mechanism, spec, witness, others)
                if stop.reason == INTERRUPTED:
                    raise KeyboardInterrupt
            for each in found:
                self.cells[each.t, each.u] = Cell(each.t, each.u, Verdict.VIOLATED, result.spec, each)
        return bool(result.witness or result.failure)

    def spec(self, name: str | None) -> Spec:
        return next(spec for spec in self.job.specs if spec.name == name)


def _unless_interrupted(results: list[SpecResult]) -> list[SpecResult]:
    """An engine's results. Ctrl-C, which engines turn into a verdict, is raised again."""
    if interrupted(results):
        raise KeyboardInterrupt
    return results


def _moved(
    mechanism: LoadedMechanism, spec: Spec, witness: Witness, points: Sequence[Point]
) -> Iterator[Witness]:
    """The same profile at other values of t and u, wherever it is a witness too."""
    for t, u in points:
        try:
            if found := try_witness(mechanism, spec, replace(witness, t=t, u=u)):
                yield found
        except MechanismError:
            continue  # The prover will come to that cell, and report the failure.
