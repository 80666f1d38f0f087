"""Relations: proofs for every n, the matrix, an enumeration beside pref_voting's, and joint synthesis."""

import re
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from auditor import audit
from auditor.model.numbering import count_profiles
from benchmarks.first_choices import first_choices
from benchmarks.harness import Row, best_time, command, under

RELATIONS = ("monotonicity", "positive-involvement", "negative-involvement", "reinforcement")
MATRIX = ("best-stable", "largest-stable", "greedy", "popular", "veto")
JOINT = {"participation": "YYYYYYYY", "monotonicity": "YYYYYYY", "reinforcement": "YYYYY."}
MARKS = {"possible": "Y", "impossible": ".", "inconclusive": "?"}


def _proofs() -> Iterator[Row]:
    for name, g in product(("veto", "popular", "best-stable"), (2, 3, 4)):
        if (name, g) == ("veto", 2):
            continue  # It is written for three goods, and fails with fewer.
        runs = {spec: command("audit", name, "-g", g, "--spec", spec, "--json") for spec in RELATIONS}
        slowest = max(runs, key=lambda spec: runs[spec].seconds)
        decided = all(each.json["results"][0]["verdict"] in ("holds", "violated") for each in runs.values())
        yield under(
            f"{name}, g = {g}, every n: {slowest}, the slowest", runs[slowest].seconds, 5, right=decided
        )
        peak = max(each.megabytes for each in runs.values())
        yield Row("  peak memory of the four", f"{peak:.0f} MB", "< 1 GB", peak < 1000)


def _matrix() -> Row:
    done = command("audit", *MATRIX, "-g", 3, "--spec", "all", "--json")
    decided = all(each["verdict"] in ("holds", "violated") for each in done.json["results"])
    return under(
        f"--spec all on five mechanisms, g = 3 ({len(done.json['results'])} cells)",
        done.seconds,
        60,
        right=decided,
    )


def _manual() -> Row:
    """The manual's matrix takes too long for the tests, so it is compared with its command here."""
    page = (Path(__file__).parents[1] / "docs/how-to/compare-mechanisms.md").read_text(encoding="utf-8")
    line, shown = re.findall(r"```(?:sh|text)\n(.*?)```", page, re.DOTALL)
    done = command(*line.split()[1:], PYTHONUTF8="1")
    is_same = all(" ".join(part.split()) in " ".join(done.output.split()) for part in shown.split("\n\n"))
    return Row(
        "the matrix in the manual",
        f"{done.seconds:.0f} s" if is_same else "OUT OF DATE",
        met=None if is_same else False,
    )


def _against_peer() -> Iterator[Row]:
    """Both check the rule that offers every first choice, on every multiset of rankings of one size."""
    from pref_voting.generate_profiles import enumerate_anon_profile
    from pref_voting.monotonicity_axioms import monotonicity
    from pref_voting.voting_method import VotingMethod

    def plurality_winners(profile, curr_cands=None):
        return sorted(good for good, score in profile.plurality_scores().items() if score)

    rule = VotingMethod(plurality_winners, name="first choices")

    def peer_seconds(n: int) -> float:
        start = time.perf_counter()
        if any(monotonicity.has_violation(profile, rule) for profile in enumerate_anon_profile(4, n)):
            raise RuntimeError("the rule was meant to be monotone")
        return time.perf_counter() - start

    def enumerate_ours(n: int) -> None:
        if audit(first_choices, g=4, n=n, t=1, u=1, specs="monotonicity", engine="exhaustive").exit_code:
            raise RuntimeError("the rule was meant to be monotone")

    peer_seconds(2)  # It compiles on first use.
    peer, ours = peer_seconds(4), best_time(lambda: enumerate_ours(4))
    size = count_profiles(24, 4, ordered=False)
    yield Row(f"monotonicity, g = 4, n = 4 ({size:,} profiles): pref_voting", f"{peer:.1f} s")
    yield Row("  our speed over its own", f"{peer / ours:,.0f}x", ">= 200", peer >= 200 * ours)


def _joint_synthesis() -> Iterator[Row]:
    for name, expected in JOINT.items():
        specs = [word for each in ("stability", "anonymity", name) for word in ("--spec", each)]
        done = command("synthesize", "-g", 3, "-n", f"1..{len(expected)}", "-t", 2, "-u", 3, *specs, "--json")
        marks = "".join(MARKS[cell["verdict"]] for cell in done.json["results"])
        yield under(
            f"synthesis with {name}, n = 1..{len(expected)}", done.seconds, 10, right=marks == expected
        )
    done = command("synthesize", "-g", 3, "-n", 8, "-t", 3, "-u", 8, "--preferences", "truncated", "--json")
    is_refuted = done.json["results"][0]["verdict"] == "impossible"
    measured = f"{done.seconds:.1f} s, {done.megabytes:.0f} MB" if is_refuted else "WRONG ANSWER"
    yield Row(
        "truncated rankings at n = u = 8, t = 3, by top-2 lists", measured, met=None if is_refuted else False
    )


def run(full: bool) -> Iterator[Row]:
    yield from _proofs()
    yield _matrix()
    yield from _against_peer()
    yield from _joint_synthesis()
    if full:
        yield _manual()
