"""Routes on the flat map, laid end to end along one axis so that any stretch is a pair of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyproj
import shapely

from riskmodels.columns import Floats, Ints
from riskmodels.grid.circuits import Circuit
from riskmodels.grid.projection import Projection

# GeoJSON draws straight in longitude and latitude. Short edges keep that shape on the map.
_LONGEST_EDGE_DEG = 0.01
# Keeps a stretch from running over from one part of a route to the next.
_GAP_KM = 1.0


@dataclass(frozen=True, slots=True, eq=False)
class Routes:
    """The vertices of all routes. `position_km` is the distance along the common axis."""

    projection: Projection
    circuit: Ints
    part: Ints
    position_km: Floats
    x_km: Floats
    y_km: Floats
    length_km: Floats  # of each circuit: as declared, or else on the ellipsoid
    scale: Floats  # of each circuit: its length over the length drawn on the map

    @classmethod
    def of(cls, circuits: Sequence[Circuit]) -> Self:
        """Project the routes of the circuits."""
        parts, owner = shapely.get_parts([_joined(circuit.route) for circuit in circuits], return_index=True)
        drawn = shapely.length(parts) > 0
        degrees, part = shapely.get_coordinates(shapely.segmentize(parts[drawn], _LONGEST_EDGE_DEG), return_index=True)
        circuit = owner[drawn][part].astype(np.int64)
        longitude, latitude = degrees.T
        projection = Projection.around(longitude, latitude)
        x_km, y_km = projection.to_km(longitude, latitude)

        is_edge = np.diff(part) == 0
        step_km = np.hypot(np.diff(x_km), np.diff(y_km))
        # A spare edge keeps pyproj from taking a one-element array for a scalar.
        ends = (longitude, latitude, np.roll(longitude, -1), np.roll(latitude, -1))
        true_km = pyproj.Geod(ellps="WGS84").inv(*ends)[2][:-1] / 1000
        map_km, measured_km = (np.bincount(circuit[1:], km * is_edge, len(circuits)) for km in (step_km, true_km))
        length_km = np.array([each.length_km or km for each, km in zip(circuits, measured_km, strict=True)])
        position_km = np.r_[0.0, np.cumsum(np.where(is_edge, step_km, _GAP_KM))]
        return cls(projection, circuit, part.astype(np.int64), position_km, x_km, y_km, length_km, length_km / map_km)

    def locate(self, position_km: Floats) -> tuple[Floats, Floats]:
        """Return the map coordinates of positions on the axis."""
        return np.interp(position_km, self.position_km, self.x_km), np.interp(position_km, self.position_km, self.y_km)

    def parts(self) -> tuple[Ints, Floats, Floats]:
        """Return the circuit, start and end of each unbroken part."""
        first = np.flatnonzero(np.diff(self.part, prepend=-1))
        last = np.r_[first[1:], len(self.part)] - 1
        return self.circuit[first], self.position_km[first], self.position_km[last]


def _joined(route: shapely.MultiLineString) -> shapely.Geometry:
    """Join the parts that meet end to end, and keep the route's own start where it becomes one line."""
    if len(route.geoms) == 1:
        return route
    joined = shapely.line_merge(route)
    if isinstance(joined, shapely.LineString):
        start = shapely.get_point(route.geoms[0], 0)
        return joined.reverse() if joined.project(start, normalized=True) > 0.5 else joined
    return route if len(shapely.get_parts(joined)) == len(route.geoms) else joined
