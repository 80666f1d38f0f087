"""Running the prover on its own."""

from auditor.engines.job import Job
from auditor.engines.prover.engine import prove
from auditor.engines.prover.search import Finding, Search
from auditor.engines.prover.subject import Options, Subject
from auditor.model.region import Region, default_region
from auditor.model.result import Verdict
from auditor.model.scope import Scope, Span
from auditor.plugins.loaded import LoadedMechanism
from auditor.plugins.registry import load_mechanism, load_spec
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import Sandbox

THREE = ("stability", "anonymity", "strategyproofness")


def proved(rule, specs=THREE, *, g=2, n=None, t=None, u=None, region=None, preferences="complete", **options):
    """The results by the name of their spec."""
    mechanism = LoadedMechanism.of(rule)
    specs = tuple(load_spec(spec)[0] for spec in specs)
    region = Region.parse(region) if region else mechanism.region or default_region(g)
    scope = Scope(g, Span.of("n", n), Span.of("t", t), Span.of("u", u), region, preferences)
    budget = Budget.of(options.pop("timeout", 120), options.pop("call_timeout", None))
    progress = {"progress": options.pop("progress")} if "progress" in options else {}
    with Sandbox(mechanism, *specs) as sandbox:
        results = prove(Job(mechanism, scope, specs, budget, sandbox, **progress), **options)
    return {result.spec: result for result in results}


def subject_of(rule, scope=None, *, pure=True, assume_returns=False, absent=0, seconds=120):
    """The translation of a harmless mechanism, made in this process."""
    scope = scope or Scope(2, region=default_region(2))
    return Subject(
        load_mechanism(rule), scope, absent, Options(None, assume_returns, pure), Budget.of(seconds)
    )


def findings(rule, spec="stability", scope=None, **options):
    """Each step of the search, without a sandbox. That is far cheaper than `proved`."""
    return Search(load_spec(spec)[0], subject_of(rule, scope, **options)).turn(Budget.of(60))


def first_finding(rule, spec="stability", scope=None, **options):
    """The verdict, before any witness is made smaller."""
    finding = Finding(Verdict.INCONCLUSIVE, {"reason": "the time ran out"})
    for finding in findings(rule, spec, scope, **options):
        if finding.verdict != Verdict.INCONCLUSIVE:
            break
    return finding
