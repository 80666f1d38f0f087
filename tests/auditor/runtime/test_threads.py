"""A web server or a pool of threads may call the library."""

import importlib
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from auditor import load_mechanism, solve
from auditor.runtime import overwriting
from auditor.runtime.budget import Budget
from auditor.runtime.process import start_method
from auditor.runtime.sandbox import isolated

CYCLE = [(1, 2, 3), (2, 3, 1), (3, 1, 2)]
forking = pytest.mark.skipif(start_method() != "fork", reason="workers are never forked here")


def is_forked():
    return isolated(Budget.of(60), lambda: "pytest" in sys.modules)


@forking
def test_a_worker_does_not_inherit_another_threads_import(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(0.3)\nVALUE = 7\n")
    monkeypatch.syspath_prepend(tmp_path)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(importlib.import_module, "slow_to_import")
        while "slow_to_import" not in sys.modules:
            time.sleep(0.001)
        assert isolated(Budget.of(20), lambda: importlib.import_module("slow_to_import").VALUE) == 7


@forking
def test_workers_are_spawned_while_threads_share_the_library():
    inside, done = threading.Event(), threading.Event()

    def pause(_):
        inside.set()
        done.wait()

    with ThreadPoolExecutor(2) as pool:
        solving = pool.submit(solve, CYCLE, t=2, progress=pause)
        try:
            assert inside.wait(60)
            in_a_thread = pool.submit(is_forked)
            assert not is_forked() and not in_a_thread.result()
        finally:
            done.set()
        assert solving.result().answers[0].u == 3
        assert is_forked(), "idle threads do no harm"
        lock = threading.Lock()  # It cannot be sent to a spawned worker.
        assert pool.submit(isolated, Budget(), lambda: lock and os.getppid()).result() == os.getpid()


@pytest.mark.slow
def test_one_threads_refusal_to_overwrite_does_not_stop_another(tmp_path):
    (output := tmp_path / "report").write_text("old")
    with pytest.raises(overwriting.WouldOverwrite), overwriting.protecting_inputs(output):
        output.read_text()
        with ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(overwriting.check).exception()
    assert outcome is None


def test_plugins_that_load_at_once_leave_the_process_as_it_was(tmp_path):
    files = [tmp_path / f"slow{k}.py" for k in (1, 2)]
    for k, file in enumerate(files, 1):
        file.write_text(f"import time\ntime.sleep({k / 10})\ndef rule(problem):\n    return set()\n")
    before = sys.stdout, os._exit
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(load_mechanism, map(str, files)))
    assert (sys.stdout, os._exit) == before
