"""The z3 engine's speed targets, through the command, start-up included.

The mechanisms in `samples/` are made up, and were written without regard to the prover. They are never
edited. `samples/claims.json` says what is true of each, model-labelled. Its claims for three goods also
hold for four to six.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Finished, Row, command, under

NEEDLE = """
def needle(problem):
    if (problem.count((1, 2)), problem.count((2, 1))) == (3001, 1999):
        return {2}
    return {1} if problem.demand(1, {2}) >= problem.demand(2, {1}) else {2}
"""

SAMPLES = Path(__file__).with_name("samples")
STABLE = ("greedy-repair", "popular", "small-menu", "smallest-stable", "largest-stable", "best-stable")
MANIPULATION = ("--spec", "strategyproofness")


def audited(what: str, limit: float, expected: list[str], *arguments: object, engine: str = "auto") -> Row:
    done = command("audit", *arguments, "--engine", engine, "--json")
    verdicts = [result["verdict"] for result in done.json["results"]]
    return under(what, done.seconds, limit, right=verdicts == expected)


def decided(g: int, seconds: int, target: int, runs: list[Finished], *flags: str) -> Row:
    """How many claims get their true verdict in time. One false verdict misses the target."""
    claims = json.loads((SAMPLES / "claims.json").read_bytes())
    right, wrong = 0, []
    for claim in claims:
        scope = ("-g", g if claim["g"] > 2 else claim["g"], "--spec", claim["spec"])
        done = command(
            "audit", SAMPLES / claim["file"], *scope, "--timeout", seconds, "--jobs", 1, *flags, "--json"
        )
        runs.append(done)
        verdict = done.json["results"][0]["verdict"]
        right += verdict == claim["truth"]
        wrong += [] if verdict in (claim["truth"], "inconclusive") else [claim["file"]]
    return Row(
        " ".join([f"sample claims decided, g = {g}, {seconds} s each", *flags]),
        f"{right} of {len(claims)}" + "".join(f", WRONG ANSWER for {file}" for file in wrong),
        f">= {target}",
        right >= target and not wrong,
    )


def samples(full: bool) -> Iterator[Row]:
    runs: list[Finished] = []
    last = SAMPLES / "last_stable.py"
    for rule, g, limit in ((last, 3, 1.5), (last, 4, 3), (last, 6, 10), ("best-stable", 6, 10)):
        runs.append(done := command("audit", rule, "-g", g, "--spec", "stability", "--jobs", 1, "--json"))
        yield under(
            f"{Path(rule).name}, g = {g}: stability for every n", done.seconds, limit, right=done.code == 0
        )
    yield decided(4, 20, 15, runs)
    yield decided(4, 20, 17, runs, "--assume-returns")
    if full:
        yield decided(5, 60, 13, runs)
    peak = max(done.megabytes for done in runs)
    yield Row("the most memory in any of those", f"{peak:.0f} MB", "< 1024 MB", peak < 1024)


def start_up() -> Iterator[Row]:
    """Windows and macOS start each worker afresh, where Linux forks."""
    for name, method in (("the default start method", ""), ("spawn", "spawn")):
        runs = [command("audit", "majority", AUDITOR_START_METHOD=method) for _ in range(3)]
        best = min(runs, key=lambda done: done.seconds)
        yield Row(f"a small audit, with {name}", f"{best.seconds:.2f} s", met=False if best.code else None)


def run(full: bool) -> Iterator[Row]:
    yield from samples(full)
    yield from start_up()
    yield audited("majority: three proofs for every n", 2, ["holds"] * 3, "majority")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "needle.py")
        file.write_text(NEEDLE)
        yield audited(
            "one manipulable profile of 5,000 agents", 5, ["violated"], file, "-g", 2, *MANIPULATION
        )
    for preferences in ("complete", "truncated") if full else ("complete",):
        for g in (3, 4):
            unstable = {"greedy": g == 4, "structured": g == 3}
            for name in ("greedy", *STABLE, "structured"):
                if name != "structured" or preferences == "complete":
                    expected = ["violated" if unstable.get(name) else "holds", "holds", "violated"]
                    what = f"{name}, g = {g}, {preferences}: three verdicts"
                    yield audited(what, 30, expected, name, "-g", g, "--preferences", preferences)
    for g in (3, 4):
        expected = ["holds", "violated", "violated"]
        yield audited(f"dictator, g = {g}: three verdicts", 30, expected, "dictator", "-g", g)
    for g in (5, 6):
        for engine in ("auto", "z3"):
            what = f"largest-stable, g = {g}: a manipulation, by {engine}"
            yield audited(what, 60, ["violated"], "largest-stable", "-g", g, *MANIPULATION, engine=engine)
    for name in ("largest-stable", "structured"):
        what = f"{name}, g = 5: stability for every n"
        yield audited(what, 60, ["holds"], name, "-g", 5, "--spec", "stability")
