"""Files as users have saved them. Every later release must open them whole."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from auditor import audit, exists, read_ballots, replay, synthesize

STORED = Path(__file__).parent / "stored" / "format-1"


@pytest.mark.parametrize(
    ("name", "witnesses"), [("audit.json", 3), ("comparison.json", 8), ("reduce.json", 1), ("exists.json", 1)]
)
def test_reports_replay(name, witnesses):
    assert [(each.stands, each.changed) for each in replay(STORED / name).replays] == [
        (True, False)
    ] * witnesses


def test_a_report_and_a_table_open_without_the_file_of_their_domain():
    assert [(each.stands, each.changed) for each in replay(STORED / "listed-audit.json").replays] == [
        (True, False)
    ]
    result = audit(STORED / "listed-table.json")
    assert (result.exit_code, result["stability"].profiles) == (0, 20)


def test_a_witness_reads_as_ballots():
    assert read_ballots(STORED / "exists.json").n == 3


def test_witnesses_against_relations_replay():
    assert [(each.stands, each.changed) for each in replay(STORED / "relations.json").replays] == [
        (True, False)
    ] * 2


def test_a_table_for_several_sizes_is_a_mechanism():
    result = audit(STORED / "sizes-table.json", specs=["stability", "reinforcement"])
    assert (result.exit_code, result["stability"].profiles) == (0, 9)


def test_a_table_is_a_mechanism():
    result = audit(STORED / "table.json")
    assert (result.exit_code, result["stability"].profiles) == (0, 21)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a checkpoint is tied to its version of Python")
def test_a_checkpoint_of_an_audit_resumes(tmp_path):
    shutil.copytree(STORED / "audit-checkpoint", tmp_path / "saved")
    result = audit(STORED / "plugin.py", n="1..2", t=1, u=1, checkpoint=tmp_path / "saved")
    assert result["stability"].notes == ("2 shards came from the checkpoint.",)


def test_a_checkpoint_of_a_search_for_existence_resumes(tmp_path):
    result = exists(g=6, checkpoint=shutil.copytree(STORED / "exists-checkpoint", tmp_path / "saved"))
    assert (result.verdict, result.notices) == ("holds", ("The search went on from the checkpoint.",))


def test_a_checkpoint_of_a_map_resumes(tmp_path):
    saved = shutil.copytree(STORED / "map-checkpoint", tmp_path / "saved")
    before = {path: (path.stat().st_ino, json.loads(path.read_text())) for path in saved.iterdir()}
    result = synthesize(g=2, preferences="truncated", n="1..2", t=2, u=2, checkpoint=saved)
    assert [str(cell.verdict) for cell in result.results] == ["possible", "impossible"]
    assert {path: (path.stat().st_ino, json.loads(path.read_text())) for path in saved.iterdir()} == before


def test_the_witness_of_a_rate_replays():
    assert [(each.stands, each.changed) for each in replay(STORED / "rate.json").replays] == [(True, False)]
