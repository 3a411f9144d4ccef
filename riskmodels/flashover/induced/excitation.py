"""What one stroke's field adds to the waves on each half-span, and to the voltage at each pole.

In the model of Agrawal, Price and Gurbaxani (1980) the field along a wire feeds the scattered voltage. All modes
travel at the speed of light, so each wire's two waves simply collect that field on their way.
"""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.compiled import compiled

# Near a stroke the total voltage is a small difference of large terms, so a cell's midpoint alone would be 3% out.
_GAUSS_POINTS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


class Mesh(NamedTuple):
    """The line cut into cells that light crosses in one time step. Lengths count from the stroke."""

    first_pole_m: float  # along the line
    poles: int
    cells: int  # in half a span
    cell_m: float
    steps: int
    start_m: float  # how far light has come at step 0
    least_radius_m: float  # of the field tables
    rows_per_log_radius: float


@compiled
def shape_rows(tables: Floats, first_row: int, last_row: int, columns: Floats, slopes: Floats, shaped: Floats) -> None:
    """Sum a current's ramps into `shaped`, the field by wire, radius and time step. Other rows are left alone.

    `columns` gives, by ramp and step, the ramp's age as a fractional column of the tables.
    """
    for wire in range(tables.shape[0]):
        for row in range(first_row, last_row + 1):
            table, field = tables[wire, row], shaped[wire, row]
            for step in range(len(field)):
                field[step] = 0.0
            for ramp in range(len(slopes)):
                for step in range(len(field)):
                    column = np.uint32(columns[ramp, step])
                    before, after = table[column], table[column + np.uint32(1)]
                    field[step] += slopes[ramp] * (before + (columns[ramp, step] - column) * (after - before))


@compiled
def excite(
    mesh: Mesh, across_m: Floats, radial: Floats, incident: Floats, forward: Floats, backward: Floats, at_poles: Floats
) -> None:
    """Add the field to the waves that reach either end of each half-span, and the incident voltage to each pole.

    `radial` and `incident` come from `shape_rows`. The last three arrays are by place, wire and step.
    """
    for wire in range(len(across_m)):
        for pole in range(mesh.poles):
            radius_m = math.hypot(mesh.first_pole_m + 2 * pole * mesh.cells * mesh.cell_m, across_m[wire])
            row, delay = _locate(mesh, radius_m)
            _add(at_poles[pole, wire], incident[wire], row, delay, 1 / radius_m)
        for half_span in range(2 * (mesh.poles - 1)):
            for point in range(2 * mesh.cells):
                cells_in = point // 2 + _GAUSS_POINTS[point % 2]
                along_m = mesh.first_pole_m + (half_span * mesh.cells + cells_in) * mesh.cell_m
                radius_m = math.hypot(along_m, across_m[wire])
                row, delay = _locate(mesh, radius_m)
                # Each point stands for half a cell, and each wave takes half of its voltage.
                scale = 0.25 * mesh.cell_m * along_m / radius_m**2
                _add(forward[half_span, wire], radial[wire], row, delay + mesh.cells - cells_in, scale)
                _add(backward[half_span, wire], radial[wire], row, delay + cells_in, -scale)


@compiled
def _locate(mesh: Mesh, radius_m: float) -> tuple[float, float]:
    """Return a radius as a fractional row of the tables, and the steps that pass before the field gets there."""
    row = math.log(radius_m / mesh.least_radius_m) * mesh.rows_per_log_radius
    return row, max(0.0, (radius_m - mesh.start_m) / mesh.cell_m)


@compiled
def _add(target: Floats, shaped: Floats, row: float, delay: float, scale: float) -> None:
    """Add a field to `target`, interpolated between two radii and delayed by a fractional number of steps."""
    inner, outer = shaped[int(row)], shaped[int(row) + 1]
    outer_scale = scale * (row - int(row))
    inner_scale = scale - outer_scale
    late = delay - int(delay)
    reached = target[int(delay) + 1 : len(inner)]
    for step in range(len(reached)):
        earlier = inner_scale * inner[step] + outer_scale * outer[step]
        later = inner_scale * inner[step + 1] + outer_scale * outer[step + 1]
        reached[step] += later + late * (earlier - later)
