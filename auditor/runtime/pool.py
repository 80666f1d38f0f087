"""Independent shards of work, on local processes or on any `concurrent.futures.Executor`.

    with Pool(Workers.of(jobs=2), budget, shared=(mechanism,)) as pool:
        for index, outcome in pool.unordered(task, [(mechanism, 1), (mechanism, 2)]):
            ...

`task` is a module-level function. Wherever a shard runs, it runs in a sandbox, and its outcome is
its value or the `AuditorError` that ended it. `OutOfTime` is raised once the whole budget is spent.
"""

import contextlib
import queue
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self, TypeVar

from auditor.model.errors import AuditorError, InputError, whole_number
from auditor.runtime import overwriting, remote
from auditor.runtime.budget import Budget, Undecided
from auditor.runtime.sandbox import Sandbox

T = TypeVar("T")
Arguments = tuple[Any, ...]

MAX_JOBS = 256
ALONE_SECONDS = 0.15


@dataclass(frozen=True)
class Workers:
    """Where shards run: in `jobs` local processes, on an executor, or on a Dask cluster."""

    jobs: int = 1
    executor: Executor | None = None
    scheduler: str | None = None

    @classmethod
    def of(
        cls, *, jobs: int = 1, executor: Executor | None = None, scheduler: str | None = None
    ) -> "Workers":
        if whole_number("jobs", jobs) > MAX_JOBS:
            raise InputError(f"jobs must be at most {MAX_JOBS}, got {jobs}")
        if (jobs > 1) + (executor is not None) + (scheduler is not None) > 1:
            raise InputError("give only one of jobs, executor and scheduler")
        return cls(jobs, executor, scheduler)

    @property
    def local(self) -> bool:
        return self.executor is None and self.scheduler is None


class Pool:
    """`shared` objects may be closures, as for a `Sandbox`. `sandbox` lends one that shares them.

    A local process starts only when a shard is waiting and all the others are busy.
    """

    def __init__(
        self,
        workers: Workers,
        budget: Budget,
        *,
        shared: Iterable[object] = (),
        sandbox: Sandbox | None = None,
    ) -> None:
        self._workers, self._budget = workers, budget
        self._exits = contextlib.ExitStack()
        shared = tuple(shared)
        self._first = sandbox or self._exits.enter_context(Sandbox(*shared))
        self._spares = [Sandbox(*shared) for _ in range(workers.jobs if workers.jobs > 1 else 0)]
        self._idle: queue.LifoQueue[Sandbox] = queue.LifoQueue()
        self._executor = workers.executor
        self._alone_until = time.monotonic() + ALONE_SECONDS
        self._width = 2 * workers.jobs if workers.local else remote.IN_FLIGHT

    def __enter__(self) -> Self:
        if self._workers.scheduler is not None:
            cluster = remote.cluster(self._workers.scheduler, self._budget)
            self._executor, self._width = self._exits.enter_context(cluster)
        elif self._spares:
            for sandbox in self._spares:
                self._idle.put(self._exits.enter_context(sandbox))
            self._executor = self._exits.enter_context(ThreadPoolExecutor(len(self._spares)))
        return self

    def __exit__(self, *_: object) -> None:
        for sandbox in self._spares:
            sandbox.cancel()
        self._exits.close()

    @property
    def printed(self) -> str:
        """The start of what the shards printed in the pool's own processes."""
        return "".join(sandbox.printed for sandbox in self._spares)

    def unordered(
        self,
        task: Callable[..., T],
        shards: Iterable[Arguments],
        *,
        seconds_each: float | None = None,
        start_alone: bool = False,
    ) -> Generator[tuple[int, T | AuditorError], None, None]:
        """(index, outcome) for each shard as it ends. `shards` is read lazily.

        `start_alone` suits short shards: a job that is over in a moment then starts no other process.
        """
        overwriting.check()
        waiting = enumerate(shards)
        budget = self._budget
        while self._executor is None or (
            start_alone and self._spares and time.monotonic() < self._alone_until
        ):
            if (shard := next(waiting, None)) is None:
                return
            yield shard[0], self._checked(_attempt(self._first, budget, seconds_each, task, shard[1]))
        running: dict[Future[T | AuditorError], int] = {}
        try:
            while True:
                for index, arguments in islice(waiting, self._width - len(running)):
                    running[self._submit(task, arguments, seconds_each)] = index
                if not running:
                    return
                done, _ = wait(running, min(0.25, budget.left), FIRST_COMPLETED)
                for future in sorted(done, key=running.__getitem__):
                    yield running.pop(future), self._checked(_outcome(future))
                if running:
                    budget.check()
        finally:
            for future in running:
                future.cancel()

    def ordered(
        self, task: Callable[..., T], shards: Iterable[Arguments], on_arrival: Callable[[T], None]
    ) -> Generator[T, None, None]:
        """The values in the order of the shards, so that nothing depends on the number of workers.

        A shard's error is raised in its turn. `on_arrival` sees each value as soon as it exists.
        """
        early: dict[int, T | AuditorError] = {}
        turn = 0
        with contextlib.closing(self.unordered(task, shards, start_alone=True)) as arrivals:
            for index, outcome in arrivals:
                if not isinstance(outcome, AuditorError):
                    on_arrival(outcome)
                early[index] = outcome
                while turn in early:
                    outcome = early.pop(turn)
                    if isinstance(outcome, AuditorError):
                        raise outcome
                    turn += 1
                    yield outcome

    def _checked(self, outcome: T | AuditorError) -> T | AuditorError:
        if isinstance(outcome, overwriting.WouldOverwrite):
            raise outcome  # At once, since the run may end well before this shard's turn.
        if isinstance(outcome, Undecided):
            self._budget.check()
        return outcome

    def _submit(
        self, task: Callable[..., T], arguments: Arguments, seconds: float | None
    ) -> Future[T | AuditorError]:
        assert self._executor is not None
        if self._workers.local:
            return self._executor.submit(copy_context().run, self._on_idle_sandbox, task, arguments, seconds)
        from auditor.runtime.carrying import pack

        limit = min(self._budget.left, seconds or self._budget.left)
        return self._executor.submit(
            remote.run, task, pack(arguments), limit, self._budget.call_seconds, overwriting.at_risk()
        )

    def _on_idle_sandbox(
        self, task: Callable[..., T], arguments: Arguments, seconds: float | None
    ) -> T | AuditorError:
        sandbox = self._idle.get()
        try:
            return _attempt(sandbox, self._budget, seconds, task, arguments)
        finally:
            self._idle.put(sandbox)


def _attempt(
    sandbox: Sandbox, budget: Budget, seconds: float | None, task: Callable[..., T], arguments: Arguments
) -> T | AuditorError:
    try:
        return sandbox.run(budget if seconds is None else budget.within(seconds), task, *arguments)
    except AuditorError as error:
        return error


def _outcome(future: Future[T | AuditorError]) -> T | AuditorError:
    try:
        return future.result()
    except Exception as error:
        return Undecided(f"the executor lost a shard ({type(error).__name__}: {error})")
