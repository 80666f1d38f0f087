"""Prints the manual's table of pref_voting's methods: `python -m benchmarks.voting_matrix [METHOD...]`.

A brute force that uses that library alone, with one ranking for each voter, checks each cell: up to the
witness's size, or else up to a few voters.
"""

import functools
import itertools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from auditor import audit

SPECS = (
    *("condorcet-winner", "condorcet-loser", "monotonicity"),
    *("positive-involvement", "negative-involvement", "reinforcement"),
)
FEW_VOTERS = 4
RANKINGS = list(itertools.permutations(range(3)))
Voters = tuple[tuple[int, ...], ...]


def methods() -> dict[str, Any]:
    """The library's registered methods, by their names in `pref_voting.voting_methods`."""
    from pref_voting import voting_methods
    from pref_voting.voting_methods_registry import voting_methods as registered

    names = {id(each): name for name, each in sorted(vars(voting_methods).items(), reverse=True)}
    return dict(sorted((names[id(each)], each) for each in registered if id(each) in names))


def decide(name: str, specs: tuple[str, ...] = SPECS) -> Any:
    return audit(f"pref_voting.voting_methods:{name}", g=3, t=1, specs=specs, engine="tiling", timeout=60)


def profiles(n: int) -> Iterator[Voters]:
    return itertools.combinations_with_replacement(RANKINGS, n) if n > 0 else iter(())


def is_broken(spec: str, n: int, winners: Callable[[Voters], set[int]]) -> bool:
    """Whether there is a violation whose largest profile has exactly n voters."""

    def wins(voters: Any) -> set[int]:
        return winners(tuple(sorted(voters)))

    if spec.startswith("condorcet"):
        for voters, j in itertools.product(profiles(n), range(3)):
            margins = [sum(1 if r.index(j) < r.index(k) else -1 for r in voters) for k in range(3) if k != j]
            if (
                min(margins) > 0 and wins(voters) != {j}
                if "winner" in spec
                else max(margins) < 0 and j in wins(voters)
            ):
                return True
        return False
    if spec == "reinforcement":
        pairs = (x for k in range(1, n // 2 + 1) for x in itertools.product(profiles(k), profiles(n - k)))
        return any((shared := wins(a) & wins(b)) and wins(a + b) != shared for a, b in pairs)
    if spec == "monotonicity":
        moves = [(r, (r[1], r[0], r[2]), r[1]) for r in RANKINGS] + [
            (r, (r[0], r[2], r[1]), r[2]) for r in RANKINGS
        ]
        rests = profiles(n - 1) if n > 1 else [()]
        return any(j in wins((*x, old)) - wins((*x, new)) for x in rests for old, new, j in moves)
    joins = itertools.product(profiles(n - 1), RANKINGS)
    if spec == "positive-involvement":
        return any(new[0] in wins(x) - wins((*x, new)) for x, new in joins)
    return any(new[-1] in wins((*x, new)) - wins(x) for x, new in joins)


@functools.cache
def _profile(voters: Voters, with_ties: bool) -> Any:
    from pref_voting.profiles import Profile

    profile = Profile(list(voters))
    return profile.to_profile_with_ties() if with_ties else profile


def cells(name: str, method: Any) -> Iterator[str]:
    with_ties = bool(method.input_types) and "PROFILE" not in {each.name for each in method.input_types}
    winners = functools.cache(lambda voters: set(method(_profile(voters, with_ties)) or ()))
    for result in decide(name).results:
        if result.verdict not in ("holds", "violated"):
            print(name, result.spec, result.reason or result.failure, file=sys.stderr)
            yield "?"
            continue
        size, is_exact = (
            result.witness.n if result.witness else None,
            not result.witness or result.witness.minimal,
        )
        if is_exact:
            found = next(
                (n for n in range(1, (size or FEW_VOTERS) + 1) if is_broken(result.spec, n, winners)), None
            )
            assert found == size, (
                f"{name}, {result.spec}: the brute force finds {found}, and the auditor {size}"
            )
        yield "✓" if size is None else str(size) if is_exact else f"≤ {size}"


def main() -> None:
    print("| Method |", " | ".join(SPECS), "|\n" + "|---" * (len(SPECS) + 1) + "|")
    for name, method in methods().items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            start = time.monotonic()
            print(f"| `{name}` |", " | ".join(cells(name, method)), "|", flush=True)
            print(f"{name}: {time.monotonic() - start:.1f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
