"""The tiling engine on unchanged methods of `pref_voting`. Whole commands include numba's compiling."""

import itertools
import time
from collections.abc import Iterator

from benchmarks.harness import Finished, Row, command, under
from benchmarks.voting_matrix import SPECS, decide, methods

FOUR_SPECS = ("condorcet-winner", "monotonicity", "positive-involvement", "reinforcement")
AT_FOUR_GOODS = {"borda": [3, 0, 0, 0], "instant_runoff": [3, 8, 0, 5], "copeland": [0, 0, 5, 4]}
"""The fewest voters in a violation of each of those specs, or 0 if it holds."""


def audited(name: str, g: int, specs: tuple[str, ...], limit: float) -> Finished:
    options = [part for spec in specs for part in ("--spec", spec)]
    scope = ("-g", g, "-t", 1, "--engine", "tiling", "--timeout", 2 * limit)
    return command("audit", f"pref_voting.voting_methods:{name}", *scope, *options, "--json")


def sizes(done: Finished) -> list[int | None]:
    return [
        each["witness"]["n"] if each["verdict"] == "violated" else 0 if each["verdict"] == "holds" else None
        for each in done.json["results"]
    ]


def run(full: bool) -> Iterator[Row]:
    yield from _against_peer(full)
    runs = []
    for name, expected in AT_FOUR_GOODS.items():
        runs.append(done := audited(name, 4, FOUR_SPECS, 60))
        yield under(f"{name}, g = 4, four specs", done.seconds, 60, right=sizes(done) == expected)
    for name in ("minimax", "split_cycle") if full else ():
        runs.append(done := audited(name, 4, ("monotonicity",), 600))
        yield under(f"{name}, g = 4, monotonicity", done.seconds, 600, right=sizes(done) == [0])
    if full:
        runs += (each := [audited(name, 3, SPECS, 15) for name in methods()])
        decided = sum(None not in sizes(done) and done.seconds <= 15 for done in each)
        yield Row(
            "methods with six specs decided at g = 3, in 15 s each",
            f"{decided} of {len(each)}",
            ">= 75",
            decided >= 75,
        )
    most = max(done.megabytes for done in runs)
    yield Row("the most memory in any of those", f"{most:.0f} MB", "< 1000 MB", most < 1000)


def _against_peer(full: bool) -> Iterator[Row]:
    """Both run in this process, once numba has compiled. Unless `full`, the peer gets one profile in 20."""
    from pref_voting.generate_profiles import enumerate_anon_profile
    from pref_voting.monotonicity_axioms import monotonicity
    from pref_voting.voting_methods import minimax

    decide("minimax", specs=("condorcet-winner",))
    start = time.perf_counter()
    proved = decide("minimax", specs=("monotonicity",)).exit_code == 0
    ours, step = time.perf_counter() - start, 1 if full else 20
    every = (profile for n in range(1, 13) for profile in enumerate_anon_profile(3, n))
    profiles = list(itertools.islice(every, 0, None, step))
    start = time.perf_counter()
    if any(monotonicity.has_violation(profile, minimax) for profile in profiles):
        raise RuntimeError("Minimax was meant to be monotone")
    peer = (time.perf_counter() - start) * step
    yield Row(
        f"Minimax is monotone, g = 3: pref_voting up to 12 voters{'' if full else ', estimated'}",
        f"{peer:.1f} s",
    )
    yield Row(
        f"  that time over ours for every n ({ours:.2f} s)",
        f"{peer / ours:.0f}x",
        ">= 10",
        proved and peer >= 10 * ours,
    )
