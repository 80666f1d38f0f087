"""Run the local search of `auditor exists` under many symmetry groups, looking for a large u/(t − 1).

    python -m benchmarks.ratio_survey -g 9 --groups 20

It gives lower bounds only, for truncated rankings. Every ratio that it prints belongs to a verified
family, and the last line is the command that shows the best.
"""

import argparse
import math
import random
import shlex
import time
from collections.abc import Iterator
from itertools import islice

from sympy.combinatorics import Permutation, PermutationGroup

from auditor.commands.exists.annealing import local_search
from auditor.commands.exists.verifying import verified, verified_family
from auditor.model.scope import Scope
from auditor.symbolic.lattice import Lattice, parse_symmetry

MAX_ORDER = 200
MAX_EDGES = 4200
DRAWS = 3000


def affine(m: int) -> list[list[int]]:
    units = [a for a in range(1, m) if math.gcd(a, m) == 1]
    return [[(a * x + 1) % m for x in range(m)] for a in units]


def projective(p: int) -> list[list[int]]:
    """The fractional linear maps modulo a prime, with p as the point at infinity."""
    return [*([*images, p] for images in affine(p)), [p, *(pow(x, -1, p) for x in range(1, p)), 0]]


def grid(rows: int, columns: int, *, shear: bool) -> list[list[int]]:
    """Any shuffle of the rows and of the columns; with `shear`, each row may also turn alone."""
    cells = [(r, c) for r in range(rows) for c in range(columns)]
    moves = [
        lambda r, c: ((r + 1) % rows, c),
        lambda r, c: (r, (c + 1) % columns),
        lambda r, c: ({0: 1, 1: 0}.get(r, r), c),
        lambda r, c: (r, {0: 1, 1: 0}.get(c, c)),
        lambda r, c: (r, (c + (shear and r == 0)) % columns),
    ]
    return [[cells.index(move(*cell)) for cell in cells] for move in moves]


def large_groups(g: int) -> Iterator[list[list[int]]]:
    """Generators of groups on g or g − 1 points that are rich in small subgroups."""
    for m in (g, g - 1):
        yield affine(m)
        if all((m - 1) % d for d in range(2, m - 1)):
            yield projective(m - 1)
        yield from (grid(d, m // d, shear=s) for d in range(2, m) if m % d == 0 for s in (False, True))


def symmetries(g: int) -> Iterator[tuple[str, Lattice]]:
    """The cyclic group, then seeded random subgroups that differ in their cycle types or orbits."""
    draw, seen = random.Random(0), set()
    sources = [[Permutation(images, size=g) for images in group] for group in large_groups(g)]
    generators = [Permutation([*range(1, g), 0])]
    for _ in range(DRAWS):
        group = PermutationGroup(generators)
        order = group.order()
        if 2 <= order <= MAX_ORDER and g * 2 ** (g - 1) <= MAX_EDGES * order:
            shapes = tuple(sorted(sorted(each.cycle_structure.items()) for each in group.elements))
            if (key := repr((shapes, sorted(map(len, group.orbits()))))) not in seen:
                seen.add(key)
                text = "cyclic" if len(seen) == 1 else ", ".join(map(cycles, group.generators))
                if len(group.orbits()) <= 4:
                    yield text, Lattice(parse_symmetry(text, g))
        source = draw.choice(sources)
        words = [math.prod(draw.choices(source, k=draw.randint(20, 21)), start=source[0]) for _ in "ab"]
        generators = [word ** draw.randint(1, 3) for word in words[: draw.randint(1, 2)]]


def cycles(permutation: Permutation) -> str:
    return "".join(f"({' '.join(str(j + 1) for j in cycle)})" for cycle in permutation.cyclic_form) or "(1)"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ratio_survey", description=__doc__)
    parser.add_argument("-g", type=int, required=True, choices=range(7, 13), help="the number of goods")
    parser.add_argument("--groups", type=int, default=20, help="how many groups to try")
    parser.add_argument("--starts", type=int, default=32, help="random starts for each group and gap")
    options = parser.parse_args()
    if min(options.groups, options.starts) < 1:
        parser.error("--groups and --starts must be at least 1")
    g, found = options.g, []
    for text, lattice in islice(symmetries(g), options.groups):
        ratios = []
        for gap in range(3, g // 2 + 2):
            if case := local_search(lattice, "truncated", gap, options.starts):
                family = verified_family(verified(case, Scope(g, preferences="truncated"), gap))
                found.append((family.ratio, -family.base.n, text, gap))
                ratios.append(f"k={gap}: {float(family.ratio):.4f}")
        print(f"order {len(lattice.symmetry.elements):3}  {'  '.join(ratios)}  {text}", flush=True)
    ratio, _, text, gap = max(found, key=lambda each: each[:2])
    print(f"Best: {ratio}, after {time.process_time():.0f} s of CPU time. To see it:")
    flags = f"--preferences truncated --gap {gap} --starts {options.starts} --maximize"
    print(f"auditor exists -g {g} --symmetry {shlex.quote(text)} {flags}")


if __name__ == "__main__":
    main()
