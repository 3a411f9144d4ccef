"""Read a grid file."""

from collections.abc import Collection
from pathlib import Path

from ingest.grids.description import Allowed, describe
from ingest.grids.features import Findings
from ingest.grids.layers import is_cgmes, read_content, read_layer
from ingest.grids.osm import translate_tags
from ingest.limits import DEFAULT_LIMITS, Limits
from riskmodels.grid.circuits import GridDescription

_TELLING_PROPERTIES = ("voltage_kv", "voltage", "power", "other_tags", "hub_height_m")
_ANY_FOOTING_OHM = (0.01, 10_000.0)
_ANY_SOIL_OHM_M = (0.01, 1_000_000.0)


def read_grid(
    path: Path,
    tower_types: Collection[str] | None = None,
    footing_range_ohm: tuple[float, float] | None = None,
    soil_range_ohm_m: tuple[float, float] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> GridDescription:
    """Read the circuits and wind farms of a grid file, or raise one InputError that lists all its faults.

    The tower types and ranges, where given, are those that the flashover tables cover.
    """
    allowed = Allowed(tower_types, footing_range_ohm or _ANY_FOOTING_OHM, soil_range_ohm_m or _ANY_SOIL_OHM_M)
    data = read_content(path, limits)
    if is_cgmes(data):
        from ingest.networks.positions import read_cgmes_grid

        return read_cgmes_grid(data, path.name)
    layer = read_layer(path, data, _TELLING_PROPERTIES, limits)
    findings = Findings(path.name, layer)
    return describe(translate_tags(layer.features, findings), findings, allowed)
