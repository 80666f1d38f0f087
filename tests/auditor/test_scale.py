"""Many processes, a real Dask cluster on loopback, and checkpoints."""

import json
import multiprocessing
import os
import subprocess
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import psutil
import pytest
from distributed import LocalCluster
from tblib import pickling_support

from auditor import InputError, audit, load_mechanism
from auditor.plugins.trust.fingerprint import fingerprint
from auditor.runtime import pool
from tests.conftest import COMMAND

CELL = {"g": 4, "n": "3..4", "t": 2, "u": 3, "count": True}
ARGUMENTS = ["-g", "4", "-n", "3..4", "-t", "2", "-u", "3", "--count", "--json"]

# On one profile of the third shard of n = 4, it says where it is and waits while the file `hold` exists.
PLUGIN = """
import os, time
from helper_of_mine import choose

def rule(problem):
    if problem.n == 4 and problem.count((3, 1, 2, 4)) == 1 and problem.count((4, 1, 3, 2)) == 3:
        while os.path.exists({hold!r}):
            with open({hold!r} + ".draft", "w") as file:
                file.write(f"{{os.getpid()}} {{os.getppid()}}")
            os.replace({hold!r} + ".draft", {hold!r} + ".pids")
            time.sleep(0.05)
    return choose(problem)
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "helper_of_mine.py").write_text(
        "def choose(problem):\n    return next(problem.stable_menus())\n"
    )
    (tmp_path / "mine.py").write_text(PLUGIN.format(hold=str(tmp_path / "hold")))
    return tmp_path / "mine.py"


def outcome(results):
    return [(each["verdict"], each["witness"], each["profiles"], each["violations"]) for each in results]


def untrusted(expected):
    """The same outcome for the plugin above, which looks at a file and so gets no `holds`."""
    return [
        ("violated", {**witness, "minimal": False}, *counts) if witness else ("inconclusive", None, *counts)
        for _, witness, *counts in expected
    ]


@pytest.fixture(scope="module")
def expected():
    return outcome(audit("smallest-stable", **CELL).to_json()["results"])


def start_and_hold(plugin, *options):
    """Start an audit, and give it with the (pid, parent's pid) of the call that is being held up."""
    (plugin.parent / "hold").touch()
    command = [*COMMAND, "audit", plugin.name, *ARGUMENTS, "--call-timeout", "120", *options]
    process = subprocess.Popen(command, cwd=plugin.parent, stdout=subprocess.PIPE)
    while not (plugin.parent / "hold.pids").exists():
        assert process.poll() is None
        time.sleep(0.05)
    return process, [int(pid) for pid in (plugin.parent / "hold.pids").read_text().split()]


@pytest.mark.slow
def test_the_number_of_processes_changes_nothing(expected, monkeypatch):
    monkeypatch.setattr(pool, "ALONE_SECONDS", 0)
    assert outcome(audit("smallest-stable", jobs=3, **CELL).to_json()["results"]) == expected
    first = [audit("greedy", g=4, n="1..5", t=2, u="3..4", jobs=jobs).results for jobs in (1, 2)]
    assert first[0] == first[1]


@pytest.mark.slow
def test_any_executor_will_do_even_for_a_closure(expected):
    inner = load_mechanism("smallest-stable")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert outcome(audit(lambda p: inner(p), executor=executor, **CELL).to_json()["results"]) == expected
        failure = audit(lambda p: os._exit(0), executor=executor, **CELL).results[0].failure
    assert (failure.kind, failure.case.profile.n) == ("exited", 3)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(plugin, expected):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster:
        process, (_, worker) = start_and_hold(plugin, "--scheduler", cluster.scheduler_address)
        assert worker in [nanny.pid for nanny in cluster.workers.values()]
        psutil.Process(worker).kill()
        (plugin.parent / "hold").unlink()
        assert outcome(json.loads(process.communicate(timeout=240)[0])["results"]) == untrusted(expected)


def test_a_checkpoint_survives_kill_9(cli, plugin, expected):
    process, (sandbox, _) = start_and_hold(plugin, "--checkpoint", "saved")
    orphan = psutil.Process(sandbox)
    process.kill()
    process.communicate()
    for _ in range(200):
        if not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE:
            break
        time.sleep(0.05)
    else:
        pytest.fail("the sandbox outlived its parent")
    (plugin.parent / "hold").unlink()
    files = sorted((plugin.parent / "saved").iterdir())
    assert [json.loads(file.read_text())["schema"] for file in files] == [1] * 4
    results = cli("audit", plugin.name, *ARGUMENTS, "--checkpoint", "saved", "--jobs", 2).json["results"]
    assert outcome(results) == untrusted(expected)
    assert "3 shards came from the checkpoint." in results[0]["notes"]

    (plugin.parent / "helper_of_mine.py").write_text("def choose(problem):\n    return {1}\n")
    refused = cli("audit", plugin.name, *ARGUMENTS, "--checkpoint", "saved")
    assert (refused.code, "differs in mechanism code" in refused.err) == (2, True)


@pytest.mark.slow
def test_a_damaged_shard_is_done_again_and_another_scope_is_refused(tmp_path, expected):
    audit("smallest-stable", checkpoint=tmp_path, **CELL)
    one, other, third, *rest = sorted(tmp_path.glob("shard-*"))
    one.write_text(other.read_text())
    third.write_text(third.read_text()[:40])
    again = audit("smallest-stable", checkpoint=tmp_path, **CELL)
    assert outcome(again.to_json()["results"]) == expected
    assert f"{len(rest) + 1} shards came from the checkpoint." in again.results[0].notes
    with pytest.raises(InputError, match="differs in scope"):
        audit("smallest-stable", checkpoint=tmp_path, **CELL | {"u": 4})
    with pytest.raises(InputError, match="differs in mechanism code"):
        audit("largest-stable", checkpoint=tmp_path, **CELL)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="has files but is no checkpoint"):
        audit("greedy", checkpoint=tmp_path, **CELL)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_fingerprint_sees_closures_defaults_and_objects():
    class Rule:
        def __init__(self, k):
            self.k = k

        def __call__(self, problem):
            return self.k

    def with_attribute(k):
        def rule(problem):
            return rule.k

        rule.k = k
        return rule

    makers = [
        with_attribute,
        lambda k: lambda problem: k,
        lambda k: lambda problem, k=k: k,
        Rule,
        lambda k: Rule(k).__call__,
    ]
    for make in makers:
        assert fingerprint(make({"a", 1})) == fingerprint(make({1, "a"})) != fingerprint(make({2, "a"}))


def test_a_failure_survives_dasks_way_of_pickling_exceptions():
    def rule(problem):
        raise ValueError(threading.Lock())

    pickling_support.install()
    assert audit(rule, n=1, t=1, u=1).results[0].failure.kind == "raised"
