"""Builds parts of tables side by side, with a progress bar."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from service.tables.parts import Part


def build_parts(parts: Sequence[Part], executor: Executor | None = None) -> Iterator[tuple[Part, str]]:
    """Yield each part with the text of its file, as soon as it is ready.

    Induced parts go to the executor, by default a pool of spawned processes, so that the solver's memory is given
    back. Direct parts are quicker than starting a process, and are built here meanwhile.
    """
    slow = [part for part in parts if part.kind == "induced"]
    with ExitStack() as stack:
        futures = {}
        if slow:
            pool = executor or stack.enter_context(_process_pool(len(slow)))
            futures = {pool.submit(part.build): part for part in slow}
        for future in futures:
            stack.callback(future.cancel)
        columns = "Building flashover tables", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        progress = stack.enter_context(Progress(*columns, console=Console(stderr=True), redirect_stdout=False))
        task = progress.add_task("", total=len(parts))
        for part in parts:
            if part.kind == "direct":
                yield part, part.build()
                progress.advance(task)
        for future in as_completed(futures):
            yield futures[future], future.result()
            progress.advance(task)


def _process_pool(jobs: int) -> ProcessPoolExecutor:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ProcessPoolExecutor(min(jobs, cores), multiprocessing.get_context("spawn"))
