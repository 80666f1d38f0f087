"""How long Lean takes, on one thread, to check what `auditor exists --emit-lean` writes."""

from collections.abc import Iterator

from benchmarks.harness import Row, checked_by_lean


def run(full: bool) -> Iterator[Row]:
    for what, limit, arguments in (
        ("existence at g = 6, truncated, u >= 2t - 1", 120, ("-g", 6, "--preferences", "truncated")),
        ("a counterexample at g = 7, complete, u >= 2t - 1", 30, ("-g", 7)),
        ("a counterexample at g = 9, complete, t = 3, u = 5", 30, ("-g", 9, "-t", 3, "-u", 5)),
    ):
        yield checked_by_lean(f"Lean checks {what}", limit, "exists", *arguments)
