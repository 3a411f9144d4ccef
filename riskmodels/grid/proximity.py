"""The stretches on which one route has another within a given distance."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely

from riskmodels.columns import Columns, Flags, Floats, Ints
from riskmodels.grid.routes import Routes

# The edges of a continent meet millions of others; a batch at a time keeps memory flat.
_EDGES_PER_BATCH = 20_000

Span = tuple[float, float]  # start and end on the axis of the routes, in km
Neighbours = dict[tuple[int, int], list[Span]]  # (circuit, other) → the spans of the first that have the other near


@dataclass(frozen=True, slots=True, eq=False)
class _Stretches(Columns):
    circuit: Ints
    other: Ints
    start_km: Floats
    end_km: Floats


def find_neighbours(routes: Routes, overhead: Flags, within_km: float, bridge_km: float) -> Neighbours:
    """Find where each overhead route runs within `within_km` of another. Gaps up to `bridge_km` are closed."""
    edges = np.flatnonzero((np.diff(routes.part) == 0) & (np.diff(routes.position_km) > 0))
    edges = edges[overhead[routes.circuit[edges]]]
    points = routes.x_km + 1j * routes.y_km
    ends = np.stack([points[edges], points[edges + 1]])
    west, south, east, north = ends.real.min(0), ends.imag.min(0), ends.real.max(0), ends.imag.max(0)
    tree = shapely.STRtree(_diagonals(west, south, east, north))

    found = []
    for first in range(0, len(edges), _EDGES_PER_BATCH):
        rows = slice(first, first + _EDGES_PER_BATCH)
        boxes = _diagonals(
            west[rows] - within_km, south[rows] - within_km, east[rows] + within_km, north[rows] + within_km
        )
        own, near = tree.query(boxes)
        own, near = edges[first + own], edges[near]
        apart = routes.circuit[own] != routes.circuit[near]
        own, near = own[apart], near[apart]
        enters_km, leaves_km = _inside_capsule(points[own], points[own + 1], points[near], points[near + 1], within_km)
        start_km = routes.position_km[own]
        stretches = _Stretches(routes.circuit[own], routes.circuit[near], start_km + enters_km, start_km + leaves_km)
        found.append(_united(stretches.take(enters_km < leaves_km), bridge_km))

    neighbours: Neighbours = defaultdict(list)
    if found:
        columns = [np.concatenate(column) for column in zip(*(each.columns().values() for each in found), strict=True)]
        united = _united(_Stretches(*columns), bridge_km)
        for circuit, other, start, end in zip(*(column.tolist() for column in united.columns().values()), strict=True):
            neighbours[circuit, other].append((start, end))
    return dict(neighbours)


def total_km(spans: list[Span]) -> float:
    """Add up the lengths of spans."""
    return sum(end - start for start, end in spans)


def _diagonals(west: Floats, south: Floats, east: Floats, north: Floats) -> np.ndarray:
    """Return lines whose bounding boxes are those given: the tree looks at nothing else."""
    return np.asarray(shapely.linestrings(np.stack([west, south, east, north], axis=1).reshape(-1, 2, 2)))


def _inside_capsule(
    start: np.ndarray, end: np.ndarray, near_start: np.ndarray, near_end: np.ndarray, radius: float
) -> tuple[Floats, Floats]:
    """Return how far along each edge it enters and leaves the surroundings of another. Points are complex numbers.

    The surroundings are a band and two discs. Their union is convex, so an edge crosses it at most once.
    """
    length, near_length = np.abs(end - start), np.abs(near_end - near_start)
    turn = np.conj(near_end - near_start) / near_length
    origin, direction = (start - near_start) * turn, (end - start) / length * turn

    along = _between(origin.real, direction.real, 0.0, near_length)
    across = _between(origin.imag, direction.imag, -radius, radius)
    pieces = [(np.maximum(along[0], across[0]), np.minimum(along[1], across[1]))]
    for centre in (0.0, near_length):
        offset = (centre - origin) * np.conj(direction)
        half_chord = np.sqrt(np.maximum(radius**2 - offset.imag**2, 0))
        pieces.append((offset.real - half_chord, offset.real + half_chord))

    enters = np.min([np.where(low < high, low, np.inf) for low, high in pieces], axis=0)
    leaves = np.max([np.where(low < high, high, -np.inf) for low, high in pieces], axis=0)
    return np.maximum(enters, 0), np.minimum(leaves, length)


def _between(origin: Floats, slope: Floats, low: float, high: Floats | float) -> tuple[Floats, Floats]:
    """Return the range of t in which origin + slope × t lies between the bounds."""
    slope = np.where(slope == 0, 1e-15, slope)
    first, second = (low - origin) / slope, (high - origin) / slope
    return np.minimum(first, second), np.maximum(first, second)


def _united(stretches: _Stretches, bridge_km: float) -> _Stretches:
    """Join the stretches of one circuit beside one other that overlap or nearly touch."""
    if not len(stretches):
        return stretches
    ordered = stretches.take(np.lexsort((stretches.start_km, stretches.other, stretches.circuit)))
    new_pair = np.r_[True, (np.diff(ordered.circuit) != 0) | (np.diff(ordered.other) != 0)]
    # Lifting each pair above the one before lets one running maximum serve them all.
    lift_km = np.cumsum(new_pair) * (ordered.end_km.max() + 2 * bridge_km + 1)
    reached_km = np.maximum.accumulate(ordered.end_km + lift_km)
    first = np.flatnonzero(np.r_[True, (ordered.start_km + lift_km)[1:] > reached_km[:-1] + bridge_km])
    end_km = np.maximum.reduceat(ordered.end_km, first)
    return _Stretches(ordered.circuit[first], ordered.other[first], ordered.start_km[first], end_km)
