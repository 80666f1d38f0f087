"""Every report about a file of ballots shows what was understood of it."""

import pytest

from auditor import audit, read_ballots, solve
from auditor_reports.understood import understood

TEXT = "id,Art,<b>Law</b>,Music\na,1,2,\nb,2,3,1\nc,1,,\nd,,,\n"
REPORTS = {
    "audit": lambda path: audit("greedy", profile=path, t=1, u=2, specs=["stability"]),
    "solve": lambda path: solve(path, t=1, u=2),
}


@pytest.mark.parametrize("command", REPORTS)
def test_reports_show_the_goods_and_one_row(tmp_path, command):
    (path := tmp_path / "a.csv").write_text(TEXT)
    result = REPORTS[command](path)
    assert result.to_json()["understood"] == {
        "first_choices": {"Art": 2, "Music": 1, "<b>Law</b>": 0},
        "example": {
            "place": "line 3",
            "written": ["Art: 2", "<b>Law</b>: 3", "Music: 1"],
            "ranking": ["Music", "Art", "<b>Law</b>"],
        },
    }
    page = result.to_html()
    assert "Line 3 of the file" in page and "1st: Music" in page and "<b>Law" not in page


def test_a_long_list_of_goods_keeps_its_rarest(tmp_path):
    (path := tmp_path / "a.txt").write_text("".join(f"{100 - j}: Course {j}\n" for j in range(50)))
    rows = list(understood(read_ballots(path)))[2].rows
    assert rows[0] == ("Course 0", "100") and rows[-1] == ("Course 49", "51")
    assert rows[20] == ("(10 other goods)", str(sum(range(71, 81))))
