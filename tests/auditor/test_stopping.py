"""`--timeout` bounds the whole command, and a run that stops leaves nothing on the cluster."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import LocalCluster

from auditor import compare
from auditor.runtime.budget import Budget, CommandLimit, share_of
from tests.auditor.test_scale import plugin, start_and_hold  # noqa: F401
from tests.conftest import posix_only

STUBBORN = """
import time
while True:
    try:
        time.sleep(1000)
    except BaseException:
        pass
"""


@pytest.mark.slow
def test_input_that_never_finishes_loading_is_cut_off(cli, tmp_path):
    (tmp_path / "stubborn.py").write_text(STUBBORN)
    (tmp_path / "busy.py").write_text("while True:\n    pass\n")
    commands = [
        "audit stubborn.py",
        "reduce busy.py -g 3 -t 2",
        "synthesize -g 2 -n 2 -t 1 -u 1 --spec busy.py",
    ]
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "endless.txt")
        commands += ["solve endless.txt -t 1 -u 1", "replay endless.txt"]

    def outcome(command):
        run = cli(*command.split(), "--timeout", 0.5, "--json")
        return command, run.code, "the time limit was reached" in run.json["error"]

    with ThreadPoolExecutor(len(commands)) as together:  # Each of them only waits for the clock.
        assert list(together.map(outcome, commands)) == [(command, 3, True) for command in commands]


def test_a_plugins_thread_cannot_hold_up_the_exit(cli, tmp_path):
    (tmp_path / "lingers.py").write_text(
        "import threading\nthreading.Thread(target=threading.Event().wait).start()\nraise ValueError\n"
    )
    assert cli("audit", "lingers.py", "--timeout", 1).code in (2, 3)


def test_the_mechanisms_of_a_comparison_share_the_commands_limit():
    limit = CommandLimit.starting_now(900)
    assert Budget.of(limit).deadline == limit.deadline
    assert 200 < Budget.of(share_of(limit, 3)).left <= 300
    assert share_of(900, 3) == 900

    limit.deadline = time.monotonic()
    spent = compare(["greedy", "largest-stable"], g=2, n=2, t=1, u=1, specs="feasibility", timeout=limit)
    assert [each.results[0].verdict for each in spent.audits] == ["inconclusive"] * 2


@pytest.fixture(scope="module")
def cluster():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", silence_logs=50, **options
    ) as made:
        yield made


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_stops_its_shards_on_the_cluster(cluster, plugin, how):  # noqa: F811
    process, (shard, worker) = start_and_hold(plugin, "--scheduler", cluster.scheduler_address)
    process.send_signal(how)
    out, _ = process.communicate(timeout=60)
    if how == signal.SIGINT:
        assert b"stopped by Ctrl-C" in out
    for _ in range(600):  # Left alone, the shard would be held for two minutes.
        if not psutil.pid_exists(shard) and not cluster.scheduler.tasks:
            break
        time.sleep(0.05)
    assert (psutil.pid_exists(shard), cluster.scheduler.tasks) == (False, {})
    assert psutil.pid_exists(worker)
