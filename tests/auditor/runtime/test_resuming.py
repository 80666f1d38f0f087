"""Every long job goes on from a checkpoint that was cut short, however its workers start."""

import json
import sys

import pytest

from auditor import audit, exists, synthesize
from auditor.runtime.checkpoint import Checkpoint

METHODS = ["fork", "spawn"] if sys.platform == "linux" else ["spawn"]


def drop_a_shard(folder):
    *kept, last = sorted(folder.glob("shard-*.json"))
    last.unlink()
    assert kept


def reopen_a_cube(folder):
    store = Checkpoint.open(folder, json.loads((folder / "checkpoint.json").read_text())["identity"])
    store.put("above-2-1", store.get("above-2-1") | {"open": ["0"], "closed": 1})


JOBS = {
    "audit": (
        audit,
        {"mechanism": "greedy", "n": "1..2", "t": 1, "u": 1, "engine": "exhaustive"},
        drop_a_shard,
    ),
    "synthesize": (synthesize, {"n": "1..2", "t": 1, "u": 1}, drop_a_shard),
    "exists": (exists, {"g": 4}, reopen_a_cube),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("job", JOBS)
def test_a_job_resumes(job, method, tmp_path, monkeypatch):
    run, options, cut_short = JOBS[job]
    options = {"g": 2, "checkpoint": tmp_path, **options}
    whole = run(**options)
    stored = sorted(tmp_path.iterdir())
    cut_short(tmp_path)
    monkeypatch.setenv("AUDITOR_START_METHOD", method)
    resumed = run(**options, jobs=2)
    assert resumed.exit_code == whole.exit_code == 0 and sorted(tmp_path.iterdir()) == stored
    assert "from the checkpoint" in json.dumps(resumed.to_json())
