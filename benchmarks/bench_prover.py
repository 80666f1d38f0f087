"""The z3 engine's speed targets, through the command, start-up included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, command, under

NEEDLE = """
def needle(problem):
    if (problem.count((1, 2)), problem.count((2, 1))) == (3001, 1999):
        return {2}
    return {1} if problem.demand(1, {2}) >= problem.demand(2, {1}) else {2}
"""

STABLE = ("greedy-repair", "popular", "small-menu", "smallest-stable", "largest-stable", "best-stable")
MANIPULATION = ("--spec", "strategyproofness")


def audited(what: str, limit: float, expected: list[str], *arguments: object, engine: str = "auto") -> Row:
    done = command("audit", *arguments, "--engine", engine, "--json")
    verdicts = [result["verdict"] for result in done.json["results"]]
    return under(what, done.seconds, limit, right=verdicts == expected)


def run(full: bool) -> Iterator[Row]:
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
        # It reads the order of the agents, so it has no proof. The time is that of the searches that follow.
        expected = ["inconclusive", "violated", "violated"]
        yield audited(f"dictator, g = {g}: three verdicts", 30, expected, "dictator", "-g", g)
    for g in (5, 6):
        for engine in ("auto", "z3"):
            what = f"largest-stable, g = {g}: a manipulation, by {engine}"
            yield audited(what, 60, ["violated"], "largest-stable", "-g", g, *MANIPULATION, engine=engine)
    for name in ("largest-stable", "structured"):
        what = f"{name}, g = 5: stability for every n"
        yield audited(what, 60, ["holds"], name, "-g", 5, "--spec", "stability")
