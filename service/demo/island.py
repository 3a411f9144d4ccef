"""The simulated island: its coast and municipalities, laid out in kilometres east and north of its middle."""

import json
from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from riskmodels.columns import Floats
from riskmodels.grid.projection import Projection

SEED = 2024

# Open Atlantic, so that nothing here can be taken for a real place.
_MAP = Projection(-20.0, 42.0)
_HALF_WIDTH_KM, _HALF_HEIGHT_KM = 178.0, 116.0
_MUNICIPALITY_KM = 38.0


def degrees(points_km: ArrayLike) -> Floats:
    """Return longitude and latitude, to about a metre, for rows of east and north."""
    east_km, north_km = np.reshape(points_km, (-1, 2)).astype(float).T
    return np.column_stack(_MAP.to_degrees(east_km, north_km)).round(5)


def feature(shape_km: BaseGeometry, **properties: object) -> dict[str, Any]:
    """Put a shape on the globe as a GeoJSON feature."""
    geometry = shapely.geometry.mapping(shapely.transform(shape_km, degrees))
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def feature_collection(features: list[dict[str, Any]]) -> bytes:
    """Write GeoJSON that is labelled simulated, one feature a line."""
    lines = ",\n".join(map(json.dumps, features))
    return f'{{"type": "FeatureCollection", "simulated": true, "features": [\n{lines}\n]}}\n'.encode()


@cache
def land() -> shapely.Polygon:
    """Return an ellipse with capes and bays of every size."""
    random = np.random.default_rng([SEED, 0])
    angle, waves = np.linspace(0, 2 * np.pi, 480, endpoint=False), np.arange(3, 60)
    phases = random.uniform(0, 2 * np.pi, len(waves))
    radius = 1 + np.cos(np.outer(angle, waves) + phases) @ (0.12 / waves**1.2)
    return shapely.Polygon(np.c_[_HALF_WIDTH_KM * radius * np.cos(angle), _HALF_HEIGHT_KM * radius * np.sin(angle)])


@cache
def municipalities() -> dict[str, BaseGeometry]:
    """Divide the land among scattered towns, each taking what is nearest to it. The keys are their codes."""
    random = np.random.default_rng([SEED, 1])
    lattice = _MUNICIPALITY_KM * np.mgrid[-6:7, -4:5].reshape(2, -1).T
    towns = lattice + random.uniform(-0.38, 0.38, lattice.shape) * _MUNICIPALITY_KM
    towns = towns[shapely.contains_xy(land(), *towns.T)]
    areas = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(towns), extend_to=land()))
    ordered = sorted((area & land() for area in areas), key=lambda area: area.centroid.x)
    return {f"{9900 + number}": area for number, area in enumerate(ordered, 1)}


def municipalities_file() -> bytes:
    """Write the municipalities as GeoJSON."""
    return feature_collection(
        [feature(area, code=code, name=f"Simulated district {code[2:]}") for code, area in municipalities().items()]
    )
