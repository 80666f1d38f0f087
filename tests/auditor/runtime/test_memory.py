import subprocess
import sys
import time

import pytest

from auditor import InputError, audit
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.pool import Pool, Workers
from auditor.runtime.process import start_method
from auditor.runtime.sandbox import isolated

MB = 1 << 20
KEPT = []
HOG = "import time; held = b'x' * (300 << 20); time.sleep(60)"


@pytest.fixture(autouse=True)
def a_small_limit(monkeypatch):
    monkeypatch.setenv("AUDITOR_MEMORY_GB", "0.25")


def hold(megabytes, seconds):
    KEPT.append(b"x" * (megabytes * MB))
    time.sleep(seconds)
    return len(KEPT[-1]) // MB


def test_past_the_limit_the_verdict_is_inconclusive():
    def greedy_for_memory(problem):
        return {hold(300, 60)}

    result = audit(greedy_for_memory, g=1, n=1, t=1, u=1, specs="stability", engine="exhaustive")
    (only,) = result.results
    assert only.verdict == "inconclusive" and "memory limit of 0.25 GB was reached" in only.reason


def test_what_a_worker_starts_counts_too():
    with pytest.raises(Undecided, match="AUDITOR_MEMORY_GB"):
        isolated(Budget.of(60), lambda: subprocess.run([sys.executable, "-c", HOG]))


def test_the_workers_share_the_limit_and_the_largest_is_stopped():
    with Pool(Workers(2), Budget.of(60)) as pool:
        outcomes = dict(pool.unordered(hold, [(50, 1), (220, 60)]))
    assert outcomes[0] == 50 and "memory limit" in str(outcomes[1])


@pytest.mark.skipif(start_method() != "fork", reason="only a forked worker shares its parent's memory")
def test_the_callers_own_data_does_not_count():
    data = b"x" * (300 * MB)
    assert isolated(Budget(), lambda: hold(20, 0.5) + len(data) // MB) == 320


@pytest.mark.parametrize("text", ["0", "-1", "lots", "nan"])
def test_a_bad_limit_is_refused(text, monkeypatch):
    monkeypatch.setenv("AUDITOR_MEMORY_GB", text)
    with pytest.raises(InputError, match="positive number of gigabytes"):
        isolated(Budget(), int)
