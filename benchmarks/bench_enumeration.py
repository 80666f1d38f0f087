"""The exhaustive engine against `pref_voting`, and against the bare calls of the mechanism."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from auditor import Problem, audit
from auditor.engines.exhaustive.batch import Batch, problem_class
from auditor.model.numbering import Multisets, domain_of, profile_at
from benchmarks.first_choices import first_choices
from benchmarks.harness import Finished, Row, best_time, command, under

RULE = Path(__file__).with_name("first_choices.py")
CELL = ("-t", 1, "-u", 1, "--engine", "exhaustive", "--json")
"""With t = u = 1 the rule meets all three specs, so nothing ends the audit early."""


def run(full: bool) -> Iterator[Row]:
    yield from _against_bare_calls()
    yield from _whole_commands()
    yield from _against_peer()


def _audit_seconds(n: int, repeats: int) -> float:
    """The time per profile of a full audit at g = 4, through the library."""

    def work() -> None:
        if audit(first_choices, g=4, n=n, t=1, u=1, engine="exhaustive").exit_code:
            raise RuntimeError("the audit was meant to hold")

    return best_time(work, repeats) / Multisets(domain_of(4, "complete"), n).size


def _against_bare_calls() -> Iterator[Row]:
    space = Multisets(domain_of(4, "complete"), 7)
    indices = np.arange(0, space.size, 40)
    view = problem_class(Batch(space, 1, 1, space.runs(indices)), lambda: None)
    fast = [object.__new__(view) for _ in indices]
    for row, problem in enumerate(fast):
        problem._row = row
    plain = [Problem(profile_at(space, index), g=4, t=1, u=1) for index in indices[::5]]

    def calls(problems: list[Problem]) -> float:
        rule = first_choices.function

        def work() -> None:
            for problem in problems:
                rule(problem)

        return best_time(work, 5) / len(problems)

    whole, bare = _audit_seconds(7, 3), calls(fast)
    yield Row("g = 4, n = 7: audit, per profile", f"{whole * 1e6:.2f} µs")
    yield Row(
        "  over bare calls on the engine's own ready-made problems",
        f"{whole / bare:.2f}x",
        "< 2",
        whole < 2 * bare,
    )
    yield Row("  over bare calls on ready-made plain Problem objects", f"{whole / calls(plain):.2f}x")


def _by_jobs(repeats: int, *scope: object) -> list[Finished]:
    """The best run with one job and with two. They alternate, so that a slow spell hits both."""
    runs = [
        [command("audit", RULE, *scope, *CELL, "--jobs", jobs) for jobs in (1, 2)] for _ in range(repeats)
    ]
    return [min(each, key=lambda done: done.seconds) for each in zip(*runs, strict=True)]


def _whole_commands() -> Iterator[Row]:
    four = command("audit", RULE, "-g", 4, "-n", 7, *CELL)
    yield under("g = 4, n = 7 (2,035,800 profiles), one core", four.seconds, 30, right=four.code == 0)
    one, two = _by_jobs(3, "-g", 5, "-n", 4)
    yield Row("g = 5, n = 4 (9,078,630 profiles), one core", f"{one.seconds:.2f} s")
    yield Row(
        "  peak memory of the largest process",
        f"{one.megabytes:.0f} MB",
        "< 1 GB",
        one.code == 0 and one.megabytes < 1000,
    )
    gain = one.seconds / two.seconds
    yield Row("  speed-up with --jobs 2", f"{gain:.2f}x", ">= 1.7", two.code == 0 and gain >= 1.7)
    small = [each.seconds for each in _by_jobs(9, "-g", 3, "-n", "1..4")]
    yield Row(
        "a small audit: time with --jobs 2 over time without",
        f"{small[1] / small[0]:.2f}x",
        "< 1.1",
        small[1] < 1.1 * small[0],
    )
    yield under("auditor --help", best_time(lambda: command("--help"), 5), 0.3)


def _against_peer() -> Iterator[Row]:
    from pref_voting.generate_profiles import enumerate_anon_profile
    from pref_voting.strategic_axioms import strategy_proofness
    from pref_voting.voting_method import VotingMethod

    def offer_first_choices(profile, curr_cands=None):
        return sorted(good for good, score in profile.plurality_scores().items() if score)

    rule = VotingMethod(offer_first_choices, name="first choices")

    def peer_seconds(n: int, limit: int) -> float:
        start, profiles = time.perf_counter(), 0
        for profile in islice(enumerate_anon_profile(4, n), limit):
            if strategy_proofness.has_violation(profile, rule, set_preference="optimist"):
                raise RuntimeError("the rule was meant to be strategyproof")
            profiles += 1
        return (time.perf_counter() - start) / profiles

    peer_seconds(3, 20)  # It compiles on first use.
    for n, limit, part in ((3, 2600, "all"), (5, 1000, "its first 1,000")):
        peer, ours = peer_seconds(n, limit), _audit_seconds(n, 5)
        yield Row(f"g = 4, n = {n}: pref_voting, per profile ({part})", f"{peer * 1e3:.2f} ms")
        yield Row(
            "  our profiles per second over its own", f"{peer / ours:,.0f}x", ">= 200", peer >= 200 * ours
        )
