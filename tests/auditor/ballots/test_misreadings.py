"""Files that could pass for something else: each is read rightly, or refused with the way to settle it."""

import json
import subprocess
import sys

import pytest

from auditor import InputError, read_ballots
from tests.auditor.ballots.samples import EXPECTED, LISTS, named
from tests.auditor.ballots.test_tables import workbook

NO_HEADER = {"header": False}


def orders(ballots):
    return " ".join(">".join(ranking) or "-" for ranking in named(ballots))


def grid(heading):
    return ",".join(heading.format(j) for j in (1, 2, 3)) + "\n"


@pytest.fixture(params=["csv", "xlsx"])
def table(request, read):
    if request.param == "csv":
        return read
    return lambda text, **options: read(workbook(Data=text), "ballots.xlsx", **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A,B,C\nB,A,\nC,B,A\n", "A>B>C B>A C>B>A"),
        ("A > D\nB > A\nA\n", "A>D B>A A"),
        ("s1,A > D\ns2,B > A\n", "A>D B>A"),
        ("1,2,3\nB,C,A\nA,C,\n", "B>C>A A>C"),
        ("0,1,2\nZ,A,B\nZ,B,A\n", "Z>A>B Z>B>A"),
        ("rank0,rank1,rank2\n3,1,2\n3,2,1\n", "3>1>2 3>2>1"),
        (grid("Rank them [Option {}]") + "2,3,1\n", "Option 3>Option 1>Option 2"),
        (grid("Rank them - Option {}") + "2,3,1\n", "Option 3>Option 1>Option 2"),
        (grid("Option {}") + "2nd choice,3rd choice,1st choice\n", "Option 3>Option 1>Option 2"),
        (grid("Rank them [{}]") + "2nd choice,3rd choice,1st choice\n", "3>1>2"),
        (grid("Courses [Rank {}]") + "2,3,1\n", "2>3>1"),
        ("1st choice,2nd choice\nOption 2,Option 1\n", "Option 2>Option 1"),
        ("count,ranking\n2,A\n1,B\n1,C\n1,A > B\n", "A A B C A>B"),
        ("1st choice\nA\nB\nA\n", "A B A"),
        ("id,rank1,rank2\n# 1,A,B\n# 2,B,\n", "A>B B"),
        *(
            (f"{heading},1st choice,2nd choice\n2,A,B\n1,B,A\n", "A>B A>B B>A")
            for heading in ("Total votes", "n_voters", "Responses", "How many?", "VoteCount")
        ),
        ("count,rank1,rank2\n2E+00,A,B\n", "A>B A>B"),
        ("A,B,Responses\n1,2,3\n2,1,1\n", "A>B A>B A>B B>A"),
    ],
)
def test_clear_tables_are_read(table, text, expected):
    assert orders(table(text)) == expected


@pytest.mark.parametrize(
    ("text", "given", "message", "settled", "expected"),
    [
        ("2,1,3\n7,2,1\n3,7,2\n", {}, "--no-header", NO_HEADER, "2>1>3 7>2>1 3>7>2"),
        ("7,3,9\n2,1,3\n9,2,7\n", {}, "--no-header", NO_HEADER, "7>3>9 2>1>3 9>2>7"),
        ("1,2\n7,8\n8,7\n", {}, "--header", {"header": True}, "7>8 8>7"),
        ("2,3,1\n1,2,3\n", {"columns": "1-3", "layout": "names"}, "--no-header", NO_HEADER, "2>3>1 1>2>3"),
        ("2,3,1\n1,2,3\n", {"layout": "ranks"}, "--no-header", NO_HEADER, "3>1>2 1>2>3"),
        ("2,3,1\n1,2,3\n", NO_HEADER, "ranks or the numbers", {"layout": "names"}, "2>3>1 1>2>3"),
        ("A,B\nC,D\nD,C\n", {"columns": "1-2"}, "--no-header", NO_HEADER, "A>B C>D D>C"),
        ("A,B\nC,D\nD,C\n", {"columns": "1-2"}, "--header", {"header": True}, "C>D D>C"),
        ("A\nB\nA\n", {}, "--no-header", NO_HEADER, "A B A"),
        ("s1,A,B\ns2,B,A\n", NO_HEADER, "column 1 has little", {"columns": "2-3"}, "A>B B>A"),
        ("2,A,B\n1,B,A\n", NO_HEADER, "column 1 has little", {"count_column": 1}, "A>B A>B B>A"),
        ("A > B,2\nB > A,1\n", {}, "--count-column 2", {"count_column": 2}, "A>B A>B B>A"),
        (grid("Rank them [{}]") + "2,3,1\n", {}, "--layout ranks", {"layout": "ranks"}, "3>1>2"),
        (grid("Rank them [{}]") + "2,3,1\n", {}, "--layout names", {"layout": "names"}, "2>3>1"),
        ("A,B,weight\n1,2,3\n2,1,3\n", {}, "--count-column 3", {"count_column": "none"}, "A>B B>A"),
        ("Stimmen,rank1,rank2\n2,A,B\n1,B,\n", {}, "--count-column 1", {"count_column": 1}, "A>B A>B B"),
        ("rank1,rank2,Share\nA,B,60%\n", {}, "--count-column 3", {"count_column": "none"}, "A>B"),
        ("Voter,A,X\nBo,B,A\n", {"columns": "2-3"}, "'A' names a good", NO_HEADER, "A>X B>A"),
        ("A,B,Size\n2,3,1\n1,3,2\n", {}, "'Size'", {"columns": "1-3"}, "Size>A>B A>Size>B"),
        ("A,B,Pets?\n1,2,3\n", {}, "another question", {"columns": "1-2", "count_column": "none"}, "A>B"),
        ("rank1,rank2,Last choice\nA,B,C\nC,A,D\n", {}, "'Last", {"columns": "1-3"}, "A>B>C C>A>D"),
    ],
)
def test_unclear_tables_need_an_option(table, text, given, message, settled, expected):
    with pytest.raises(InputError, match=rf"(?s)ballots\.\w+, (line|row) 1: .*{message}"):
        table(text, **given)
    assert orders(table(text, **given, **settled)) == expected


def test_a_first_row_that_is_read_as_a_ballot_gets_a_notice(table):
    ballots = table(LISTS.split("\n", 1)[1])
    assert named(ballots) == EXPECTED
    assert "--header" in ballots.notices[0] and ballots.layout.endswith("no headings")


def test_a_title_is_no_ballot_of_a_table_without_headings(table):
    with pytest.raises(InputError, match="1: 'Survey' looks like a remark"):
        table("Survey\nA,B\nB,A\n", header=False)


def test_a_last_ballot_above_text_is_no_header(read):
    with pytest.raises(InputError, match="row 4: column 1 holds a formula"):
        read(workbook(Data="A,B\n1,2\n2,1\n=SUM(A2:A3),=SUM(B2:B3)\n"), "a.xlsx")


def test_a_count_in_a_cell_is_no_part_of_a_name(read):
    with pytest.raises(InputError, match="2: '3: A' has text before"):
        read(workbook(Data="Ranking\n3: A > B\n2: B > A\n"), "a.xlsx")


@pytest.mark.parametrize(
    ("text", "expected", "notice"),
    [
        ("rank1,rank2\nA,B\n,\n\nB,\n,\n", "A>B - B -", "2 ballots (first at line 3) left blank"),
        ("A,B\n,\n2,1\n", "- B>A", "1 ballot (line 2) left blank"),
        ("id,rank1,rank2\na,A,B\n,,\nb,B,\n,,\n", "A>B B", "Passed over 2 rows with no cell"),
        ('1st choice\nA\n""\nB\n', "A B", "Passed over 1 row with no cell"),
    ],
)
def test_rows_without_a_filled_cell_get_a_notice(read, text, expected, notice):
    ballots = read(text)
    assert orders(ballots) == expected
    assert ballots.notices[0].startswith(notice)


def test_an_empty_row_of_a_workbook_gets_a_notice(read):
    ballots = read(workbook(Data="rank1,rank2\nA,B\n\nB,\n"), "a.xlsx")
    assert orders(ballots) == "A>B B"
    assert ballots.notices == ("Passed over 1 row with no cell filled in (row 3).",)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1:1>2\n2:12>1\n", "1>2 12>1 12>1"),
        ("2:10>20\n1:20>10\n", "10>20 10>20 20>10"),
        ("9:30 > 10:30\n10:30 > 9:30\n", "9:30>10:30 10:30>9:30"),
        ("A = B\nA > B\n", "- A>B"),
        ("1: A > none\n1: -\n", "A -"),
        ("Art > Physics 2\nArt > Law\n", "Art>Physics 2 Art>Law"),
        ("CS: Data > CS: Logic\nCS: Data > Art\n", "CS: Data>CS: Logic CS: Data>Art"),
        ("1: 3 Bodies > Art (2)\n", "3 Bodies>Art (2)"),
    ],
)
def test_clear_lines_are_read(read, text, expected):
    assert orders(read(text, "a.txt")) == expected


@pytest.mark.parametrize("goods", [("Art", "Law"), ("Course 1", "Course 2"), ("101", "205")])
@pytest.mark.parametrize(
    "form",
    ["{0} {1}", "{0}x {1}", "{0}. {1}", "s{0}: {1}", "{1}: {0}", "{1} ({0})", "{1},{0}", "{1} x{0}", "{1};"],
)
def test_counts_and_labels_do_not_become_goods(read, form, goods):
    text = "".join(form.format(count, " > ".join(goods)) + "\n" for count in (3, 2))
    with pytest.raises(InputError, match=r"a.txt, line 1: (.* has text|cannot read)"):
        read(text, "a.txt")


def test_a_title_with_a_sign_in_it_is_no_ballot(read):
    with pytest.raises(InputError, match="line 1: cannot read"):
        read("Rankings (best > worst)\nA > B\n", "a.txt")


def test_pairs_of_ranking_and_count_are_no_ties():
    with pytest.raises(InputError, match="a ranking and its count"):
        read_ballots([((1, 2), 3), ((2, 1), 4)])
    assert read_ballots([[[1, 2], [3]], [[1, 3], [2]]], ties="break").n == 2


@pytest.mark.parametrize("command", [["solve"], ["audit", "greedy", "--spec", "stability", "--profile"]])
def test_the_commands_take_no_header(tmp_path, command):
    (tmp_path / "a.csv").write_text("Z,A\nY,B\n")
    line = [sys.executable, "-m", "auditor", *command, "a.csv", "-t", "1", "-u", "2", "--json"]
    done = subprocess.run([*line, "--no-header", "--columns", "1-2"], cwd=tmp_path, capture_output=True)
    assert json.loads(done.stdout)["goods"] == ["A", "B", "Y", "Z"]
