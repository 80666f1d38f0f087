"""Whatever a parser is given, it returns sound ballots or raises InputError. Inputs are damaged samples."""

import contextlib
import csv
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auditor import InputError, read_ballots
from auditor.ballots.formats import all_formats
from tests.auditor.ballots.samples import FILES, NAMES
from tests.auditor.ballots.test_kinds import CASES
from tests.auditor.ballots.test_surveys import SURVEYS
from tests.auditor.ballots.test_tables import workbook

PATHS = sorted([*CASES.glob("[rs]*"), *SURVEYS.glob("f*")])
TEXTS = FILES | {path.name: path.read_text(encoding="utf-8") for path in PATHS if path.suffix != ".xlsx"}
SAMPLES = {
    "abif": ("r03", "s02", "s03", "f11"),
    "blt": ("r01", "r08", "f15"),
    "csv": tuple(name for name in TEXTS if name.endswith(".csv")),
    "json": ("profile", "r14"),
    "lines": ("lines", "s11", "s12", "f02"),
    "pabulib": ("r02", "f13"),
    "preflib": ("new", "f14"),
    "preflib-old": ("old",),
    "spaces": ("r06",),
    "xlsx": ("names", "r01", "r04", "s10"),
}
PIECES = [
    *',;\t\n "=>~|/:#-[]{}()019²٣\0',
    "",
    "\n0\n",
    "9" * 5000,
    "ov",
    "Total",
    "null",
    "\\ud800",
    "1e999",
]
OPTIONS = [
    *[{}] * 6,
    *({"layout": layout} for layout in ("names", "ranks", "list", "long", "marks")),
    *({"header": False}, {"transpose": True}, {"highest_first": True}, {"tie_mark": "/"}),
    *({"columns": "1-3"}, {"columns": "1-3", "layout": "long"}, {"count_column": 1}),
    *({"repeats": "latest"}, {"repeats": "first", "id_column": 1}, {"keep": "Art, Craft and Design"}),
]


def damage(text, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randint(0, len(text))
        end = start + chance.choice([0, 0, 1, 1, 3, 20, 200, len(text)])
        text = text[:start] + chance.choice(PIECES) + text[end:]
    return text


def damaged_file(kind, chance):
    text = chance.choice([text for name, text in TEXTS.items() if name.startswith(SAMPLES[kind])])
    if kind != "xlsx":
        return damage(text, chance).encode()
    if chance.random() < 0.7:
        with contextlib.suppress(csv.Error, ValueError):
            return workbook(Data=damage(text, chance).replace("\0", ""))
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(Data=NAMES))) as whole, zipfile.ZipFile(data, "w") as copy:
        for name in whole.namelist():
            part = whole.read(name).decode()
            copy.writestr(name, damage(part, chance) if "sheet1" in name else part)
    return data.getvalue()


def test_every_format_has_samples():
    assert {each.name for each in all_formats()} == set(SAMPLES)


@pytest.mark.parametrize("order", ["1,2,", "1,,2", "{1,},2", "1,{2"])
def test_an_order_that_breaks_off_is_refused(tmp_path, order):
    (path := tmp_path / "old.soi").write_text(f"2\n1,Art\n2,Music\n1,1,1\n1,{order}\n")
    with pytest.raises(InputError, match="cannot read the order"):
        read_ballots(path)


@pytest.mark.parametrize("kind", SAMPLES)
def test_no_input_gives_a_traceback(tmp_path, kind):
    path = tmp_path / "ballots"

    @settings(max_examples={"csv": 250, "xlsx": 25}.get(kind, 50))
    @given(st.randoms(use_true_random=True))
    def check(chance):
        path.write_bytes(damaged_file(kind, chance))
        options = chance.choice(OPTIONS) if kind in ("csv", "xlsx", "spaces") else {}
        try:
            ballots = read_ballots(path, format=chance.choice([kind, None]), **options)
        except InputError:
            return
        assert ballots.profile.validated(ballots.g) == ballots.profile
        assert len(ballots.first_choices) == ballots.g

    check()
