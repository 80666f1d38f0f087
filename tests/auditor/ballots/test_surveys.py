"""Ordinary surveys that invite a misreading: the made-up samples in surveys/, and others of their kinds.

Each is read rightly, or refused with options that give the right reading just as they are printed.
"""

import csv
import io
import json
import random
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from auditor import InputError, read_ballots
from tests.auditor.ballots.samples import named
from tests.auditor.ballots.test_kinds import first_choices
from tests.auditor.ballots.test_tables import workbook

SURVEYS = Path(__file__).parent / "surveys"
EXPECTED = json.loads((SURVEYS / "expected.json").read_text(encoding="utf-8"))
CAUSES = {
    "f01-separator-in-name.csv": "'Art' is always followed by 'Craft and Design'",
    "f03-three-columns-per-option.csv": "each good has several columns",
    "f06-points-by-wording.csv": "a higher number is better",
    "f07-rare-no-choice-words.csv": "only ever ends a ballot",
    "f08-sparse-other-column.csv": "'Other', is filled in only 1 of 12 rows",
    "f13-default-score.pb": "the vote_type is 'scoring'",
}


def suggested(error):
    """The first run of options in a message, as keywords of `read_ballots`."""
    value = r"""(?:'[^']*'|"[^"]*"|[0-9][0-9,-]*|names|ranks|list|long|marks|none)"""
    run = re.search(rf"--[a-z-]+(?: {value})?(?: --[a-z-]+(?: {value})?)*", str(error))[0]
    options = {}
    for flag, *given in map(shlex.split, re.split(r" (?=--)", run)):
        name = flag.removeprefix("--").removeprefix("no-").replace("-", "_")
        several = name in ("keep", "unranked")
        options[name] = (
            options.get(name, []) + given if several else given[0] if given else "--no-" not in flag
        )
    return options


def settled(read, cause):
    """What the options give that the refusal suggests first."""
    with pytest.raises(InputError, match=cause) as refusal:
        read()
    return read(**suggested(refusal.value))


@pytest.mark.parametrize("name", [name for name in EXPECTED if name[:3] not in ("f09", "f17")])
def test_the_samples(name):
    def read(**options):
        return read_ballots(SURVEYS / name, **options)

    ballots = settled(read, CAUSES[name]) if name in CAUSES else read()
    assert {"agents": ballots.n, "goods": ballots.g, "first_choices": first_choices(ballots)} == EXPECTED[
        name
    ]


def test_the_sample_with_unlabelled_totals():
    with pytest.raises(InputError, match=r"line 13: this row has no id.* totals.* --keep 'line 13'"):
        read_ballots(SURVEYS / "f09-unlabelled-totals.csv")
    assert read_ballots(SURVEYS / "f09-unlabelled-totals.csv", keep="line 13").n == 12


GOODS = ["Chess", "Film club", "Drama", "Yoga", "Weaving"]


def drawn(goods=GOODS, length=5, n=14, seed=1):
    chance = random.Random(seed)
    return [tuple(chance.sample(goods, length)) for _ in range(n)]


FULL, TOP = drawn(), drawn(length=3)
POINTS = [[5 - ballot.index(good) for good in GOODS] for ballot in FULL]
RANKS = [[6 - points for points in row] for row in POINTS]
TALLY = [sum(ballot[0] == good for ballot in FULL) for good in GOODS]
CHOICES = ["1st choice", "2nd choice", "3rd choice"]


def text_of(rows):
    csv.writer(file := io.StringIO(), lineterminator="\n").writerows(rows)
    return file.getvalue()


def survey(headings, rows, top=(), bottom=(), label="s{:02}".format):
    return text_of([["Student", *headings], *top, *([label(i), *row] for i, row in enumerate(rows)), *bottom])


def listed(ballots, separator):
    return survey(["Rank the clubs"], [[separator.join(ballot)] for ballot in ballots]), ballots


def grid(question, rows=POINTS):
    return survey([f"{question} [{good}]" for good in GOODS], rows)


def filled_up(*words):
    rows = [(*ballot[:2], *words[i : i + 1]) if i < len(words) else ballot for i, ballot in enumerate(TOP)]
    return survey(CHOICES, rows), [ballot[:2] if i < len(words) else ballot for i, ballot in enumerate(TOP)]


def with_sparse(heading, form="{}", at=5):
    headings = [form.format(good) for good in [*GOODS[:at], heading, *GOODS[at:]]]
    return survey(headings, [[*row[:at], 6 if i in (2, 9) else "", *row[at:]] for i, row in enumerate(RANKS)])


def several_columns(tails, cells, rows):
    headings = [good + tail for good in GOODS for tail in tails]
    return survey(headings, [[cell for number in row for cell in cells(number)] for row in rows])


@pytest.fixture(params=["csv", "xlsx"])
def table(request, read):
    if request.param == "csv":
        return read
    return lambda text, **options: read(workbook(Data=text), "ballots.xlsx", **options)


MOODLE = ("", " (Text)", " (Allocation)")
ASKED = {
    "two commas in a name": (*listed(drawn([*GOODS[:4], "Mind, body, soul"]), ", "), "always followed"),
    "a comma in every name": (
        *listed(drawn(["Lee, Ann", "Roy, Bo", "Fox, Cy"], 3, 30), ","),
        "always followed",
    ),
    "a comma in a rare name": (
        *listed([*TOP, ("Yoga", "Law, Order"), ("Law, Order", "Chess")], ", "),
        "'Law' is always followed",
    ),
    "a piece that is a good too": (*listed(drawn([*GOODS, "Chess, advanced"], 4), ", "), "always followed"),
    "a semicolon in a name": (*listed(drawn([*GOODS[:4], "Clay; wheel"]), ";"), "always followed"),
    "ratings in words beside": (
        several_columns(MOODLE, lambda points: (points, "Gladly" if points > 2 else "Hardly", "No"), POINTS),
        FULL,
        "a higher number is better",
    ),
    "allocations as numbers": (
        several_columns(MOODLE, lambda points: (points, f"{points} - fine", int(points == 5)), POINTS),
        FULL,
        "several columns",
    ),
    **{
        question: (grid(question), FULL, "a higher number is better")
        for question in (
            "Put 5 next to your favourite",
            "Number the clubs from 1 (want it least) to 5 (want it most)",
            "From most wanted (5) to least wanted (1)",
            "Order the 5 clubs, 1 to 5, from worst to best",
            "Write 1 for the club that you like least",
            "Give the highest number to your favourite",
            "5 means I want it most",
            "The bigger the number, the more you want it",
            "Give your first choice 5, your second 4 and so on",
            "Your least favourite gets 1",
            "How much do you want each? (1 not at all, 5 very much)",
        )
    },
    "small letters": (*filled_up("surprise", "dealers pick"), "only ever ends"),
    "speech": (*filled_up("Either is OK", "That's it", "Same as before"), "only ever ends"),
    "a sentence": (*filled_up("Happy with the rest"), "only ever ends"),
    "a write-in column": (with_sparse("Write-in"), FULL, "only 2 of 14"),
    "a sparse column beside a top three": (
        survey(
            [*GOODS, "Muu"],
            [[*(r if r < 4 else "" for r in row), 4 if i == 3 else ""] for i, row in enumerate(RANKS)],
        ),
        [ballot[:3] for ballot in FULL],
        "only 1 of 14",
    ),
    "a sparse column in a grid": (with_sparse("Something new", "Rank them [{}]"), FULL, "only 2 of 14"),
    "a sparse column among the goods": (with_sparse("Muu", at=2), FULL, "only 2 of 14"),
    "another question": (survey(["Chess", "Yoga", "Pets?"], [[2, 1, 1]]), [("Yoga", "Chess")], "question"),
    "a last choice": (survey([*CHOICES[:2], "Last choice"], TOP), TOP, "names the same goods"),
    "unknown headings": (survey(["Ykkönen", "Kakkonen", "Kolmonen"], TOP), TOP, "no rankings by their"),
    "unknown numbered headings": (
        survey(["Dewis 3", "Dewis 2", "Dewis 1"], [b[::-1] for b in TOP]),
        TOP,
        "Dewis",
    ),
    "goods as rows": (
        text_of([["Course", *"ABCDEFGHIJKLMN"], *zip(GOODS, *RANKS, strict=True)]),
        FULL,
        "agent",
    ),
}


@pytest.mark.parametrize("kind", ASKED)
def test_the_first_suggestion_gives_the_right_reading(table, kind):
    text, right, cause = ASKED[kind]
    ballots = settled(lambda **options: table(text, **options), cause)
    assert named(ballots) == right
    assert set(ballots.names) <= {*GOODS, *(good for ballot in right for good in ballot)}


@pytest.mark.parametrize(("separator", "name"), [(", ", "a.csv"), (" ", "a.txt")])
def test_a_name_without_quotes_in_a_table_without_headings(read, separator, name):
    right = drawn(["Chess", "Drama", "Yoga", f"Law{separator}Order"], 4)
    text = "\n".join(map(separator.join, right))
    assert named(settled(lambda **options: read(text, name, **options), "always followed")) == right


def qualtrics(statuses):
    headings = ["Response Type", *(f"Rank the clubs - {good}" for good in GOODS)]
    trials = [["t", status, *RANKS[0]] for status in statuses[1:]]
    return survey(headings, [[statuses[0], *row] for row in RANKS], trials[:1], trials[1:])


RARE = [*TOP, ("Yoga", "Chess", "Kite making")]
READ = {
    **{
        form: (survey([form.format(r, "一二三"[r - 1]) for r in (1, 2, 3)], TOP), TOP)
        for form in (
            "第{1}志愿",
            "{0}지망",
            "講座の第{0}希望を選ぶ",
            "{0}-й выбор",
            "{0}. tercih",
            "Toive {0}",
        )
    },
    "japanese ranks in cells": (grid("クラブ", [[f"第{r}希望" for r in row] for row in RANKS]), FULL),
    "previews in words": (qualtrics(["IP Address", "Survey Test", "Survey Preview Spam"]), FULL),
    "previews as codes": (qualtrics([0, 1, 2, 17]), FULL),
    "a row of capacities": (survey(GOODS, RANKS, [["Max places", 20, 12, 12, 30, 8]]), FULL),
    "an escape left by a converter": (survey(CHOICES, TOP).replace("Yoga", "Yoga_x000D_", 2), TOP),
    # What follows only resembles a misreading.
    "a rare good": (survey(CHOICES, RARE), RARE),
    "a rare good with a long name": (survey(CHOICES, b := [*TOP, ("Yoga", "Chess", "History of art")]), b),
    "an unpopular good": (
        survey(
            [*GOODS, "Further Maths"],
            [*([r if r < 4 else "" for r in row] + [""] for row in RANKS), [1, 2, "", "", "", 3]],
        ),
        [*(ballot[:3] for ballot in FULL), ("Chess", "Film club", "Further Maths")],
    ),
    "a good called Spam": (survey(CHOICES, b := drawn([*GOODS, "Spam"], 3)), b),
    "commas between goods": listed(FULL, ", "),
    "one favourite of all": listed([("Golf", *ballot) for ballot in FULL], ", "),
    "goods in pairs": (
        survey(["Art I", "Art II", "Law I", "Law II"], [[2, 1, 3, 4]]),
        [("Art II", "Art I", "Law I", "Law II")],
    ),
    "a last agent without an id": (survey(GOODS, RANKS[:-1], bottom=[["", *RANKS[-1]]]), FULL),
    **{
        question: (grid(question, RANKS), FULL)
        for question in (
            "Give 1 to the club you want most and 5 to the one you want least",
            "Rank the 5 clubs from most (1) to least (5) preferred",
            "Rank your top 3 or more, best first, and at least 1",
            "Rank 1 to 5 from best to worst",
            "Rank 5 clubs from most to least wanted",
            "Rank them, starting at 1, and leave out those you like least",
            "Give 5 to your least favourite",
            "Year 7 clubs: best first",
            "Rank your 5 favourite clubs",
            "Which do you want most in week 2?",
            "The higher the number, the less you want it",
            "Rank them, with 1 as the highest",
            "Give the highest rank to your favourite",
        )
    },
}


@pytest.mark.parametrize("kind", READ)
def test_tables_that_need_no_option(table, kind):
    text, right = READ[kind]
    assert named(table(text)) == right


def full_name(i):
    return f"{'ABCDEFGHIJKLMN'[i]}nn Lee"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (survey(GOODS, RANKS, [["Plätze", 4, 4, 5, 3, 4]]), 2),
        (survey(GOODS, RANKS, [["Room", 4, 4, 5, 3, 4]], label=full_name), 2),
        (survey(GOODS, RANKS, [["", 5, 5, 5, 5, 5]], label=full_name), 2),
        (survey(GOODS, RANKS, bottom=[["", *TALLY], ["Total", *[42] * 5]]), 16),
        (survey(GOODS, RANKS, bottom=[["", 41, 39, 44, 46, 40]]), 16),
        (text_of([GOODS, *RANKS, TALLY]), 16),
        (text_of([GOODS, [3, 3, 2, 4, 4], *RANKS]), 2),
        (survey(GOODS, RANKS, [["Teacher", *(f"Dr {letter}" for letter in "ABCDE")]]), 2),
    ],
)
def test_a_row_unlike_the_others_is_refused(table, text, place):
    with pytest.raises(InputError, match=rf"(line|row) {place}: .*totals or capacities.* delete it"):
        table(text)


def test_suspect_names_that_may_be_goods_get_a_notice(read):
    assert "'Kite making' only ever ends a ballot" in read(survey(CHOICES, RARE)).notices[-1]
    pieces = survey(CHOICES, [*TOP, ("Film", "Yoga", "Chess")])
    assert "'Film' (line 16) looks like 'Film club'" in read(pieces).notices[-1]


def test_keep_overrules_the_new_signs(read):
    assert read(qualtrics(["IP Address", "Spam", "Survey Test"]), keep="Spam").n == 15
    assert read(with_sparse("Other"), keep="Other").g == 6
    assert read(ASKED["a semicolon in a name"][0], keep="Clay").g == 6


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("A > B * 3\nB > A ^2 * 2\nB\n", {"A>B": 3, "B>A": 4, "B": 1}),
        ("A>B^3\nB>A*2\nB ^4\n", {"A>B": 3, "B>A": 2, "B": 4}),
        ("#/Weight Allowed: true\nA > B ^3\nB > A\n", {"A>B": 3, "B>A": 1}),
        ("#/Weight allowed: false\nA > B ^3 * 2\nB > A\n", {"A>B": 2, "B>A": 1}),
        ("A > x^2\nx^2 > A\n", {"A>x^2": 1, "x^2>A": 1}),
    ],
)
def test_weights_after_a_ranking(read, text, counts):
    rankings = [">".join(ranking) for ranking in named(read(text, "a.txt"))]
    assert {ranking: rankings.count(ranking) for ranking in rankings} == counts


@pytest.mark.parametrize("line", ["2^ A > B", "A > B ^1.5", "A > B * 2.0"])
def test_a_weight_that_is_not_read_becomes_no_part_of_a_name(read, line):
    with pytest.raises(InputError, match="line 2: "):
        read(f"B > A\n{line}\nA > B\n", "a.txt")


TOKENS = "=A:[Art]\n=L:[Law]\n"
BLT = '2 1\n2 2 1 0\n1 1 0\n0\n"Art"\n"Law"\n"Poll"\n'
NAMES = "# ALTERNATIVE NAME {}: Art\n# ALTERNATIVE NAME {}: Law\n"


def pabulib(kind, votes, meta="", ids=("1", "2")):
    projects = f"PROJECTS\nproject_id;name\n{ids[0]};Art\n{ids[1]};Law\n"
    return f"META\nkey;value\nvote_type;{kind}\n{meta}{projects}VOTES\nvoter_id;vote;points\n{votes}"


FORMATS = {
    "nested.abif": '{\n"about": {\n"note": "a } [b]"\n},\n"ballotcount": 3}\n' + f"{TOKENS}2:L>A\n1:A\n",
    "keys.abif": f"season: [Spring]\n{TOKENS}2:L>A\n1:A\n",
    "lists.abif": f"@divisions\n=N:[North]\n@choices\n{TOKENS}2:L>A\n1:A\n",
    "loose.abif": "title: [Poll]\nA:[Art]\nL:[Law]\n2:L>A\n1:A\n",
    "unscored.abif": "2: Art/1, Law/3\n1: Law, Art/0\n",
    "zero.soi": NAMES.format(0, 1) + "2: 1,0\n1: 0\n",
    "gaps.toi": NAMES.format(3, 7) + "2: 7,{3}\n1: 3\n",
    "old.soi": "2\n0,Art\n1,Law\n3,3,2\n2,1,0\n1,0\n",
    "blt.txt": NAMES.format(1, 2) + BLT,
    "table.csv": NAMES.format(1, 2) + "Art,Law\n2,1\n2,1\n1,\n",
    "ids.pb": pabulib("ordinal", "a;2,1\nb;2,1\nc;1\n", ids=("1.0", "2.0")),
    "fractions.pb": pabulib("cumulative", "a;1,2;0.25,0.75\nb;2,1;2.0,1\nc;1;1\n"),
    "negative.pb": pabulib("scoring", "a;1;-1\nb;1,2;-2,-1\nc;1;1\n"),
    "default.pb": pabulib("scoring", "a;1;2\nb;2,1;5,4\nc;1;4\n", "default_score;3\n"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_read_as_they_are_specified(read, name):
    ballots = read(FORMATS[name], name, highest_first=name.endswith(".pb") and name != "ids.pb")
    assert (ballots.names, named(ballots)) == (("Art", "Law"), [("Law", "Art"), ("Law", "Art"), ("Art",)])


def test_the_counts_that_a_file_states_are_checked(read):
    with pytest.raises(InputError, match="line 1: ballotcount is 4, but the ballots add up to 3"):
        read('{"ballotcount": 4}\n2: A > B\n1: B\n', "a.abif")
    with pytest.raises(InputError, match=r"line 1: .* never closed"):
        read('{"title": "Poll"\n2: A > B\n', "a.abif")
    text = pabulib("ordinal", "a;1\nb;1,2\n").replace("name\n1;Art\n2;Law", "votes\n1;2\n2;3")
    assert "line 7 is said to have '3' votes, but VOTES has 1" in read(text, "a.pb").notices[0]


def edited(data, change):
    change(book := openpyxl.load_workbook(io.BytesIO(data)))
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_escapes_in_a_workbook(read):
    text = "Choice 1,Choice 2\nFilm_x000A_club,Caf_x00e9__x0009_\n_xD83C__xDFA8_,Film club_x0000_\n"
    assert named(read(workbook(Data=text), "a.xlsx")) == [("Film club", "Café"), ("🎨", "Film club")]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_gives_way_to_a_visible_one(read, state):
    def hiding(**sheets):
        return edited(workbook(**sheets), lambda book: setattr(book["Old"], "sheet_state", state))

    old, new = survey(CHOICES, TOP[:3]), survey(CHOICES, TOP)
    ballots = read(hiding(New=new, Old=old), "a.xlsx")
    assert named(ballots) == TOP and "Hidden sheets were not read: 'Old'" in ballots.notices[-1]
    for data, options in ((hiding(New=new, Old=old), {"sheet": "Old"}), (hiding(Notes="Hello", Old=old), {})):
        ballots = read(data, "a.xlsx", **options)
        assert ballots.n == 3 and "'Old' is hidden" in ballots.notices[0]
    with pytest.raises(InputError, match="spreadsheet error"):
        read(hiding(New=new + "x,#REF!\n", Old=old), "a.xlsx")


def test_columns_far_to_the_right_keep_their_numbers_and_cost_no_cells(read, monkeypatch):
    def move(book):
        book["Data"].move_range("D1:D15", cols=16_380)
        book["Data"]["ZZ1"] = "Notes"

    monkeypatch.setattr("auditor.ballots.formats.xlsx.MAX_CELLS", 5000)
    data = edited(workbook(Data=survey(CHOICES, TOP)), move)
    ballots = read(data, "a.xlsx")
    assert named(ballots) == TOP == named(read(data, "a.xlsx", columns="B:C,XFD"))
    assert "columns 2-3,16384" in ballots.layout and "702 'Notes'" in ballots.notices[0]


@pytest.mark.parametrize("bad", ["-1", "-99", "?!", "1.5"])
def test_a_bad_rank_in_a_long_table_is_blamed_on_its_own_line(table, bad):
    rows = [
        [f"s{i}", good, r if r < 3 or i < 3 else bad]
        for i, b in enumerate(TOP)
        for r, good in enumerate(b, 1)
    ]
    text = text_of([["person", "option", "rank"], *rows])
    ballots = settled(
        lambda **options: table(text, **options), f"(line|row) 13: '{re.escape(bad)}' is not a rank"
    )
    assert named(ballots) == [ballot if i < 3 else ballot[:2] for i, ballot in enumerate(TOP)]
