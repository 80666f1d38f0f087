"""Who answered: people's names beside their ids, and one answer for each id with --repeats."""

import json
import random
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

from auditor import InputError, read_ballots
from tests.auditor.ballots.samples import named
from tests.auditor.ballots.test_kinds import first_choices
from tests.auditor.ballots.test_surveys import EXPECTED, SURVEYS, text_of
from tests.auditor.ballots.test_tables import workbook

TWICE = SURVEYS / "f17-answered-twice.csv"
CHOICES = ["1st choice", "2nd choice"]


def orders(ballots):
    return " ".join("".join(ranking) for ranking in named(ballots))


def answers(headings, *people):
    """A file whose rows rank AB, BA, CA and AC."""
    rows = ([*about, *order] for about, order in zip(people, ["AB", "BA", "CA", "AC"], strict=False))
    return text_of([[*headings.split(","), *CHOICES], *rows])


def test_the_sample():
    assert "give --repeats latest" in read_ballots(TWICE).notices[-1]
    ballots = read_ballots(TWICE, repeats="latest")
    assert {"agents": ballots.n, "goods": ballots.g, "first_choices": first_choices(ballots)} == EXPECTED[
        TWICE.name
    ]
    assert "Passed over 2 repeated answers (first at line 3)" in ballots.notices[-1]
    assert read_ballots(TWICE, repeats="first").first_choices["Robotics"] == 2


def test_the_command_line_takes_the_options():
    line = ["solve", TWICE, "-t", "2", "-u", "3", "--json", "--repeats", "latest", "--id-column", "B"]
    done = subprocess.run([sys.executable, "-m", "auditor", *line], capture_output=True, check=True)
    assert json.loads(done.stdout)["n"] == 10


def twelve_hours(time):
    return f"{time.hour % 12 or 12}:{time:%M:%S} {'PM' if time.hour > 11 else 'AM'}"


STAMPS = {
    "iso": lambda time: f"{time:%Y-%m-%dT%H:%M:%S}.250Z",
    "zones": lambda time: (
        f"{time - timedelta(hours=time.minute % 9):%Y-%m-%d %H:%M:%S} -0{time.minute % 9}:00"
    ),
    "google": lambda time: f"{time:%Y/%m/%d} {twelve_hours(time)} GMT+1",
    "american": lambda time: f"{time.month}/{time.day}/{time:%y} {twelve_hours(time)}",
    "british": lambda time: f"{time:%d/%m/%Y %H:%M:%S}",
    "german": lambda time: f"{time:%d.%m.%Y %H:%M}",
    "in words": lambda time: f"{time:%A}, {time.day} {time:%B %Y}, {twelve_hours(time)}",
    "month first in words": lambda time: f"{time:%b %d, %Y %H:%M} EST",
    "seconds": lambda time: str(int((time - datetime(2000, 1, 1)).total_seconds())),
}


@pytest.mark.parametrize("form", STAMPS)
@pytest.mark.parametrize("which", ["latest", "first"])
def test_the_time_decides_and_not_the_order_of_the_rows(read, form, which):
    chance = random.Random(form)
    times = [datetime(2024, 12, 29) + timedelta(minutes=m) for m in chance.sample(range(9000), 40)]
    rows = [(time, f"s{chance.randrange(9)}", chance.sample("ABCD", 2)) for time in times]
    kept = {who: time for time, who, _ in sorted(rows, reverse=which == "first")}
    text = text_of(
        [["Timestamp", "Student ID", *CHOICES], *([STAMPS[form](t), who, *o] for t, who, o in rows)]
    )
    assert named(read(text, repeats=which)) == [tuple(o) for time, who, o in rows if kept[who] == time]


FORMS = "ID,Start time,Completion time,Email,Name"
LATEST = {
    "no times": (answers("Student", ["s1"], ["s2"], [" S1"]), "BA CA"),
    "no id is nobody's": (
        answers("Email", [""], ["anonymous"], [""], ["anonymous"]) + "a@b,B,C\n",
        "AB BA CA AC BC",
    ),
    "equal times": (answers("Date,Name", ["2025-03-01", "Ann"], ["2025-03-01", "Ann"]), "BA"),
    "a day and a time": (answers("Date,Time,ID", ["1.3.25", "14:00", 7], ["1.3.25", "9:00", "7.0"]), "AB"),
    "no birthdays": (answers("Date of birth,ID", ["2011-03-01", 7], ["2010-03-01", 7]), "BA"),
    "numbered answers": (
        answers(
            FORMS,
            [1, "3/1/25 9:00", "3/1/25 9:30", "a@b", "Ann Lee"],
            [2, "3/1/25 9:05", "3/1/25 9:10", "A@b", "Ann Lee"],
            [3, "3/1/25 9:07", "3/1/25 9:08", "c@b", "Ann Lee"],
        ),
        "AB CA",
    ),
    "namesakes": (answers("Name,Student ID", ["Ann Lee", 1], ["Ann Lee", 2], ["Bo Roy", 2]), "AB CA"),
    "one given name": (
        answers("First name,Last name", ["Ann", "Lee"], ["Ann", "Roy"], ["Ann", "Lee"]),
        "BA CA",
    ),
    "one family name": (answers("Name,Surname", ["Ann", "Lee"], ["Ann", "Roy"], ["Bo", "Lee"]), "AB BA CA"),
    "long": ("student,course,rank\na,A,1\na,B,2\nb,B,1\nb,A,2\na,C,1\na,A,2\n", "BA CA"),
    "long with a tie": ("student,course,rank\na,A,1\na,B,2\na,C,2\nb,B,1\nb,A,2\nb,C,3\n", "A BAC"),
    "long with times": (
        "student,course,rank,sent\na,A,1,2025-03-02 9:00\nb,B,1,2025-03-01 9:00\nb,A,2,2025-03-01 9:01\n"
        "a,B,2,2025-03-02 9:00\na,C,1,2025-03-01 9:00\na,D,2,2025-03-01 9:00\n",
        "AB BA",
    ),
}


@pytest.mark.parametrize("kind", LATEST)
def test_what_counts_as_one_person(read, kind):
    text, expected = LATEST[kind]
    for ballots in (read(text, repeats="latest"), read(workbook(Data=text), "a.xlsx", repeats="latest")):
        assert orders(ballots) == expected
        assert set(ballots.names) == set(expected) - {" "}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.blt", '2 1\n(x) 1 1 2 0\n(y) 1 1 0\n(x) 1 2 1 0\n0\n"A"\n"B"\n"Poll"\n'),
        (
            "a.pb",
            "META\nkey;value\nvote_type;ordinal\nPROJECTS\nproject_id\nA\nB\nVOTES\nvoter_id;vote\nx;A,B\ny;A\nx;B,A",
        ),
        (
            "a.json",
            json.dumps(
                [{"id": who, "ranking": list(o)} for who, o in zip("xyx", ["AB", "A", "BA"], strict=True)]
            ),
        ),
    ],
)
def test_other_formats_with_ids(read, name, text):
    assert (orders(read(text, name, repeats="latest")), orders(read(text, name, repeats="first"))) == (
        "A BA",
        "AB A",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (answers("Class", ["x"], ["x"]), "needs an id.* --id-column"),
        (answers("Timestamp,ID", ["3/4/2025", 1], ["4/3/2025", 1]), "line .: .* the day or the month"),
        (answers("Timestamp,ID", ["2025-03-04", 1], ["", 1]), "line 3: .* does not say when"),
        (answers("Timestamp,ID", ["2025-03-04", 1], ["2025-02-31", 1]), "line 3: .* does not say when"),
        (answers("Student ID,Email", [1, "a@b"], [2, "a@b"]), "disagree.* --id-column 1 or --id-column 2"),
        (answers("ID,Name", [1, "Ann"], [2, "Ann"]), "disagree.* --id-column 1 or --id-column 2"),
        (
            "student,course,rank\na,A,1\na,B,1\nb,A,1\nb,B,2\nb,C,3\nc,B,1\nc,A,2\na,B,2\na,A,2\n",
            "two ballots",
        ),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, repeats="latest")


def test_the_id_column_can_be_named(read):
    text = answers("Student ID,Email,Code", [1, "a@b", "x"], [2, "a@b", "y"], [3, "c@b", "y"])
    assert orders(read(text, repeats="latest", id_column="Email")) == "BA CA"
    assert [entry.label for entry in read(text, repeats="first", id_column=3).entries] == ["x", "y"]
    for options in ({"id_column": 4}, {"repeats": "last"}):
        with pytest.raises(InputError, match=r"--id-column must|latest"):
            read(text, **options)


@pytest.mark.parametrize(
    ("headings", "cells", "label", "name"),
    [
        ("Student ID,Name", ["s1", "Ann  Lee"], "s1", "Ann Lee"),
        ("Email,What is your full name?", ["a@b", "Ann Lee"], "a@b", "Ann Lee"),
        ("ID,Username,Last name,First name", [7, "alee", "Lee", "Ann"], "7", "Ann Lee"),
        ("ID,Name,Vorname", [7, "Lee", "Ann"], "7", "Ann Lee"),
        ("ID,Name,First name", [7, "Ann Lee", "Ann"], "7", "Ann Lee"),
        ("ID,Name,Your name", [7, "", "Ann Lee"], "7", "Ann Lee"),
        ("ID,Teacher name,Student", [7, "Mr Roy", "Ann Lee"], "7", "Ann Lee"),
        ("Name,Student ID", ["Ann Lee", "s1"], "Ann Lee", None),
        ("学籍番号,氏名", ["S1", "山田 花子"], "S1", "山田 花子"),
        ("ID,Student", [7, "s1"], "7", None),
        ("Name", ["Ann Lee"], "Ann Lee", None),
    ],
)
def test_names_beside_the_ids(read, headings, cells, label, name):
    ballots = read(answers(headings, cells))
    assert (ballots.entries[0].label, ballots.people.get(2)) == (label, name)


def test_names_follow_their_rows(read):
    text = answers("ID,Name", [1, "Ann"], [2, ""], [1, "Ann Lee"])
    assert read(text, repeats="latest", id_column=1).people == {4: "Ann Lee"}
    text = "id,name,course,rank\n1,Ann,A,1\n2,Bo,B,1\n1,Ann,B,2\n2,Bo,A,2\n"
    ballots = read(text, columns="1,3,4", layout="long")
    assert ballots.people == {2: "Ann", 3: "Bo"}
