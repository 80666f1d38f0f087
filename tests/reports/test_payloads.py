"""The way from a result's values to JSON."""

from dataclasses import fields
from fractions import Fraction

import pytest

from auditor import Profile, Verdict
from auditor.commands.exists.result import SizeFailure
from auditor.commands.list.result import MechanismEntry, SpecEntry
from auditor.commands.reproduce.result import Difference
from auditor.commands.synthesize.result import Domain, Link, Step, Switch, Symmetry
from auditor.engines.reduction.findings import Clash, Election
from auditor_reports.payloads import present, to_data


def test_values_become_plain_json():
    data = to_data(
        {
            "verdict": Verdict.HOLDS,
            "menus": (frozenset({9, 1}), frozenset()),
            "ratio": Fraction(23, 11),
            "runs": [{"profile": Profile([((2, 1), 3)]), "seconds": 0.12345, "share": 0.12345}],
        }
    )
    assert data == {
        "verdict": "holds",
        "menus": [[1, 9], []],
        "ratio": "23/11",
        "runs": [{"profile": [{"ranking": [2, 1], "count": 3}], "seconds": 0.123, "share": 0.12345}],
    }
    assert type(data["verdict"]) is str


def test_zero_and_false_are_not_left_out():
    data = {"violations": 0, "screened": False, "reason": "", "notes": (), "covered": None}
    assert list(present(data)) == ["violations", "screened"]


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        (SizeFailure, "size menus starved contested cause closest fault"),
        (MechanismEntry, "name summary goods region preferences"),
        (SpecEntry, "name summary formula instance"),
        (Election, "profile winner"),
        (Difference, "printed computed effect in_statement example"),
        (Domain, "free truncated longest"),
        (Step, "link profile given ruled_out left liars"),
        (Clash, "before after"),
        (Link, "first second switches relabelling"),
        (Switch, "agent first second"),
        (Symmetry, "profile menu relabellings"),
    ],
)
def test_fields_that_are_public_keys_keep_their_names(kind, keys):
    assert [field.name for field in fields(kind)] == keys.split()
