"""Reading and solving real ballots.

Set MEATH to the path of PrefLib's 00001-00000003.soi to measure that election. Otherwise a generated
one of the same size stands in.
"""

import os
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

from auditor.ballots.export import preflib_text
from auditor.model.menus import Ranking
from auditor.model.problem import Problem
from auditor.model.profile import Profile
from benchmarks.harness import Finished, Row, command, under


def university(courses: int, students: int, departments: int, longest: int = 10) -> list[Ranking]:
    """Each student ranks some courses of their own department, of which a few are far more popular."""
    chance = random.Random(0)
    size = courses // departments
    weights = list(accumulate(1 / (place + size / 20) for place in range(size)))
    rankings = []
    for student in range(students):
        first = student % departments * size + 1
        picks = chance.choices(range(first, first + size), cum_weights=weights, k=chance.randint(3, longest))
        rankings.append(tuple(dict.fromkeys(picks)))
    return rankings


def write_survey(path: Path, rankings: list[Ranking]) -> Path:
    width = max(map(len, rankings))
    rows = [["id", *(f"Choice {place}" for place in range(1, width + 1))]]
    for student, ranking in enumerate(rankings, 1):
        rows.append([str(student), *(f"Course {j}" for j in ranking), *[""] * (width - len(ranking))])
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    return path


def best_of(repeats: int, *arguments: object) -> Finished:
    return min((command(*arguments, "--json") for _ in range(repeats)), key=lambda done: done.seconds)


def election(folder: Path) -> Iterator[Row]:
    name, path = "Meath", Path(os.environ.get("MEATH", ""))
    if not path.is_file():
        name, path = "a generated election of Meath's size", folder / "election.soi"
        path.write_text(preflib_text(Profile(Counter(university(14, 64_081, 1)).items()), 14))
    question = ("-t", 5000, "-u", 9999)
    done = best_of(3, "solve", path, *question, "--all")
    right = done.code == 0 and done.json["n"] == 64_081
    yield under(f"solve --all: {name}, 64,081 ballots and 14 goods", done.seconds, 2, right=right)
    for mechanism in ("greedy", "best-stable"):
        done = best_of(1, "audit", mechanism, "--profile", path, *question, "--spec", "strategyproofness")
        verdict = done.json["results"][0]["verdict"]
        yield Row(
            f"audit {mechanism} --profile: every misreport in {name}", f"{done.seconds:.2f} s, {verdict}"
        )


def universities(folder: Path) -> Iterator[Row]:
    for departments in (1, 20):
        rankings = university(600, 20_000, departments)
        path = write_survey(folder / "university.csv", rankings)
        for t, u in ((40, 79), (100, 199)):
            done = best_of(1, "solve", path, "-t", t, "-u", u)
            menus = [{int(name.split()[1]) for name in menu} for menu in done.json["menus"]]
            right = len(menus) == 1 and Problem(rankings, g=600, t=t, u=u).is_stable(menus[0])
            kind = f"{departments} departments" if departments > 1 else "no departments"
            what = f"solve: 600 courses, 20,000 students, {kind}, t = {t}"
            yield under(what, done.seconds, 10, right=right)
            yield Row(f"{what}: memory", f"{done.megabytes:.0f} MB", "< 1024 MB", done.megabytes < 1024)


def growth(folder: Path, students: int) -> Iterator[Row]:
    for courses in (14, 600):
        seconds = []
        for n in (students, 10 * students):
            path = write_survey(folder / "growth.csv", university(courses, n, 1))
            done = best_of(1, "solve", path, "-t", n // courses, "-u", 2 * (n // courses))
            seconds.append(done.seconds if done.code == 0 else float("nan"))
        ratio = seconds[1] / seconds[0]
        measured = f"{ratio:.1f} times ({seconds[0]:.2f} s to {seconds[1]:.2f} s)"
        yield Row(
            f"solve: {students:,} ballots to ten times as many, {courses} goods",
            measured,
            "≤ 11",
            ratio <= 11,
        )


def run(full: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield from election(Path(name))
        yield from universities(Path(name))
        yield from growth(Path(name), 100_000 if full else 20_000)
