"""Read the areas for which a fire index is published."""

from collections.abc import Sequence
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from ingest.grids.features import Feature, Findings
from ingest.grids.layers import read_content, read_layer
from ingest.grids.properties import Properties
from ingest.limits import DEFAULT_LIMITS, Limits
from riskmodels.errors import InputError
from riskmodels.grid.circuits import Municipality

_CODE_NAMES = ("dico", "dtmn", "cc_2", "code", "municipality_code", "codigo", "código")
_NAME_NAMES = ("concelho", "municipio", "município", "municipality", "name", "nome", "name_2")
_DICO_DIGITS = 4


def read_municipalities(path: Path, limits: Limits = DEFAULT_LIMITS) -> tuple[Municipality, ...]:
    """Read polygons with their codes, or raise one InputError that lists all the file's faults.

    Features with the same code are joined. One with no code, such as a country's outline, gets the code "".
    """
    layer = read_layer(path, read_content(path, limits), _CODE_NAMES, limits)
    findings = Findings(path.name, layer)
    pieces: dict[str | int, list[Municipality]] = {}
    for feature in layer.features:
        if municipality := _municipality(feature, findings):
            pieces.setdefault(municipality.code or feature.position, []).append(municipality)
    findings.raise_faults()
    if not pieces:
        raise InputError(f"{path.name}: there is no polygon in it.")
    return tuple(_joined(same_code) for same_code in pieces.values())


def _municipality(feature: Feature, findings: Findings) -> Municipality | None:
    properties = Properties(feature.properties)
    code = next(filter(None, map(properties.text, _CODE_NAMES)), "").removeprefix("'").removesuffix(".0")
    if code.isdecimal():
        code = code.zfill(_DICO_DIGITS)
    name = next(filter(None, map(properties.caption, _NAME_NAMES)), "")
    area = None if feature.geometry is None else _mended(feature.geometry)
    if feature.geometry is None:
        properties.faults.append(feature.geometry_fault)
    elif area is None:
        properties.faults.append(f"its {feature.geometry.geom_type} encloses no area. A municipality is a polygon.")
    for cause in properties.faults:
        findings.fault(feature, code or name, cause)
    return None if area is None else Municipality(code, name, area)


def _mended(geometry: BaseGeometry) -> BaseGeometry | None:
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    if isinstance(geometry, shapely.GeometryCollection):
        geometry = shapely.union_all([part for part in geometry.geoms if part.area > 0])
    return geometry if geometry.area > 0 else None


def _joined(pieces: Sequence[Municipality]) -> Municipality:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    return Municipality(first.code, first.name, shapely.union_all([piece.area for piece in pieces]))
