"""Builds parts of tables side by side, with a progress bar."""

import logging
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from riskmodels.errors import InputError
from service.logs import writes_json
from service.tables.parts import Part

log = logging.getLogger(__name__)


def build_parts(parts: Sequence[Part], executor: Executor | None = None) -> Iterator[tuple[Part, str]]:
    """Yield each part with the text of its file, as soon as it is ready.

    Every part goes to the executor, which is left running. Its workers need only this package: no files are shared.
    """
    with ExitStack() as stack:
        pool = executor or stack.enter_context(_own_executor(parts))
        slowest_first = sorted(parts, key=lambda part: part.kind != "induced")
        futures = {pool.submit(part.build): part for part in slowest_first}
        for future in futures:
            stack.callback(future.cancel)
        columns = "Building flashover tables", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, disable=writes_json())
        progress = stack.enter_context(bar)
        log.info("Building %d parts of flashover tables.", len(parts))
        for future in progress.track(as_completed(futures), len(futures)):
            part, text = futures[future], future.result()
            if not part.made_by_this_code(text):
                raise InputError(
                    f"A worker built the table of tower {part.tower.name} with other physics than this process has. "
                    "Install the same version of Faultcast on every worker."
                )
            yield part, text


def _own_executor(parts: Sequence[Part]) -> Executor:
    """Use spawned processes for the solver, so that its memory is given back. The rest is not worth starting one."""
    if all(part.kind == "direct" for part in parts):
        return ThreadPoolExecutor(1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ProcessPoolExecutor(min(len(parts), cores), multiprocessing.get_context("spawn"))
