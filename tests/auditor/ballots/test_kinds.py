"""Each kind of awkward file: the samples in cases/, and the same kinds in other words and layouts."""

import json
import random
from pathlib import Path

import pytest

from auditor import InputError, read_ballots
from tests.auditor.ballots.samples import named
from tests.auditor.ballots.test_tables import workbook

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
SETTLED = {
    "r07": ("--layout marks", {"layout": "marks"}),
    "r11": ("--transpose", {"transpose": True}),
    "s04": ("--highest-first", {"highest_first": True}),
    "s05": ("--highest-first", {"highest_first": True}),
    "s08": ("--tie-mark '/'", {"tie_mark": "/"}),
}


def first_choices(ballots):
    return {name: count for name, count in ballots.first_choices.items() if count}


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refuse" not in EXPECTED[name]])
def test_the_samples_are_read(name):
    ballots, expected = read_ballots(CASES / name), EXPECTED[name]
    assert (ballots.n, ballots.g) == (expected["agents"], expected["goods"])
    if "first_choices" in expected:
        assert first_choices(ballots) == expected["first_choices"]
    if "notice" in expected:
        assert any("ids" in notice for notice in ballots.notices)


@pytest.mark.parametrize("case", SETTLED)
def test_a_refused_sample_names_the_option_that_settles_it(case):
    (path,), (flag, options) = CASES.glob(f"{case}*"), SETTLED[case]
    with pytest.raises(InputError, match=flag):
        read_ballots(path)
    sailing = 2 if case == "s08" else 1
    right = {"Pottery": 4, "Robotics": 2, "Juggling": 1, "Sailing": sailing}
    assert first_choices(read_ballots(path, **options)) == right


def test_an_array_formula_without_a_value_is_refused():
    with pytest.raises(InputError, match="row 6: column 2 holds a formula"):
        read_ballots(CASES / "s15-array-formula.xlsx")


GOODS = ["Chess", "Film club", "Drama", "Yoga"]
ORDERS = ["CFD", "FCY", "DYC", "CDF", "YFD", "FDC", "CYF"]
NAME = {good[0]: good for good in GOODS}
BALLOTS = [[NAME[letter] for letter in order] for order in ORDERS]
PEOPLE = ["Ann", "Bo", "Max", "Di", "Ed", "Flo", "Gus"]
ALL = " ".join(ORDERS)


def lines(header, row, *more):
    """A file with a row for each of the ballots. `row` gets the agent's number, name and ballot."""
    rows = [row(i, *each) for i, each in enumerate(zip(PEOPLE, BALLOTS, strict=True), 1)]
    return "\n".join([header, *rows, *more]).lstrip("\n") + "\n"


def by_rank(*more, header="Name,First choice,Second choice,Third choice"):
    return lines(header, lambda _, who, ballot: ",".join([who, *ballot]), *more)


def ranks(ballot, goods=GOODS, spell=str):
    return ",".join(spell(ballot.index(good) + 1) if good in ballot else "" for good in goods)


def by_good(*more, form="{}", label="Name", who="{1}", extra=("", ""), spell=str):
    header = ",".join([label, *map(form.format, GOODS)]) + extra[0]
    return lines(header, lambda i, name, b: f"{who.format(i, name)},{ranks(b, spell=spell)}{extra[1]}", *more)


def long(header, form, order=lambda row: 0):
    rows = [(i, PEOPLE[i], good, r) for i, ballot in enumerate(BALLOTS) for r, good in enumerate(ballot, 1)]
    return "\n".join([header, *(form.format(*row, 4 - row[3]) for row in sorted(rows, key=order))]) + "\n"


def lists(heading, join, item="{1}"):
    def row(i, _, ballot):
        return f'{i},"{join.join(item.format(*each) for each in enumerate(ballot, 1))}"'

    return lines(f"ID,{heading}", row)


def numbers(ballot, between=" "):
    return between.join(str(GOODS.index(good) + 1) for good in ballot)


def blt(row="1 {} 0", between=" ", head="4 1", end="0\n", name='"{1}"'):
    names = "\n".join(name.format(*each) for each in enumerate(GOODS, 1))
    return lines(head, lambda _, __, ballot: row.format(numbers(ballot, between)), f'{end}{names}\n"Poll"')


def pabulib(kind="ordinal", votes="voter_id;vote", row="{0};{1}", count=7):
    projects = "".join(f"{good};{j};10\n" for j, good in enumerate(GOODS, 1))
    head = f"META\nkey;value\nvote_type;{kind}\nnum_votes;{count}\nPROJECTS\nname;project_id;cost\n{projects}"
    return lines(f"{head}VOTES\n{votes}", lambda i, _, ballot: row.format(i, numbers(ballot, ",")))


def orders(ballots):
    """The rankings by initials, once it is clear that the goods are the right ones."""
    assert set(ballots.names) - {"Weaving"} == set(GOODS)
    return " ".join("".join(good[0] for good in ranking) or "-" for ranking in named(ballots))


@pytest.fixture(params=["csv", "xlsx"])
def table(request, read):
    if request.param == "csv":
        return read
    return lambda text, **options: read(workbook(Data=text), "ballots.xlsx", **options)


QUESTION = "Order the clubs - "
TABLES = {
    "overvote with a break": (by_rank('Hal,Yoga,"Drama\n Chess\nFilm club",'), f"{ALL} Y"),
    "overvote with a bar": (by_rank("Hal,Chess | Yoga,Drama,"), f"{ALL} -"),
    "overvote with a semicolon": (by_rank("Hal,Drama,Chess;Yoga,"), f"{ALL} D"),
    "ov": (by_rank("Hal,Drama,ov,Yoga", "Ida,OV,Yoga,uv"), f"{ALL} D -"),
    "over-vote": (by_rank("Hal,Drama,Over-Vote,Yoga"), f"{ALL} D"),
    "codes": (by_rank("Hal,Drama,-99,-99", "Ida,Yoga,999,"), f"{ALL} D Y"),
    "words": (by_rank("Hal,Drama,(no 2nd preference),None of the above"), f"{ALL} D"),
    "prompts": (by_rank("Hal,Drama,-- Please select --,I don't mind", "Ida,Yoga,—,?"), f"{ALL} D Y"),
    "german words": (by_rank("Hal,Drama,Kein Zweitwunsch,keine Angabe"), f"{ALL} D"),
    "averages": (by_good("Average position,1.8,1.8,2.3,1.9", "Final ranking,1,2,4,3"), ALL),
    "a summary on top": (by_good().replace("\nAnn", "\nClass consensus,1,2,3,4\nAnn"), ALL),
    "a summary in other words": (by_good("What we think,1,2,3,4", label="Who", who="No {0}"), ALL),
    "a summary between classes": (by_good("Class average rank,1,2,3,4", *["Hal,1,,,"] * 6), ALL + " C" * 6),
    "no second elective": (by_rank("Hal,Yoga,No second elective,Not interested in any others"), f"{ALL} Y"),
    "top three on lines": (lists("Top 3 choices", "\n"), ALL),
    "long with overvotes": (
        long("id,rank,name of club", "{0},{3},{2}") + "9,1,Yoga\n9,2,ov\n9,3,ov\n",
        f"{ALL} Y",
    ),
    "a row of units": (by_good().replace("\nAnn", "\n,-,-,-,-\nAnn"), ALL),
    "a full stop": (by_rank("Hal,Yoga.,Chess,"), f"{ALL} YC"),
    "long with spare separators": (long("student,course,rank,", "{1},{2},{3},") + ",,,\n", ALL),
    "dashes of a word processor": (by_good(form=QUESTION + "{}").replace(" - ", " \u2013 ", 1), ALL),
    "a summary of names": (by_rank("Overall winner,Chess,Film club,Drama"), ALL),
    "an agent who agrees with all": (by_good("Hal,1,2,3,4"), f"{ALL} CFDY"),
    "bookkeeping by name": (by_good(extra=(",NumRanked,Page", ",3,1")), ALL),
    "bookkeeping by style": (by_good(extra=(",src_sys", ",4")).replace(",4\n", ",2\n", 1), ALL),
    "bookkeeping beside a contest": (by_good(form="Poll::{}", extra=(",Booth", ",4")), ALL),
    "bookkeeping by its ties": (by_good(extra=(",Booth", ",2")), ALL),
    "long": (long("Priority,Elective,Pupil", "{3},{2},{1}"), ALL),
    "long with more columns": (long("id,Email,Year,Module,Pref", "{0}{3},{1}@x.org,2,{2},{3}"), ALL),
    "long by rank": (long("who,what,choice", "{1},{2},Choice {3}", lambda row: row[3]), ALL),
    "long in other words": (long("Name,AG,Nummer", "{1},{2},{3}"), ALL),
    "long under a title": (long("Spring poll\n\nvoter_id,candidate,rank", "{0},{2},{3}"), ALL),
    "reasons first": (
        lines(
            "ID,Why is this your first choice?,First choice,Why second choice?,Second choice,Third choice",
            lambda i, _, b: f"{i},fun,{b[0]},fun,{b[1]},{b[2]}",
        ),
        ALL,
    ),
    "reasons in other words": (
        lines(
            "ID,Choice 1,Choice 2,Choice 3,Tell us about choice 1,Tell us about choice 2",
            lambda i, who, b: f"{i},{','.join(b)},{who} likes it,{who} heard of it",
        ),
        ALL,
    ),
    "display order first": (
        lines(
            ",".join(f"{QUESTION}{part}{good}" for part in ("Display Order - ", "") for good in GOODS),
            lambda _, __, ballot: f"2,1,4,3,{ranks(ballot)}",
        ),
        ALL,
    ),
    "display order in one cell": (
        by_good(form=QUESTION + "{}", extra=(f",{QUESTION}Display Order", ",Yoga|Chess|Drama|Film club")),
        ALL,
    ),
    "french": (by_rank(header="Nom,Premier choix,Deuxième choix,Troisième choix"), ALL),
    "spanish": (by_rank(header="Alumno,Primera opción,Segunda opción,Tercera opción"), ALL),
    "lines in a cell": (lists("My clubs", "\n"), ALL),
    "numbered lines in a cell": (lists('"Rank the clubs,\none a line"', "\r\n", "{0}. {1}"), ALL),
    "bullets in a cell": (lists("Preferences", "\n\n", "- {1}"), ALL),
    "commas in a cell": (lists("Ranking", ", "), ALL),
    "blt with zeros": (blt("1,{},0", ",", "4,1", name="{1},,,,"), ALL),
    "blt with parties": (blt("1,{},", ",", "4,3,", "", '"Candidate {0}","{1}","Green (G)",'), ALL),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_are_read_with_no_options(table, kind):
    text, expected = TABLES[kind]
    assert orders(table(text)) == expected


def test_goods_that_nobody_ranks_are_kept_at_either_end_but_remarks_are_not(table):
    first = lines(f"ID,Weaving,{','.join(GOODS)},Comments", lambda i, _, ballot: f"{i},,{ranks(ballot)},")
    last = by_good(extra=(",Weaving,Anything else we should know?", ",,"))
    for text in (first, last):
        ballots = table(text)
        assert (ballots.g, orders(ballots)) == (5, ALL)


def test_a_long_table_may_be_sorted_by_good(table):
    ballots = table(long("course,rank,student", "{2},{3},{1}", lambda row: row[2]))
    assert sorted(orders(ballots).split()) == sorted(ORDERS)
    assert ballots.entries[0].label == "Ann"


def test_ids_that_repeat_get_a_notice(table):
    ballots = table(by_rank(*["ann,Yoga,,"] * 9, header="Pupil,Rank 1,Rank 2,Rank 3"))
    assert "'Pupil' repeats: 16 rows have 7 ids" in ballots.notices[-1]


def points(gloss):
    return lambda rank: gloss.get(4 - rank, str(4 - rank))


HIGHEST = ("--highest-first", {"highest_first": True}, ALL)
TRANSPOSE = ("--transpose", {"transpose": True}, ALL)
REFUSED = {
    "glosses": (by_good(spell=points({3: "3 - best"})), *HIGHEST),
    "points in the cells": (by_good(spell=lambda rank: f"{4 - rank} (points)"), *HIGHEST),
    "stars": (by_good(form="Give stars [{}]", spell=points({})), *HIGHEST),
    "a scale in the question": (by_good(form="Clubs (3 = favourite) [{}]", spell=points({})), *HIGHEST),
    "a scale in the title": ("A higher number is better\n" + by_good(spell=points({})), *HIGHEST),
    "points without a word": (by_good(spell=lambda rank: str(5 - rank)), *HIGHEST),
    "large points": (by_good(spell=lambda rank: str(100 - 20 * rank)), *HIGHEST),
    "long with points": (long("student,course,score", "{1},{2},{4}"), *HIGHEST),
    "and": (by_rank("Hal,Yoga,Chess and Drama,"), "--tie-mark 'and'", {"tie_mark": "and"}, f"{ALL} Y"),
    "plus": (by_rank("Hal,Yoga+Drama,,"), r"--tie-mark '\+'", {"tie_mark": "+"}, f"{ALL} -"),
    "a filler": (by_rank("Hal,Yoga,zzz,zzz"), "--unranked 'zzz'", {"unranked": "zzz"}, f"{ALL} Y"),
    "a number": (by_rank("Hal,Yoga,77,"), "--unranked '77'", {"unranked": "77"}, f"{ALL} Y"),
    "a cross": (by_rank("Hal,Yoga,x,"), "--unranked 'x'", {"unranked": "x"}, f"{ALL} Y"),
    "long with weights": (
        long("student,course,weight", "{1},{2},{4}"),
        "--layout long",
        {"columns": "1-3", "layout": "long", "highest_first": True},
        ALL,
    ),
    "a denial": (by_rank("Hal,Yoga,Not fussed,"), "--unranked", {"unranked": "not fussed"}, f"{ALL} Y"),
    "unknown headings": (
        by_rank(header="Kto,Ykkönen,Kakkonen,Kolmonen"),
        "--columns 2-4",
        {"columns": "2-4", "header": True},
        ALL,
    ),
    "ranks down the side": (
        "\n".join(
            [
                ",".join(["", *PEOPLE]),
                *(f"Choice {r + 1}," + ",".join(b[r] for b in BALLOTS) for r in range(3)),
            ]
        ),
        *TRANSPOSE,
    ),
    "goods down the side": (
        "\n".join(map(",".join, zip(*(line.split(",") for line in by_good().splitlines()), strict=True))),
        *TRANSPOSE,
    ),
    "marks": (
        lines(
            ",".join(["Ballot ID", *(f"{good}({r})" for good in GOODS for r in (1, 2, 3))]),
            lambda i, _, b: f"{i}," + ",".join(str(int(b[r] == good)) for good in GOODS for r in range(3)),
        ),
        "--layout marks",
        {"layout": "marks"},
        ALL,
    ),
    "two questions that take turns": (
        lines(
            ",".join(f"{term} choice {r}" for r in (1, 2, 3) for term in ("Fall", "Spring")),
            lambda _, __, ballot: ",".join(f"{good},Other {good}" for good in ballot),
        ),
        "--columns 1,3,5",
        {"columns": "1,3,5"},
        ALL,
    ),
    "three ranking questions": (
        lines(
            "ID,Mornings,Rank the clubs,Trips",
            lambda i, _, b: f"{i},Mon;Tue;Wed;,{';'.join(b)};,{'Zoo;Sea;' if i % 2 else 'Sea;Zoo;Farm;'}",
        ),
        "(?s)--columns 3.*--columns 2.*--columns 4",
        {"columns": "3"},
        ALL,
    ),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_tables_are_refused_until_the_named_option_is_given(table, kind):
    text, message, options, expected = REFUSED[kind]
    with pytest.raises(InputError, match=message):
        table(text)
    assert orders(table(text, **options)) == expected


def test_keep_overrules_each_sign(read):
    assert "None" in read(by_rank("Hal,None,,"), keep="none").names
    assert "Yoga/Drama" in read(by_rank("Hal,Yoga/Drama,,"), keep="Yoga/Drama").names
    assert read(by_good("Overall,1,2,3,4"), keep="Overall").n == 8
    text = by_rank().replace("Chess", "The Missing")
    with pytest.raises(InputError, match="--keep 'The Missing'"):
        read(text)
    assert read(text, keep="The Missing").first_choices["The Missing"] == 3
    text = by_rank().replace("\nAnn", "\nYour name,The best,The next,The last\nAnn")
    with pytest.raises(InputError, match=r"line 2: .* headings or a remark"):
        read(text)
    assert read(text, keep="The best").n == 8


@pytest.mark.parametrize(
    "name",
    ["Chess and Drama", "No Country for Old Men", "1984", "Film club/TV", "Non-fiction", "Yoga, advanced"],
)
def test_odd_names_of_real_goods_are_left_alone(read, name):
    assert name in read(by_rank(f'Hal,"{name}",Chess,', f'Ida,Drama,"{name}",Yoga')).names


@pytest.mark.parametrize("layout", ["names", "ranks", "list", "long"])
def test_tidy_tables_of_oddly_named_goods_read_as_written(read, layout):
    chance = random.Random(0)
    pool = [
        "Art",
        "Art History",
        "History",
        "R",
        "C++",
        "Select Topics",
        "Public Choice",
        "AI/ML",
        "Physics (2)",
    ]
    for _ in range(30):
        goods = chance.sample(pool, 6)
        ballots = [tuple(chance.sample(goods, chance.randint(2, 6))) for _ in range(12)]
        header, rows = {
            "names": (",".join(f"Choice {r}" for r in range(1, 7)), lambda b: [",".join(b)]),
            "ranks": (",".join(goods), lambda b, goods=goods: [ranks(b, goods)]),
            "list": ("Ranking", lambda b: [" > ".join(b)]),
            "long": ("Course,Rank", lambda b: [f"{good},{r}" for r, good in enumerate(b, 1)]),
        }[layout]
        text = "".join(f"\ns{i},{row}" for i, ballot in enumerate(ballots) for row in rows(ballot))
        assert named(read(f"Student,{header}{text}")) == ballots


def typed(form, between=">", head=""):
    def row(_, __, ballot):
        return "1:" + between.join(form.format(good, good[0], 5 - r) for r, good in enumerate(ballot))

    return lines(head, row)


TOKENS = "\n".join(f"={good[0]}:[{good}]  # a club" for good in GOODS)
TEXTS = {
    "scores.abif": (typed("[{0}]/{2}", " > "), ALL),
    "scores.txt": (typed("{0}/{2}"), ALL),
    "commas.abif": (typed('"{0}"/{2}', ", ") + "2: Chess/1, Yoga/9, Drama/1\n", f"{ALL} Y Y"),
    "tokens.txt": (typed("{1}", head=TOKENS) + "1:[Drama]>Y=C # late\n1:\n", f"{ALL} D -"),
    "metadata.txt": (typed("{0}", head='# Poll\n{title: "a: b > c"}\n{"ballotcount": 7}'), ALL),
    "tilde.txt": (typed("{0}") + "Yoga > Chess~Drama\n", f"{ALL} Y"),
    "words.txt": (typed("{0}") + "1: Yoga > no other choice\n1: Drama > overvote > Yoga\n", f"{ALL} Y D"),
    "plain.txt": (blt(), ALL),
    "comments.blt": ("# A poll\n" + blt("(id 7) 1 {} 0 # ok", end="2 4 - 1=2 0\n1 0\n0\n"), f"{ALL} Y Y -"),
    "one line.blt": (blt().replace("\n", " "), ALL),
    "no zeros.blt": (blt("1 {}", name='"{1}" "Green"'), ALL),
    "withdrawn.blt": (blt("1 5 {} 0", head="5 1\n-5").replace('"Poll', '"Golf"\n"Poll'), ALL),
    "columns.pb": (pabulib(votes="age;vote;voter_id", row="30;{1};{0}"), ALL),
    "resaved.csv": (pabulib(row='{0};"{1}"').replace(";", ","), ALL),
    "wrapped.json": (
        json.dumps({"clubs": GOODS, "preferences": dict(zip(PEOPLE, BALLOTS, strict=True))}),
        ALL,
    ),
    "numbered.json": (json.dumps(dict(enumerate([*BALLOTS, [], ["Yoga", "N/A"]]))), f"{ALL} - Y"),
    "typed.json": (json.dumps({"title": "Poll"} | dict(enumerate(map(" > ".join, BALLOTS)))), ALL),
    "ranks.json": (json.dumps([{good: b.index(good) + 1 for good in sorted(b)} for b in BALLOTS]), ALL),
    "records.json": (json.dumps([{"student": i, "choices": b} for i, b in enumerate(BALLOTS)]), ALL),
    "spaces.txt": (lines("", lambda _, who, b: f"{who}  " + " ".join(f'"{good}"' for good in b)), ALL),
}


@pytest.mark.parametrize("name", TEXTS)
def test_other_formats_are_read_with_no_options(read, name):
    text, expected = TEXTS[name]
    assert orders(read(text, name)) == expected
    assert orders(read(text.replace("\n", " \r\n").encode("utf-16"), name)) == expected


@pytest.mark.parametrize("text", [blt(), pabulib(row='{0};"{1}"').replace(";", ","), typed("[{0}]/{2}")])
def test_other_formats_are_read_from_a_workbook(read, text):
    assert orders(read(workbook(Data=text), "a.xlsx")) == ALL


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.blt", blt("1 {} 5 0"), "line 2: unknown candidate '5'"),
        ("a.blt", blt("0.5 {} 0"), "line 2: .* whole number"),
        ("a.blt", blt(end="1 2\n0\n"), "line 9: .* does not end in 0"),
        ("a.blt", blt(head="6 1"), "counts 6 candidates"),
        ("a.abif", "1: A/1 > B/2\n", "line 1: .* contradicts"),
        ("a.abif", "=A:[Art]\n=A:[Law]\n1: A\n", "line 2: 'A' already stands for"),
        ("a.abif", "1: A > \n", "line 1: cannot read"),
        ("a.pb", pabulib("approval"), "line 3: the vote_type is 'approval'"),
        ("a.pb", pabulib("scoring"), "--highest-first"),
        ("a.pb", pabulib(count=8), "line 4: num_votes is '8'"),
        ("a.pb", pabulib(row="{0};{1},9"), "'9' is not listed"),
        ("a.csv", by_good(",,,,", "Our view,1,2,3,4"), "line 10: .* summary.* --keep 'Our view'"),
        ("a.csv", by_good(",1,2,3,4"), "line 9: .* may be a summary"),
        ("a.csv", by_rank("Hal,Yoga,Golf|Tennis,"), "line 9: .* several goods"),
        ("a.txt", typed("{0}") + "1: Yoga > Chess ^ Drama\n", "line 8: .* several goods"),
        ("a.txt", typed("{0} ({2})"), "a score or a rank"),
        ("a.txt", typed("{0}") + "1: Yoga > Chess ~ Golf\n", "line 8: .* several goods"),
        ("a.txt", typed("{0}") + "1: Yoga > Chess | Drama\n", "line 8: .* several goods"),
        ("a.json", '{"Chess": ["Ann", "Bo"], "Yoga": ["Di"]}', "keys look like columns or goods"),
        ("a.json", '{"Chess": [1, 2, 1], "Yoga": [2, 1, 2]}', "keys look like columns or goods"),
        ("a.csv", long("student,course,rank", "{1},{2},{3}") + "Ann,Chess,3\n", "line 2: .* two ballots"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_points_in_pabulib_rank_the_projects_on_request(read):
    text = pabulib("cumulative", "voter_id;vote;points", "{0};{1};1,2,5")
    assert orders(read(text, "a.pb", highest_first=True)) == " ".join(order[::-1] for order in ORDERS)
