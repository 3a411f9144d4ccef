"""Gives each tower its table: shipped, cached, or built now and cached for next time."""

import logging
import os
import sys
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path

from riskmodels.flashover.tables import FlashoverParameters, FlashoverTable
from riskmodels.flashover.towers import Tower
from service.tables.parts import Part, Sheets, write_atomically
from service.tables.shipment import read_shipped

_log = logging.getLogger(__name__)


def load_tables(
    towers: Mapping[str, Tower],
    parameters: FlashoverParameters,
    cache_dir: Path | None = None,
    executor: Executor | None = None,
) -> dict[str, FlashoverTable]:
    """Return the table of each tower, under the same names.

    `cache_dir` defaults to the user's cache folder. `executor` runs the builds, and defaults to a process pool.
    """
    parts = {name: (Part(tower, parameters), Part(tower, None)) for name, tower in towers.items()}
    sheets: dict[str, Sheets] = {}
    missing: dict[str, Part] = {}
    for part in (part for pair in parts.values() for part in pair):
        if found := read_shipped(part) or _read_cached(part, cache_dir):
            sheets[part.inputs] = found
        else:
            missing[part.inputs] = part
    if unbuilt := [part for inputs, part in missing.items() if inputs not in sheets]:
        sheets |= _build_and_cache(unbuilt, cache_dir, executor)
    return {
        name: FlashoverTable(towers[name].circuits, **sheets[direct.inputs], **sheets[induced.inputs])
        for name, (direct, induced) in parts.items()
    }


def _build_and_cache(parts: list[Part], cache_dir: Path | None, executor: Executor | None) -> dict[str, Sheets]:
    from service.tables.builds import build_parts

    built = {}
    failure = None
    for part, text in build_parts(parts, executor):
        # Going through the text gives the first run the very digits that later runs will read.
        sheets = part.parse(text)
        assert sheets is not None
        built[part.inputs] = sheets
        try:
            write_atomically(_cached_path(part, cache_dir), text)
        except (OSError, RuntimeError) as error:
            failure = error
    if failure:
        _log.warning("The flashover tables could not be cached, so the next start builds them again: %s", failure)
    return built


def _read_cached(part: Part, cache_dir: Path | None) -> Sheets | None:
    try:
        return part.read(_cached_path(part, cache_dir))
    except RuntimeError:  # an account with no home folder
        return None


def _cached_path(part: Part, cache_dir: Path | None) -> Path:
    folder = cache_dir or _user_cache_folder() / "faultcast" / "tables"
    return folder / f"{part.kind}-{part.inputs}-{part.code}.json"


def _user_cache_folder() -> Path:
    if chosen := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(chosen)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
