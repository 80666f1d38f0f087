import csv
import io
import zipfile

import openpyxl
import pytest

from auditor import InputError
from tests.auditor.ballots.samples import EXPECTED, LISTS, NAMES, RANKS, named

ROWS = RANKS.split("\n", 1)[1]
ORDINALS = {"1": "1st choice", "2": "2nd choice", "3": "3rd choice"}


def ranks_as(spell):
    rows = [line.split(",") for line in ROWS.splitlines()]
    return "".join(",".join([row[0], *map(spell, row[1:])]) + "\n" for row in rows)


def headed(*headings):
    return NAMES.replace("1st choice,2nd choice,3rd choice", ",".join(headings))


def reversed_columns(text):
    return "".join(",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines())


def with_column(text, heading, cells):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [heading, *cells], strict=True)
    )


GRID = "id,Rank 3 courses [Art],Rank 3 courses [Café],Rank 3 courses [Music]\n"
QUALTRICS = (
    "ResponseId,Q1_1,Q1_2,Q1_3\n"
    "Response ID,Rank these - best first - Art,Rank these - best first - Café,"
    "Rank these - best first - Music\n"
    '"{""ImportId"":""_recordId""}","{""ImportId"":""QID1_1""}","{""ImportId"":""QID1_2""}",'
    '"{""ImportId"":""QID1_3""}"\n'
)
SAME = {
    "semicolons": NAMES.replace(",", ";"),
    "tabs": RANKS.replace(",", "\t"),
    "excel's hint": "sep=;\n" + RANKS.replace(",", ";"),
    "letter case": NAMES.replace("b,Music,Art", "b,MUSIC,art"),
    "columns out of order": reversed_columns(NAMES),
    "worded headings": headed(
        "What is your first choice?", "Second choice (optional)", "Third course choice"
    ),
    "numbered headings": headed("Choice_1", "Choice_2", "Choice_3"),
    "bare headings": headed("1", "2", "3"),
    "german headings": headed("1. Wahl", "2. Wahl", "3. Wahl"),
    "google grid of ranks": headed("Pick [1st]", "Pick [2nd]", "Pick [3rd]"),
    "google grid of goods": GRID + ROWS,
    "google grid with words": GRID + ranks_as(lambda cell: ORDINALS.get(cell, "")),
    "a rating beside a grid": with_column(GRID + ROWS, "How happy are you?", "12311"),
    "qualtrics": QUALTRICS + ROWS,
    "qualtrics workbook rows": QUALTRICS.rsplit("\n", 2)[0] + "\n" + ROWS,
    "a number in the question": "id,Rank 1 to 3 - Art,Rank 1 to 3 - Café,Rank 1 to 3 - Music\n" + ROWS,
    "surveymonkey": "Respondent ID,Rank these,,\n,Art,Café,Music\n" + ROWS,
    "surveymonkey names": NAMES.replace("choice\n", "choice\n,,Response,Response,Response\n"),
    "floats": "id,Art,Café,Music\n" + ranks_as(lambda cell: cell and cell + ".0"),
    "glosses": "id,Art,Café,Music\n" + ranks_as(lambda cell: {"1": "1 (best)", "": "N/A"}.get(cell, cell)),
    "an index without a heading": RANKS.replace("id,", ","),
    "a year": with_column(RANKS, "Year", "12311"),
    "comments": with_column(NAMES, "Comments", ["", '"Nice; thanks,\nall"', "", "", ""]),
    "totals of ranks": RANKS + "Total,6,6,7\n",
    "markdown": f"```csv\n{NAMES}```\n",
    "full width": NAMES.replace("b,Music,Art", "b,Music,Ａｒｔ"),
    "exponents": "id,Art,Café,Music\n" + ranks_as(lambda cell: cell and cell + ".00E+00"),
    "totals": NAMES + "Total,5,5,4,2\n",
    "pasted twice": NAMES.replace("\n2024-01-05 10:03", "\n" + NAMES.split("\n")[0] + "\n2024-01-05 10:03"),
    "empty rows": NAMES.replace("\n", "\n,,,,\n"),
    "short rows": NAMES.replace(",,\n", "\n").replace(",\n", "\n"),
    "a preamble": "Survey,Spring\nResponses,5\n\n" + RANKS,
}


@pytest.mark.parametrize("form", SAME)
def test_exports_of_form_tools_give_the_same_ballots(read, form):
    assert named(read(SAME[form])) == EXPECTED


def test_microsoft_forms_ranking_is_told_from_its_tick_boxes(read):
    text = "ID,Email,Which days?,Sort the courses\n1,anonymous,Mon;Tue;,A;B;C;\n2,anonymous,Mon;,C;A;B;\n"
    text += "3,anonymous,Mon;Tue;,C;B;A;\n"
    assert named(read(text)) == [tuple("ABC"), tuple("CAB"), tuple("CBA")]
    assert named(read("Ranking\nA;B;C;\nC;A;B;\n")) == [tuple("ABC"), tuple("CAB")]


def test_naming_the_columns_does_not_change_their_reading(read):
    for form in ("a number in the question", "google grid with words", "qualtrics", "surveymonkey", "floats"):
        assert named(read(SAME[form], columns="2-4")) == EXPECTED
    for form in ("worded headings", "bare headings", "google grid of ranks", "surveymonkey names"):
        assert named(read(SAME[form], columns="3-5")) == EXPECTED


def test_numbers_can_be_names(read):
    assert named(read("1st choice,2nd choice\n101,205.0\n205,\n")) == [("101", "205"), ("205",)]
    assert named(read("101,205\n2,1\n1,\n")) == [("205", "101"), ("101",)]
    assert named(read("Rank 1,Rank 2,Rank 3\n2,3,1\n1,2,3\n"))[0] == ("2", "3", "1")


def test_a_name_with_a_dash_is_not_a_question(read):
    ballots = read("CS 1 - Logic,CS 2 - Data,Art\n1,2,3\n3,1,2\n")
    assert ballots.names == ("CS 1 - Logic", "CS 2 - Data", "Art")


def test_a_good_that_nobody_ranked_is_kept(read):
    assert read("A,B,C\n1,,2\n2,,1\n").names == ("A", "B", "C")


TIED_GRID = "Rank [A],Rank [B],Rank [C],Pets,Siblings\n2,1,2,1,2\n1,1,2,2,1\n1,2,1,1,2\n"
TWO_GRIDS = "Fall [A],Fall [B],Spring [A],Spring [B]\n1,2,2,1\n1,,2,1\n"


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        (TWO_GRIDS, "--columns 1-2.*\n.*--columns 3-4", {"columns": "Spring"}, "BA"),
        (TIED_GRID, "most ties", {"columns": "Rank", "count_column": "none"}, "B"),
        (TWO_GRIDS, "ambiguous", {"columns": "C:D"}, "BA"),
        ("x,y\nB,A\nA,B\n", "found no rankings", {"columns": "y,x"}, "AB"),
        ("Option 1,Option 2\n2,1\n1,2\n", "ranks or the numbers", {"layout": "names"}, "21"),
        ("1st choice,2nd choice,Backup\nA,B,C\nC,A,B\nB,C,A\n", "'Backup'", {"columns": "1-3"}, "ABC"),
        ("1st choice,3rd choice,x\nA,B,\n", "a rank has no column", {"columns": "1-2"}, "AB"),
        (
            "A,B,Cohort\n1,2,1\n2,1,1\n1,2,2\n2,1,2\n",
            "'Cohort'",
            {"columns": "A,B", "count_column": "none"},
            "AB",
        ),
        ("A,B,C,D\n1,2,4,4\n4,4,4,1\n3,3,1,1\n", "ratings", {"columns": "1-4"}, "AB"),
        ("A,B,Status\n2,3,1\n1,3,2\n", "'Status'|not a rank", {"columns": "1-3"}, ["Status", "A", "B"]),
        ("A,B,C\n1,2,0\n2,1,3\n", "line 2: '0' under 'C'", {"unranked": "0"}, "AB"),
        ("A,B,C\n1,2,no\n2,1,no\n1,2,no\n3,2,1\n", "line 2: 'no'", {"unranked": "No"}, "AB"),
        ("id,Days\n1,B;A;\n2,B;\n3,B;A;\n", "ticked boxes", {"columns": 2}, "BA"),
        ("rank1,rank2,Weight\nA,B,2\nB,A,3\n", "--count-column 3", {"count_column": "none"}, "AB"),
        ('rank1,rank2\n"A, B",\nA,B\n', "line 2: .*several goods", {"layout": "names"}, ["A, B"]),
        ("rank1,rank2\nA,#N/A\nB,A\n", "line 2: .*spreadsheet error", {"unranked": "#N/A"}, "A"),
        ("Rate (1 = worst) [A],Rate (1 = worst) [B]\n1,2\n2,1\n", "1 = worst", {"layout": "ranks"}, "AB"),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(read, text, message, options, first):
    with pytest.raises(InputError, match=message):
        read(text)
    assert named(read(text, **options))[0] == tuple(first)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (NAMES.replace("a,Art", "a,Art, Design"), {}, "line 2: 6 cells under 5"),
        (NAMES.replace("b,Music", 'b,"Music'), {}, "line 3: a quote is unclosed"),
        (NAMES + "Exported by the registry on Monday\n", {}, "line 7: .*remark"),
        (RANKS.replace("4,,,1", "4,,,7"), {}, "line 5: '7' under 'Music'"),
        (RANKS.replace("4,,,1", "4,,,1.5"), {}, "line 5: '1.5' under 'Music'"),
        (RANKS.replace("Café", "ART"), {}, "both called"),
        (with_column(NAMES, "Count", ["1", "1.000", "1", "1", "1"]), {}, "line 3: a count"),
        (with_column(NAMES, "Count", ["1", "", "1", "1", "1"]), {}, "line 3: a count"),
        ("student,course\na,Art\na,Music\nb,Art\n", {}, "found no rankings"),
        ("Course,Ann,Bo,Cy,Di\nArt,1,2,1,2\nMusic,2,1,2,1\n", {}, "--transpose"),
        ("Course,Ann,Bo,Cy\nArt,1,2,3\nMusic,2,3,1\nLaw,3,1,2\n", {}, "--transpose"),
        (
            "Survey,spring\nx,y\nA,B\nB,A\n",
            {"columns": "1-2", "header": True},
            "line 2: .*may hold the headings",
        ),
        ("A,B,C\nmaybe,never,maybe\n1,2,never\n2,maybe,1\n", {}, "line 2: 'maybe' under 'A'"),
        (NAMES, {"columns": "3-9"}, "the columns are 1 to 5"),
        (NAMES, {"columns": "Fourth"}, "no column has the heading"),
        (NAMES.split("\n")[0], {}, "no ballots"),
    ],
)
def test_tables_that_would_be_misread_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_word_that_is_read_as_no_choice_is_named(read):
    assert read("rank1,rank2\nA,None\nB,A\n").notices == ("Cells read as no choice: 'None'.",)


def test_a_second_submission_gets_a_notice_and_an_agent_can_be_found(read):
    ballots = read(NAMES.replace(",e,", ",b,"))
    assert "lines 3 and 6" in ballots.notices[-1]
    assert ballots.locate(3).startswith("line 4 of ") and ballots.locate(3).endswith("ballots.csv (c)")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell.isdigit() else cell or None for cell in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("text", [NAMES, RANKS, LISTS, "Survey\n\n" + RANKS])
def test_workbooks(read, text):
    ballots = read(workbook(Notes="Read me first", Data=text), "a.xlsx")
    assert named(ballots) == EXPECTED
    assert "'Notes'" in ballots.notices[-1]


def test_a_workbook_with_two_sheets_of_ballots_needs_a_choice(read):
    data = workbook(Fall="A,B\n1,2\n", Spring=RANKS)
    with pytest.raises(InputError, match="--sheet: 'Fall', 'Spring'"):
        read(data, "a.xlsx")
    assert named(read(data, "a.xlsx", sheet="spring")) == EXPECTED


def test_a_formula_without_a_value_is_not_an_empty_cell(read):
    with pytest.raises(InputError, match="row 5: column 3 holds a formula"):
        read(workbook(Data=NAMES.replace("d,Music", "d,=C3")), "a.xlsx")


def test_a_workbook_that_unpacks_to_too_much_is_refused(read, monkeypatch):
    monkeypatch.setattr("auditor.ballots.formats.xlsx.MAX_BYTES", 1 << 20)
    data = io.BytesIO(workbook(Data=NAMES))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * (2 << 20))
    with pytest.raises(InputError, match="larger than the limit"):
        read(data.getvalue(), "a.xlsx")
