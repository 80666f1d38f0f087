"""`auditor reduce` on slices that no enumeration could reach."""

from collections.abc import Iterator

from benchmarks.harness import Row, command, under

CASES = (
    ("best-stable", 6, 25, "strategyproofness"),
    ("dictator", 6, 25, "anonymity"),
    ("best-stable", 6, 10**6, "strategyproofness"),
)


def run(full: bool) -> Iterator[Row]:
    for mechanism, g, t, spec in (*CASES, *([("greedy", 40, 25, "strategyproofness")] if full else [])):
        done = command("reduce", mechanism, "-g", g, "-t", t, "--json")
        violated = [each["spec"] for each in done.json["results"] if each["verdict"] == "violated"]
        what = f"reduce {mechanism}, g = {g}, t = {t:,} ({done.json['profiles']} profiles)"
        yield under(what, done.seconds, 10, right=violated == [spec])
