"""Made-up files with the shapes and the awkward features of the published ones in test_real_files.py.

They are written without the project's code. Each has the name of the file that it stands in for.
"""

import csv
import random
from collections import Counter

AGENTS = {"agh": 146, "burlington": 898, "minneapolis": 362, "kubernetes": 233, "star": 237, "meath": 1280}
TIED, UNRANKED, SKIPPING, BLANK = 4, 70, 5, 12
"""How many ballots have a real tie, rank no film, skip a rank, and have nothing but undervotes."""


def draw(chance, g, length):
    """A ranking in which the goods with low numbers tend to come first."""
    return tuple(sorted(range(1, g + 1), key=lambda j: chance.expovariate(1) * (j + 2))[:length])


def preflib(folder, name, g, orders):
    """Write the orders in both of PrefLib's formats. A tuple in an order is a tie."""

    def written(mark):
        return "{" + ",".join(map(str, mark)) + "}" if isinstance(mark, tuple) else str(mark)

    counts = Counter(",".join(map(written, order)) for order in orders).most_common()
    stem, kind = name.split(".")
    names = list(enumerate((f"Candidate {j} Non-P" for j in range(1, g + 1)), 1))
    header = {"FILE NAME": name, "TITLE": "Made up: a stand-in", "DESCRIPTION": "", "DATA TYPE": kind}
    header |= {"NUMBER ALTERNATIVES": g, "NUMBER VOTERS": len(orders), "NUMBER UNIQUE ORDERS": len(counts)}
    header |= {f"ALTERNATIVE NAME {j}": each for j, each in names}
    new = [*(f"# {key}: {value}" for key, value in header.items()), *(f"{k}: {o}" for o, k in counts)]
    old = [str(g), *(f"{j},{each} " for j, each in names), f"{len(orders)},{len(orders)},{len(counts)}"]
    old += [f"{k},{order}" for order, k in counts]
    (folder / name).write_text("\n".join(new) + "\n")
    (folder / f"{stem}-old-format.{kind}").write_text("\n".join(old) + "\n")


def table(path, rows):
    with path.open("w", encoding="latin-1", newline="") as file:
        csv.writer(file).writerows(rows)


def mayoral_election(folder, chance):
    """Short ballots, a few with a tie. The toc file also ties all the unranked candidates last."""
    orders = [draw(chance, 6, chance.randint(1, 5)) for _ in range(AGENTS["burlington"] - TIED)]
    orders += [(j, (5, 6)) for j in range(1, TIED + 1)]
    preflib(folder, "burlington-2009.toi", 6, orders)
    completed = []
    for order in orders:
        named = {j for mark in order for j in (mark if isinstance(mark, tuple) else [mark])}
        rest = tuple(j for j in range(1, 7) if j not in named)
        completed.append((*order, rest if len(rest) > 1 else rest[0]))
    preflib(folder, "burlington-2009.toc", 6, completed)


def cast_vote_record(chance):
    """Names under long headings, between a precinct and a count, with markers and repeated names."""
    names = ["ADA QUILL", "BEN ROOK", "CY R. SEDGE", "DI THORN", "UWI"]
    marks = [["undervote"] * 3] * BLANK + [[names[0], "undervote", names[1]]] * SKIPPING
    marks += [[names[2]] * 3] * 25 + [[names[1], "overvote", names[0]]] * 3
    while len(marks) < AGENTS["minneapolis"]:
        ranking = [names[j - 1] for j in draw(chance, 5, chance.randint(1, 3))]
        marks.append([*ranking, *["undervote"] * (3 - len(ranking))])
    chance.shuffle(marks)
    yield [
        "Precinct",
        *(f"{r} CHOICE COUNCIL MEMBER WARD TWO WARD 2" for r in ("1ST", "2ND", "3RD")),
        "COUNT",
    ]
    yield from ([f"RIVERTON W-2 P-0{chance.randint(1, 6)}", *row, 1] for row in marks)


def committee_election(chance):
    """A column for each candidate. Those whom a voter does not rank are tied last, or have no opinion."""
    yield ["aquill", "brook", "csedge", "dthorn", "evale", "fwren", "gyew"]
    for _ in range(AGENTS["kubernetes"]):
        ranking, rest = draw(chance, 7, chance.randint(1, 7)), chance.choice([7, "No opinion"])
        yield [ranking.index(j) + 1 if j in ranking else rest for j in range(1, 8)]


def film_survey(chance):
    """Two rows of headings, not in UTF-8, with the ranks between tick boxes and a grid of opinions."""
    films = [f"Moon Saga: Part {part}" for part in ("I", "II", "III", "IV", "V", "VI")]
    rank = "Please rank the films with 1 being your favorite film and 6 being your least favorite film."
    yield [
        *("RespondentID", "Have you seen any of the 6 films?", "Are you a fan?\x8c\xe6"),
        *("Which have you seen? Please select all that apply.", *[""] * 5, rank, *[""] * 5),
        *("How do you view these characters?", "", "", "Gender", "Age"),
    ]
    yield ["", "Response", "Response", *films, *films, "Pilot", "Queen", "Robot", "Response", "Response"]
    for i in range(AGENTS["star"]):
        about = [chance.choice(["Male", "Female"]), chance.choice(["18-29", "30-44", "> 60"])]
        if i % 3 == 1 and i < 3 * UNRANKED:
            yield [3292879998 - 41 * i, "No", *[""] * 16, *about]
            continue
        seen = [film if chance.random() < 0.8 else "" for film in films]
        views = chance.choices(["Very favorably", "Somewhat unfavorably", "Unfamiliar (N/A)"], k=3)
        ranking = draw(chance, 6, 6)
        ranks = [ranking.index(j) + 1 for j in range(1, 7)]
        yield [3292879998 - 41 * i, "Yes", chance.choice(["Yes", "No"]), *seen, *ranks, *views, *about]


def write_all(folder):
    chance = random.Random(0)
    preflib(folder, "agh-2003.soc", 9, [(9, *draw(chance, 8, 8)) for _ in range(AGENTS["agh"])])
    orders = [draw(chance, 14, chance.choice([1, 2, 3, 3, 4, 6, 14])) for _ in range(AGENTS["meath"])]
    preflib(folder, "meath-2002.soi", 14, orders)
    mayoral_election(folder, chance)
    table(folder / "minneapolis-2013-ward-5.csv", cast_vote_record(chance))
    table(folder / "kubernetes-2024.csv", committee_election(chance))
    table(folder / "star-wars-survey.csv", film_survey(chance))
