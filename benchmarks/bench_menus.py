"""The best menu for real ballots. MEATH names that election's file, as for the benchmarks of ballots."""

import os
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from auditor.ballots.export import preflib_text
from auditor.model.menus import Ranking
from auditor.model.problem import Problem
from auditor.model.profile import Profile
from benchmarks.bench_ballots import university, write_survey
from benchmarks.harness import Row, command, under


def department(spread: int) -> list[Ranking]:
    """1,500 students rank five of 60 courses. The larger the `spread`, the more even is their popularity."""
    chance = random.Random(0)
    weights = [1 / (place + spread) for place in range(60)]
    rankings = []
    for _ in range(1500):
        picks: dict[int, None] = {}
        while len(picks) < 5:
            picks[chance.choices(range(1, 61), weights)[0]] = None
        rankings.append(tuple(picks))
    return rankings


def solved(path: Path, options: str) -> tuple[float, Any]:
    done = command("solve", path, *options.split(), "--json")
    return done.seconds, done.json["results"][0]


def proved(what: str, path: Path, options: str, limit: float) -> Row:
    seconds, result = solved(path, f"{options} --timeout {2 * limit}")
    return under(f"{what}, {options}: proved best", seconds, limit, right=result["optimal"])


def gap(result: Any) -> float:
    """How much worse than the best the menu can be, by the bound that `solve` proved."""
    bound = result.get("rank_bound")
    return result["outcome"]["total_rank"] / bound - 1 if bound else float("inf")


def election(folder: Path) -> Iterator[Row]:
    name, path = "Meath", Path(os.environ.get("MEATH", ""))
    if not path.is_file():
        name, path = "an election of Meath's size", folder / "election.soi"
        path.write_text(preflib_text(Profile(Counter(university(14, 64_081, 1)).items()), 14))
    yield proved(name, path, "-t 5000", 3)


def departments(folder: Path, full: bool) -> Iterator[Row]:
    for name, spread in ("uneven", 3), ("even", 20):
        path = write_survey(folder / "department.csv", department(spread))
        for options in ("-t 15", "-t 40", "-t 15 --max-goods 30", "-t 15 -u 29 --best"):
            yield proved(f"{name} department", path, options, 30)
    if full:
        result = solved(path, "-t 25 -u 49 --best --timeout 30")[1]
        yield Row("even department, -t 25 -u 49 --best: gap after 30 s", f"{gap(result):.1%}")


def clubs(folder: Path) -> Iterator[Row]:
    chance = random.Random(1)
    path = write_survey(folder / "clubs.csv", [tuple(chance.sample(range(1, 26), 25)) for _ in range(300)])
    for options in ("-t 30", "-t 30 -u 59 --best"):
        yield proved("300 random complete ballots over 25 goods", path, options, 30)


def universities(folder: Path) -> Iterator[Row]:
    for name, groups in ("university of 20 departments", 20), ("university without departments", 1):
        rankings = university(600, 20_000, groups)
        path = write_survey(folder / "university.csv", rankings)
        for options in ("-t 40", "-t 100", "-t 40 -u 79 --best"):
            seconds, result = solved(path, f"{options} --timeout 4")
            menus = [{int(good.split()[1]) for good in menu} for menu in result["menus"]]
            right = bool(menus) and Problem(rankings, g=600, t=result["t"], u=result["u"]).is_stable(menus[0])
            yield under(f"{name}, {options}: a stable menu", seconds, 5, right=right)
            if not result["optimal"]:
                result = solved(path, f"{options} --timeout 60")[1]
            yield Row(
                f"{name}, {options}: proved gap in 60 s", f"{gap(result):.1%}", "≤ 1%", gap(result) <= 0.01
            )


def run(full: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield from election(Path(name))
        yield from departments(Path(name), full)
        yield from clubs(Path(name))
        yield from universities(Path(name))
