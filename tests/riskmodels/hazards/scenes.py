"""Small grids and observations, placed in kilometres east and north of a point in Portugal."""

import numpy as np
import pyproj
from shapely import MultiLineString, box

from riskmodels.grid.build import build_grid
from riskmodels.grid.circuits import Circuit, GridDescription, Municipality
from riskmodels.times import moment

NOON = moment("2022-08-01T12:00Z")
_MAP = pyproj.Proj(proj="aeqd", lon_0=-7.0, lat_0=40.0, R=6371007, units="km")


def degrees(east_km, north_km):
    east_km, north_km = np.broadcast_arrays(np.asarray(east_km, float), np.asarray(north_km, float))
    longitude, latitude = _MAP(np.append(east_km, 0.0), np.append(north_km, 0.0), inverse=True)
    return longitude[:-1].reshape(east_km.shape), latitude[:-1].reshape(east_km.shape)


def at_km(east_km, north_km):
    return dict(zip(("longitude_deg", "latitude_deg"), degrees(east_km, north_km), strict=True))


def line(circuit_id, *corners_km, voltage_kv=220, **properties):
    route = np.column_stack(degrees(*np.transpose(corners_km)))
    return Circuit(circuit_id, voltage_kv, MultiLineString([route]), **properties)


def rectangle(west_km, south_km, east_km, north_km):
    return box(*degrees(west_km, south_km), *degrees(east_km, north_km))


def grid_of(*circuits, areas=None):
    municipalities = [Municipality(code, code, rectangle(*sides)) for code, sides in (areas or {}).items()]
    return build_grid(GridDescription(circuits), municipalities=municipalities)


def north_south_grid(**areas):
    """One circuit of 100 km, from 50 km south of the origin to 50 km north."""
    return grid_of(line("A", (0, -50), (0, 50)), **areas)
