"""The results of `audit` and `compare`."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

from auditor.model.ballots import Ballots
from auditor.model.errors import unknown_name
from auditor.model.installed import report_format
from auditor.model.result import Result, SpecResult, Verdict, exit_code_of


@dataclass(frozen=True, kw_only=True)
class AuditResult(Result):
    """The verdicts on one mechanism. `result["stability"]` picks one."""

    view: ClassVar[str] = "audit"

    mechanism: str
    results: tuple[SpecResult, ...]
    summary: str = ""
    spec_sources: tuple[tuple[str, str], ...] = ()
    """For each spec that is not built in, the argument that loads it."""
    names: tuple[str, ...] | None = None
    """The names of the goods, when the audit is about real ballots."""
    ballots: Ballots | None = field(default=None, repr=False)
    """The ballots that were audited, if real ones were."""
    files: tuple[tuple[str, str], ...] = ()
    """The option and the path of each file that the audit wrote."""
    seconds: float = 0.0

    @property
    def exit_code(self) -> int:
        return exit_code_of(result.verdict for result in self.results)

    def by_goods(self) -> dict[int, "AuditResult"]:
        """The verdicts for each number of goods, as an audit of their own."""
        return {
            g: replace(self, results=tuple(each for each in self.results if each.scope.g == g))
            for g in dict.fromkeys(each.scope.g for each in self.results)
        }

    def as_test(self) -> str:
        """Each witness as a pytest function, ready to paste. It passes once the mechanism is mended."""
        return str(report_format("test")(self))

    def __getitem__(self, spec: str) -> SpecResult:
        """With several numbers of goods, the result that most limits a claim about all of them."""
        order = [Verdict.VIOLATED, Verdict.ERROR, Verdict.INCONCLUSIVE, Verdict.HOLDS]
        if found := [result for result in self.results if result.spec == spec]:
            return min(found, key=lambda result: order.index(result.verdict))
        raise unknown_name("spec", spec, (result.spec for result in self.results))


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """Audits of several mechanisms against the same specs."""

    view: ClassVar[str] = "comparison"

    audits: tuple[AuditResult, ...]
    witnesses: bool = False
    """Whether a report that is a matrix also tells each witness."""

    @property
    def exit_code(self) -> int:
        return exit_code_of(result.verdict for audit in self.audits for result in audit.results)
