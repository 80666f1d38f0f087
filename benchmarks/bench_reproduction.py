"""`auditor reproduce`: the whole table, as a user runs it."""

from collections.abc import Iterator

from benchmarks.harness import Row, command, under


def run(full: bool) -> Iterator[Row]:
    for jobs in (1, 2) if full else (1,):
        done = command("reproduce", "--jobs", jobs, "--json")
        rows = done.json["results"]
        yield under(f"reproduce, {len(rows)} results, --jobs {jobs}", done.seconds, 120, right=done.code == 0)
        slowest = max(rows, key=lambda row: row["seconds"] or 0)
        yield Row(f"its slowest row, {slowest['source']}", f"{slowest['seconds'] or 0:.2f} s")
