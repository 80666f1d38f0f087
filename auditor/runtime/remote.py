"""Running a shard on an executor of the user's, such as a Dask cluster."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import TypeVar

from auditor.model.errors import AuditorError, InputError
from auditor.model.usercode import describe
from auditor.runtime import overwriting
from auditor.runtime.budget import INTERRUPTED, Budget, Undecided
from auditor.runtime.sandbox import Sandbox

T = TypeVar("T")

IN_FLIGHT = 64
CONNECT_SECONDS = 10


def run(
    task: Callable[..., T], packed: bytes, seconds: float, call_seconds: float, outputs: overwriting.AtRisk
) -> T | AuditorError:
    """On a worker: run one shard in a sandbox, so that a plugin cannot take the worker down.

    `outputs` are the files that the run will replace, and that the shard therefore must not read.
    """

    from auditor.runtime.carrying import unpack

    def work() -> T:
        return task(*unpack(packed))

    try:
        # A new interpreter for each shard would be slow, and an executor's other threads only wait.
        sandbox = Sandbox(work, while_waiting=_cancellation(), prefer_fork=True)
        with overwriting.watching_for(outputs), sandbox:
            return sandbox.run(Budget(time.monotonic() + seconds, call_seconds), work)
    except AuditorError as error:
        return error


def _cancellation() -> Callable[[], None]:
    """A function that raises `Undecided` once the Dask task that this thread runs is no longer wanted.

    Dask cannot stop a running task. It only marks the task as cancelled on its worker, when the client
    cancels it or goes away, so the task has to look for the mark.
    """
    try:
        worker = sys.modules["distributed"].get_worker()
        state = worker.state.tasks[worker.get_current_task()]
    except (KeyError, ValueError, AttributeError):
        return lambda: None  # This is some other kind of executor.

    def check() -> None:
        if state.state == "cancelled":
            raise Undecided(INTERRUPTED)

    return check


@contextlib.contextmanager
def cluster(address: str, budget: Budget) -> Iterator[tuple[Executor, int]]:
    """The executor of an existing Dask cluster, and how many shards to keep in flight on it."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'running shards elsewhere needs the dask extra: install the project with "[dask]"'
        ) from None
    try:
        client = Client(address, timeout=min(CONNECT_SECONDS, budget.left), set_as_default=False)
    except Exception as error:
        budget.check()
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {describe(error)}") from None
    with client:
        yield client.get_executor(pure=False), max(IN_FLIGHT, 2 * sum(client.nthreads().values()))
