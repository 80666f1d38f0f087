"""Make small edits to the code that claims rest on, one at a time, and list those that no test notices.

Cosmic Ray makes the edits, in a temporary copy of the project. The exit code is 1 if some mutant survives.
"""

import argparse
import ast
import contextlib
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from cosmic_ray.commands import init
from cosmic_ray.modules import find_modules
from cosmic_ray.mutating import mutate_and_test
from cosmic_ray.work_db import use_db

ROOT = Path(__file__).resolve().parent.parent
MODULES = [
    *("auditor/engines/prover", "auditor/symbolic/population.py"),
    *("auditor/engines/gate.py", "auditor/engines/confirm.py"),
]
TESTS = "tests/auditor/engines/prover tests/auditor/engines/test_gate.py tests/auditor/symbolic"


def annotations_in(path):
    nodes = ast.walk(ast.parse(path.read_bytes()))
    found = (getattr(node, name, None) for node in nodes for name in ("annotation", "returns"))
    return [((x.lineno, x.col_offset), (x.end_lineno, x.end_col_offset)) for x in found if x]


def mutants_by_place(modules):
    """The mutants at each place in the source, apart from the annotations."""
    paths, places = sorted(set(find_modules(modules))), defaultdict(list)
    skipped = {path: annotations_in(path) for path in paths}
    with use_db("mutants.sqlite") as session:
        init(paths, session, {})
        mutants = [item.mutations[0] for item in session.work_items]
    for each in sorted(mutants, key=lambda x: (x.module_path, x.start_pos, x.operator_name, x.occurrence)):
        if not any(start <= each.start_pos < end for start, end in skipped[each.module_path]):
            places[each.module_path, each.start_pos].append(each)
    return list(places.values())


def run(modules, sample, seed, tests):
    places, chance = mutants_by_place(modules), random.Random(seed)
    mutants = [each for place in places for each in place]
    print(f"{len(mutants)} mutants at {len(places)} places", flush=True)
    if sample is not None:
        # One `+` has eleven mutants and a `not` has one, so the sample is drawn by place.
        mutants = [chance.choice(place) for place in chance.sample(places, min(sample, len(places)))]

    command, start = [sys.executable, "-m", "pytest", "-xq", "-pno:cacheprovider", *tests], time.monotonic()
    if subprocess.run(command, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""}).returncode:
        sys.exit("The tests must pass without a mutant.")
    seconds, counts = 10 + 3 * (time.monotonic() - start), Counter()
    for each in mutants:
        result = mutate_and_test([each], shlex.join(command), seconds)
        outcome = "timed out" if result.output == "timeout" else result.test_outcome.value
        counts[outcome] += 1
        print(f"{outcome}: {each.module_path}:{each.start_pos[0]} {each.operator_name} {each.occurrence}")
        if outcome != "killed":
            print(result.diff or result.output)
        sys.stdout.flush()
    print(", ".join(f"{count} {name}" for name, count in [("run", len(mutants)), *sorted(counts.items())]))
    return "survived" in counts


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("modules", nargs="*", default=MODULES, help="files or folders within auditor/")
    parser.add_argument("--sample", type=int, help="run one mutant at each of so many places")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the sample")
    parser.add_argument("--tests", type=shlex.split, default=TESTS, help="the arguments of pytest, quoted")
    options = parser.parse_args()
    if options.sample is not None and options.sample < 0:
        parser.error("--sample must not be negative")
    paths = [(ROOT / module).resolve() for module in options.modules]
    for path in paths:
        if not (path.exists() and path.is_relative_to(ROOT / "auditor")):
            parser.error(f"{path} is not a file or folder within auditor/")
    with tempfile.TemporaryDirectory() as copy, contextlib.chdir(copy):
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", Path(sys.prefix).name)
        shutil.copytree(ROOT, copy, ignore=ignored, dirs_exist_ok=True)
        # The copy must come before the installed package, in the commands that tests start too.
        os.environ["PYTHONPATH"] = copy
        # Only relative paths may reach Cosmic Ray, which writes to the files that it is given.
        return run([path.relative_to(ROOT) for path in paths], options.sample, options.seed, options.tests)


if __name__ == "__main__":
    sys.exit(main())
