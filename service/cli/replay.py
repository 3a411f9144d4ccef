"""`faultcast replay`: run past weather through the live functions."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer
from rich.console import Console
from rich.progress import Progress

from riskmodels.errors import InputError
from riskmodels.times import SECOND
from service.cli.options import with_inputs
from service.clock import parse_time
from service.settings import Settings

if TYPE_CHECKING:
    from service.decision import Decision
    from service.replay.runs import Run

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600}


@with_inputs
def replay(
    settings: Settings,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For changes.jsonl, indices.csv and report.html.")],
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", show_default="the first record")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", show_default="after the last record")] = None,
    step: Annotated[str, typer.Option(help="Between decisions, such as 30s, 5m or 1h. A store has its own.")] = "5m",
    database: Annotated[str | None, typer.Option(metavar="URL", help="Replay a service's store, not files.")] = None,
) -> None:
    """Replay files or a store, and report the activations beside those of the radius rule."""
    from service.knowledge import Models
    from service.offline import load_case
    from service.replay.records import RecordWriter
    from service.replay.runs import over_files, over_store
    from service.store.database import Database

    first, last = (
        None if text is None else parse_time(text, name) for text, name in ((start, "--from"), (end, "--to"))
    )
    interval = _interval(step)
    with ExitStack() as stack:
        if database or (not settings.feed_files and "database" in settings.model_fields_set):
            store = stack.enter_context(Database(database or settings.database, create=False))
            run = over_store(store, Models(settings.table_cache), first, last)
        else:
            run = over_files(load_case(settings), settings.activation, first, last, interval)
        try:
            out.mkdir(parents=True, exist_ok=True)
            changes, indices = (
                stack.enter_context((out / name).open("w", encoding="utf-8", newline=""))
                for name in ("changes.jsonl", "indices.csv")
            )
        except OSError as error:
            raise InputError(f"{out} cannot be written to: {error.strerror}.") from None
        writer = RecordWriter(changes, indices)
        for decision in _with_progress(run):
            writer.add(decision)


def _interval(text: str) -> np.timedelta64:
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|m|min|h)", text.strip().lower())
    seconds = round(float(match[1]) * _SECONDS[match[2]]) if match else 0
    if not 1 <= seconds <= 3600:
        raise InputError(f'--step "{text}" is not a time from 1s to 1h. Write it as 30s, 5m or 1h.')
    return seconds * SECOND


def _with_progress(run: "Run") -> Iterator["Decision"]:
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Replaying", total=max(float((run.end - run.start) / SECOND), 1))
        for decision in run.decisions():
            progress.update(task, completed=float((decision.outlook.at - run.start) / SECOND))
            yield decision
