"""Run every benchmark, or those named. A benchmark is a module with `run(full) -> Iterator[Row]`."""

import argparse
import importlib
import pkgutil
import sys

import benchmarks


def main() -> int:
    modules = [each.name for each in pkgutil.iter_modules(benchmarks.__path__)]
    topics = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of: {', '.join(topics)}")
    parser.add_argument("--full", action="store_true", help="include runs that take many minutes")
    options = parser.parse_args()
    if unknown := set(options.topics) - set(topics):
        parser.error(f"unknown topic {min(unknown)!r}; choose from {', '.join(topics)}")
    missed = 0
    for topic in options.topics or topics:
        print(f"\n{topic}")
        for row in importlib.import_module(f"benchmarks.bench_{topic}").run(options.full):
            status = {None: "", True: "met", False: "MISSED"}[row.met]
            print(f"  {row.what:<68} {row.measured:>16}  {row.target:<10} {status}".rstrip(), flush=True)
            missed += row.met is False
    return int(missed > 0)


sys.exit(main())
