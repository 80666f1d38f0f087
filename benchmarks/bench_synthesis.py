"""Synthesis: rows of the map, and the paper's impossibility. Each time includes the checks of the verdict."""

from collections.abc import Iterator

from benchmarks.harness import Row, checked_by_lean, command, under

ROWS = {(2, 3): "YY.YYYYYYYYYY", (3, 5): "YYYY..Y.YYYYY", (4, 7): "YYYYYY...Y..Y", (4, 12): "Y" * 13}
MARKS = {"possible": "Y", "impossible": ".", "inconclusive": "?"}


def _marks(*arguments: object) -> tuple[str, float, float]:
    done = command("synthesize", *arguments, "--json")
    return "".join(MARKS[cell["verdict"]] for cell in done.json["results"]), done.seconds, done.megabytes


def run(full: bool) -> Iterator[Row]:
    for (t, u), expected in ROWS.items():
        marks, seconds, _ = _marks("-g", 3, "-n", "1..13", "-t", t, "-u", u)
        yield under(
            f"a row of the map: g = 3, n = 1..13, t = {t}, u = {u}", seconds, 4, right=marks == expected
        )
    for g in range(3, 7):
        marks, seconds, _ = _marks("-g", g, "-n", 3, "-t", 2, "-u", 3)
        measured = f"{seconds:.2f} s" if marks == "." else "WRONG ANSWER"
        yield Row(
            f"a checked proof at g = {g}, t = 2, n = u = 3", measured, met=None if marks == "." else False
        )
    cell = ("-g", 3, "-n", 6, "-t", 3, "-u", 6)
    yield checked_by_lean(
        "Lean checks the impossibility at g = 3, n = u = 6, t = 3", 120, "synthesize", *cell
    )
    if full:
        marks, seconds, _ = _marks(
            "-g", 3, "-n", "1..13", "-t", "1..4", "-u", "1..12", "--region", "u <= 3*t"
        )
        yield Row(
            f"the map for g = 3: {len(marks)} cells, {marks.count('?')} inconclusive", f"{seconds:.1f} s"
        )
        marks, seconds, megabytes = _marks("-g", 4, "-n", 6, "-t", 3, "-u", 6)
        yield Row(
            f"a cell near the size limit: g = 4, n = 6 ({marks})", f"{seconds:.0f} s, {megabytes:.0f} MB"
        )
