"""How long `explain` takes, and how long Lean takes on what `audit --emit-lean` writes."""

from collections.abc import Iterator

from benchmarks.harness import Row, checked_by_lean, command, under

MECHANISMS = ("majority", "quorum", "veto", "landslide", "three-in-line")
MINIMAX = ("pref_voting.voting_methods:minimax", "-g", 3, "-t", 1, "-u", 1, "--spec", "monotonicity")


def run(full: bool) -> Iterator[Row]:
    for name in (*MECHANISMS, "best-stable"):
        done = command("explain", name, "--json")
        yield under(f"explain {name}", done.seconds, 10, right=done.code == 0)
    for name in (*MECHANISMS, "four-in-line"):
        yield checked_by_lean(
            f"Lean checks the three default specs of {name}", 120, "audit", name, megabytes=4096
        )
    yield checked_by_lean("Lean checks that Minimax is monotone at g = 3", 300, "audit", *MINIMAX)
