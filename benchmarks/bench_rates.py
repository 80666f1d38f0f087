"""`auditor rate` on a class of 100, at thresholds where manipulations are rare and where they are common."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, command, under

MECHANISM = Path(__file__).with_name("last_stable.py")


def run(full: bool) -> Iterator[Row]:
    for t in (25, 50, *([10, 20, 30, 34] if full else [])):
        scope = ("-g", 4, "-n", 100, "-t", t, "-u", 2 * t - 1)
        done = command("rate", MECHANISM, *scope, "--spec", "strategyproofness", "--samples", 1000, "--json")
        [result] = done.json["results"]
        decided = result["samples"] - result["undecided"]
        what = f"rate, 1,000 samples at g = 4, n = 100, t = {t} ({result['violated']} violated)"
        yield under(what, done.seconds, 30, right=decided == 1000)
