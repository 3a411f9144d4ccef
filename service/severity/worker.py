"""Runs power flow in a process of its own, with a time limit, and starts another when that one fails."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

from ingest.limits import DEFAULT_LIMITS, Limits
from riskmodels.errors import InputError
from riskmodels.severity.parameters import SeverityParameters
from riskmodels.severity.study import NetworkStudy
from service.severity.job import DEFAULT_SEVERITY, StudyRequest, check_snapshot, run_study

_Result = TypeVar("_Result")


class WorkerError(RuntimeError):
    """Power flow gave no answer, through no fault that was found in the snapshot. The next job starts afresh."""


class WorkerCrashedError(WorkerError):
    """The process died, the job failed, or the worker was closed."""


class WorkerOverrunError(WorkerError):
    """The job passed its time limit and was stopped."""


class SpawnedProcess(ProcessPoolExecutor):
    """One process that ends with its parent, and at once when it is shut down."""

    def __init__(self) -> None:
        # PowSyBl hangs in a forked process.
        super().__init__(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the process, as a solver in native code heeds nothing gentler."""
        for process in list((self._processes or {}).values()):
            process.kill()
        super().shutdown(wait=True, cancel_futures=cancel_futures)


class SeverityWorker:
    """Blocking calls that any thread may make. Studies take turns, and a check never waits for a study.

    `executor` makes the executor: at first use, and again after each crash or overrun.
    """

    def __init__(self, executor: Callable[[], Executor] = SpawnedProcess) -> None:
        self._main, self._spare = _Lane(executor), _Lane(executor)

    @property
    def restarts(self) -> int:
        """Count the crashes and overruns so far."""
        return self._main.failures + self._spare.failures

    def study(self, request: StudyRequest, on_partial: Callable[[NetworkStudy], None] | None = None) -> NetworkStudy:
        """Weigh the contingencies within the request's time limit, which starts when its turn comes.

        `on_partial` gets a study with the severities of `request.first` alone, before the rest are weighed.
        Raises InputError for a bad snapshot, and WorkerError for a crash or an overrun.
        """
        first = tuple(item for item in request.first if request.only is None or item in request.only)
        with self._main.turn:
            run = partial(
                self._main.run, name=request.name, started=time.monotonic(), limit_s=request.severity.time_limit_s
            )
            if on_partial is None or not first:
                return run(partial(run_study, request))
            early = run(partial(run_study, replace(request, only=first)))
            on_partial(early)
            ids = [contingency.id for contingency in (*request.contingencies, *early.equipment)]
            wanted = set(ids if request.only is None else request.only) - early.severities.keys()
            late = run(partial(run_study, replace(request, only=tuple(wanted))))
        found = {**early.severities, **late.severities}
        return replace(late, severities={item: found[item] for item in ids if item in found})

    def check(
        self,
        snapshot: bytes,
        name: str,
        severity: SeverityParameters = DEFAULT_SEVERITY,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        """Raise InputError if the snapshot does not parse or solve. During a study, a second process does this."""
        lane = self._main if self._main.turn.acquire(blocking=False) else self._spare
        if lane is self._spare:
            lane.turn.acquire()
        try:
            job = partial(check_snapshot, snapshot, name, severity, limits)
            lane.run(job, name, time.monotonic(), severity.time_limit_s)
        finally:
            if lane is self._spare:
                lane.stop()
            lane.turn.release()

    def close(self) -> None:
        """End the processes now. A call in progress, and any later one, raises WorkerCrashedError."""
        for lane in (self._main, self._spare):
            lane.stop(for_good=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Lane:
    """An executor that is made when needed and thrown away when it fails."""

    def __init__(self, make: Callable[[], Executor]) -> None:
        self.turn = threading.Lock()
        self.failures = 0
        self._make = make
        self._state = threading.Lock()
        self._executor: Executor | None = None
        self._closed = False

    def run(self, job: Callable[[], _Result], name: str, started: float, limit_s: float) -> _Result:
        """Run a job until `limit_s` after `started`, which is on the monotonic clock."""
        try:
            return self._submit(job).result(max(started + limit_s - time.monotonic(), 0))
        except (InputError, WorkerError):
            raise
        except TimeoutError:
            self._fail()
            raise WorkerOverrunError(
                f"{name}: power flow passed its time limit of {limit_s:g} s and was stopped. "
                "Raise time_limit_s under [severity], or shorten the lists under [lists]."
            ) from None
        except (BrokenExecutor, CancelledError) as error:
            self._fail()
            cause = "was shut down" if self._closed else "died. Check that the machine has memory to spare"
            raise WorkerCrashedError(f"{name}: the power-flow process {cause}.") from error
        except Exception as error:
            self._fail()
            raise WorkerCrashedError(f"{name}: power flow failed ({type(error).__name__}: {error}).") from error

    def stop(self, *, for_good: bool = False) -> None:
        with self._state:
            self._closed |= for_good
            self._discard()

    def _submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        with self._state:
            if self._closed:
                raise WorkerCrashedError("The power-flow worker is shut down.")
            if self._executor is not None:
                try:
                    return self._executor.submit(job)
                except BrokenExecutor:  # it died while idle, which need not cost this job
                    self.failures += 1
                    self._discard()
            self._executor = self._make()
            return self._executor.submit(job)

    def _fail(self) -> None:
        self.failures += not self._closed
        self.stop()

    def _discard(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(wait=False, cancel_futures=True)


def _follow_parent() -> None:
    """In the worker: leave Ctrl-C to the parent, and exit when the parent is gone, however it ended."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_after_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()
