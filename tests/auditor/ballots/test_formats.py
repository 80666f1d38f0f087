import json
import unicodedata

import pytest

from auditor import InputError, read_ballots
from auditor.ballots.source import MAX_BYTES
from tests.auditor.ballots.samples import EXPECTED, FILES, JSON, LINES, NAMES, OLD_PREFLIB, PREFLIB, named

SAVED = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "two encodings": lambda text: text.encode().replace("é".encode(), b"\xe9", 1),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", " \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_ballots(read, name, saved):
    ballots = read(SAVED[saved](FILES[name]), name)
    assert (named(ballots), ballots.names) == (EXPECTED, ("Art", "Café", "Music"))


@pytest.mark.parametrize("name", [name for name in FILES if name != "profile.json"])
def test_a_title_is_passed_over_with_a_notice(read, name):
    ballots = read("Course survey, spring\n\n" + FILES[name], name)
    assert named(ballots) == EXPECTED
    assert any("line 1" in notice.lower() for notice in ballots.notices)


@pytest.mark.parametrize("name", FILES)
def test_the_format_is_found_without_a_suffix(read, name):
    assert named(read(FILES[name], "download")) == EXPECTED


def test_a_code_page_is_a_stated_guess_and_an_option(read):
    data = NAMES.replace("Café", "Łódź").encode("cp1250")
    assert "--encoding" in read(data).notices[0]
    assert "Łódź" in read(data, encoding="cp1250").names


def test_untidy_ballots_are_mended_and_counted(read):
    ballots = read("rank 1,rank 2,rank 3,count\nA,a,B,2\nundervote,B,A,3\nB,overvote,A,4\n,,,5\nA,B,,0\n")
    assert ballots.profile.runs == (((1, 2), 2), ((2, 1), 3), ((2,), 4), ((), 5))
    said = " ".join(ballots.notices)
    for part in ("2 ballots (line 2) with a repeated", "3 ballots (line 3) with a skipped", "'a' as 'A'"):
        assert part in said
    for part in ("4 ballots (line 4) cut at an overvote", "5 ballots (line 5) left blank", "count of 0"):
        assert part in said


def test_ties_are_cut_broken_or_refused(read):
    text = "1: A > B > C > D\n2: D > C = B > A\n"
    assert named(read(text, "a.txt"))[1] == ("D",)
    assert named(read(text, "a.txt", ties="break"))[1] == ("D", "B", "C", "A")
    with pytest.raises(InputError, match=r"line 2: .* tie"):
        read(text, "a.txt", ties="refuse")


def test_repeated_preflib_lines_add_up_and_names_hold_anything(read):
    ballots = read("# ALTERNATIVE NAME 1: a: b\n# ALTERNATIVE NAME 2: 7\n2: 1,2\n1: {1,2}\n3:1, 2\n", "a.toi")
    assert (ballots.names, ballots.profile.counts()) == (("a: b", "7"), {(1, 2): 5, (): 1})


def test_a_likely_slip_in_a_name_gets_a_notice(read):
    ballots = read("3: Economics > Art\n2: Art > Economics\n1: Ecnomics > Art\n", "a.txt")
    assert ballots.notices == ("'Ecnomics' (line 3) looks like 'Economics', but counts as another good.",)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.soi", PREFLIB.replace("VOTERS: 5", "VOTERS: 6"), "line 3: the header counts 6 voters"),
        ("a.soi", PREFLIB.replace("ORDERS: 5", "ORDERS: 4"), "line 4: the header counts 4 distinct"),
        ("a.soi", PREFLIB.replace("TIVES: 3", "TIVES: 4"), "line 2: the header counts 4 alternatives"),
        ("a.soi", PREFLIB.replace("1: 3,1", "1: 4,1"), "line 9: unknown alternative 4"),
        ("a.soi", PREFLIB.replace("1: 3,1", "1: 0,1"), "line 9: unknown alternative 0"),
        ("a.soi", PREFLIB.replace("1: 3,1", "1: 3 1"), "line 9: a comma is missing"),
        ("a.soi", PREFLIB.replace("1: 3,1", "1: {3,{1}}"), "line 9: cannot read"),
        ("a.soi", PREFLIB.replace("1: 3,1", "-1: 3,1"), "line 9: the count"),
        ("a.soi", PREFLIB.replace("NAME 3", "NAME 2"), "line 7: ALTERNATIVE NAME 2 was already"),
        ("a.soc", PREFLIB.replace("soi", "soc"), "line 9: the type soc ranks every"),
        ("a.cat", PREFLIB.replace("soi", "cat"), "holds no rankings"),
        ("a.soi", "1: 1,2\n", "line 1: no PrefLib header"),
        ("a.soi", OLD_PREFLIB.replace("5,5,5", "6,6,5"), "line 5: the header counts 6"),
        ("a.soi", OLD_PREFLIB.replace("2,Café \n", ""), "line 3: expected the name of alternative 2"),
        ("a.txt", LINES + "2: Art, Music\n", "line 6: 'Art, Music' looks like several"),
        ("a.txt", LINES + "2 Art > Music\n", "line 6: '2 Art' has text before"),
        ("a.txt", LINES + "Ann: Art > Music\n", "line 6: 'Ann: Art' has text before"),
        ("a.txt", LINES + "1,000: Art\n", "line 6: the count"),
        ("a.txt", LINES + "Art >> Music\n", "line 6: a name is missing"),
        ("a.txt", LINES + "Thanks to all\n", "line 6: 'Thanks to all' is no ballot"),
        ("a.txt", "3: 1,2,3\n2: 3,2,1\n", "line 1: '1,2,3' looks like several"),
        ("a.json", JSON.replace('"count"', '"cuont"'), "entry 1: an entry has"),
        ("a.json", JSON.replace('"count": 1', '"count": 1.5'), "entry 1: a count must be"),
        ("a.json", JSON.replace('"count": 1', '"count": 1, "count": 2'), "'count' twice"),
        ("a.json", JSON.replace("[3],", "[4],"), "entry 4: 4 is not a good"),
        ("a.json", JSON.replace("[3],", "[true],"), "entry 4: .* whole number"),
        ("a.json", JSON.replace('"schema": 1', '"schema": 2'), "reads schema 1"),
        ("a.json", JSON[:-5], "line 2: this is not valid JSON"),
        ("a.json", "[" * 100_000, "nesting is deeper"),
        ("a.json", '{"g": 1000000000000, "profile": [[1]]}', "more goods than the limit"),
        ("a.json", "[[1000000000000]]", "more goods than the limit"),
        ("a.soi", "# NUMBER ALTERNATIVES: 1000000000000\n1: 1\n", "more goods than the limit"),
        ("a.txt", f"{10**17}: Art > Music\n", "more agents than the limit"),
        ("a.txt", f"1: Art > {'x' * 501}\n", "limit of 500 characters"),
        ("a.csv", " \n", "empty"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not text"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        ("a.xlsx", b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_malformed_files_are_refused_with_place_and_cause(read, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(text, name)


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_ballots(tmp_path / "big.csv")


def test_an_option_that_would_do_nothing_is_refused(read):
    with pytest.raises(InputError, match="--columns does not apply"):
        read(PREFLIB, "a.soi", columns="2-3")


def test_witnesses_are_read_from_saved_reports(read):
    def witness(ranking):
        return {"g": 3, "t": 1, "u": 2, "profile": [{"ranking": ranking, "count": 2}]}

    exists = read(json.dumps({"schema": 1, "command": "exists", "witness": witness([2])}), "a.json")
    assert (exists.g, exists.profile.runs) == (3, (((2,), 2),))
    assert "t = 1 and u = 2" in exists.layout
    results = [{"spec": "a", "witness": witness([1])}, {"spec": "b", "witness": witness([3, 1])}]
    report = json.dumps({"schema": 1, "goods": ["x", "y", "z"], "results": results})
    with pytest.raises(InputError, match="--witness: a, b"):
        read(report, "a.json")
    assert named(read(report, "a.json", witness="b")) == [("z", "x")] * 2
