"""The field around an earthed structure under a storm, by charge simulation (Singer, Steinbigler and Weiss, 1974).

Charges hidden inside the structure, with their images below ground, are sized to bring its surface to earth potential.
The structure is round, so a point is its distance from the axis and its height.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ellipkm1

from riskmodels.columns import Floats
from riskmodels.errors import require_range

_GROWTH = 1.2  # of each stretch of charge over the last, away from a tip or a shoulder


@dataclass(frozen=True, slots=True, eq=False)
class Electrode:
    """A structure's surface, and the places of the charges inside it. Points are rows of radius and height, in m."""

    surface: Floats
    line_nodes_m: Floats  # heights on the axis, between which a line charge varies linearly
    rings: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """A solved field. Signs are those of a cloud that makes the potential rise with height."""

    electrode: Electrode
    ambient_kv_per_m: float
    charges: Floats

    def potential_kv(self, radius_m: ArrayLike, height_m: ArrayLike) -> Floats:
        """Return the potential at points outside the structure."""
        radius, height = np.broadcast_arrays(np.asarray(radius_m, np.float64), np.asarray(height_m, np.float64))
        from_charges = _coefficients(self.electrode, radius.ravel(), height.ravel()) @ self.charges
        return np.asarray(self.ambient_kv_per_m * height + from_charges.reshape(height.shape), np.float64)

    def axial_field_kv_per_m(self, height_m: ArrayLike) -> Floats:
        """Return the field's strength on the axis, at or above the tip."""
        height = np.asarray(height_m, np.float64)
        step_m = 1e-3 * (height - self.electrode.line_nodes_m[-1])
        rise_kv = self.potential_kv(0, height + step_m) - self.potential_kv(0, height - step_m)
        return np.asarray(rise_kv / (2 * step_m), np.float64)

    @property
    def surface_error(self) -> float:
        """Return the worst potential left on the surface, between the fitted points, as a share of that at the top."""
        surface = self.electrode.surface
        left_kv = self.potential_kv(*((surface[1:] + surface[:-1]) / 2).T)
        return float(np.abs(left_kv).max() / (self.ambient_kv_per_m * surface[:, 1].max()))


def solve_field(electrode: Electrode, ambient_kv_per_m: float) -> Field:
    """Size the charges by least squares, for a uniform ambient field over flat, conducting ground."""
    require_range("The ambient field", ambient_kv_per_m, 0.01, 100, "kV/m")
    radius_m, height_m = electrode.surface.T
    coefficients = _coefficients(electrode, radius_m, height_m)
    scale = np.linalg.norm(coefficients, axis=0)
    charges = np.linalg.lstsq(coefficients / scale, -ambient_kv_per_m * height_m, rcond=1e-10)[0] / scale
    return Field(electrode, ambient_kv_per_m, charges)


def rod(height_m: float, radius_m: float, tower_height_m: float = 0.0, tower_radius_m: float = 0.0) -> Electrode:
    """Describe a round-tipped rod, such as a blade's down conductor, from the ground or from a flat-topped tower."""
    require_range("The rod's height", height_m, 1, 500, "m")
    require_range("The rod's radius", radius_m, 0.001, height_m / 50, "m")
    centre_m = height_m - radius_m
    from_axis_rad = np.linspace(0, math.pi / 2, 24, endpoint=False)
    tip = np.column_stack([radius_m * np.sin(from_axis_rad), centre_m + radius_m * np.cos(from_axis_rad)])
    tip_rings = [
        (0.5 * radius_m * math.sin(angle), centre_m + 0.5 * radius_m * math.cos(angle)) for angle in (0.5, 1.2)
    ]
    if not tower_height_m:
        nodes_m = centre_m - _graded(centre_m, radius_m, centre_m / 20)
        return Electrode(np.vstack([tip, _side(radius_m, nodes_m)]), nodes_m[::-1], np.array(tip_rings))
    require_range("The tower's height", tower_height_m, 1, height_m - 20 * radius_m, "m")
    require_range("The tower's radius", tower_radius_m, 2 * radius_m, tower_height_m / 5, "m")
    half_m = (centre_m - tower_height_m) / 2
    graded_m = _graded(half_m, radius_m, half_m / 8)
    rod_nodes_m = np.r_[centre_m - graded_m, tower_height_m + graded_m[-2::-1]]
    # Rings under the tower's skin close in on the sharp edge of its top. Further down, the axis serves again.
    depths_m = _graded(3 * tower_radius_m, tower_radius_m / 50, tower_radius_m / 2)
    shaft_top_m = tower_height_m - 3 * tower_radius_m
    shaft_nodes_m = shaft_top_m - _graded(shaft_top_m, tower_radius_m, tower_height_m / 10)
    insets_m = _graded(tower_radius_m - radius_m, tower_radius_m / 50, tower_radius_m / 8)
    top = _refined(tower_radius_m - insets_m)[::-1]
    surface = [
        tip,
        _side(radius_m, rod_nodes_m),
        np.column_stack([top, np.full(len(top), tower_height_m)]),
        _side(tower_radius_m, np.r_[tower_height_m - depths_m, shaft_nodes_m[1:]]),
    ]
    under_side = np.column_stack([tower_radius_m - np.diff(depths_m), tower_height_m - depths_m[1:]])[:-1]
    under_top = np.column_stack([tower_radius_m - insets_m[1:], tower_height_m - np.diff(insets_m)])[1:]
    nodes_m = np.r_[rod_nodes_m, tower_height_m - tower_radius_m * np.array([0.25, 2]), shaft_nodes_m][::-1]
    return Electrode(np.vstack(surface), nodes_m, np.vstack([tip_rings, under_side, under_top]))


def half_spheroid(height_m: float, base_radius_m: float) -> Electrode:
    """Describe a tapering tower or a steep hill as half a prolate spheroid."""
    require_range("The spheroid's height", height_m, 1, 3000, "m")
    require_range("The spheroid's base radius", base_radius_m, height_m / 1000, 0.9 * height_m, "m")
    from_axis_rad = np.linspace(0, math.pi / 2, 400)
    surface = np.column_stack([base_radius_m * np.sin(from_axis_rad), height_m * np.cos(from_axis_rad)])
    focus_m = math.sqrt(height_m**2 - base_radius_m**2)
    return Electrode(surface, np.linspace(0, focus_m, 8), np.empty((0, 2)))


def _graded(length_m: float, first_m: float, longest_m: float) -> Floats:
    """Divide a length into steps that grow from the first to the longest, and return their ends."""
    ends_m, step_m = [0.0], first_m
    while ends_m[-1] < length_m:
        ends_m.append(ends_m[-1] + min(step_m, longest_m))
        step_m = min(step_m * _GROWTH, longest_m)
    return np.array(ends_m, np.float64) * float(length_m / ends_m[-1])


def _refined(nodes: Floats) -> Floats:
    """Put three points to each step, so that the fit has more equations than charges."""
    return np.asarray(np.interp(np.arange(3 * len(nodes) - 2) / 3, np.arange(len(nodes)), nodes), np.float64)


def _side(radius_m: float, nodes_m: Floats) -> Floats:
    height_m = _refined(nodes_m)
    return np.column_stack([np.full(len(height_m), radius_m), height_m])


def _coefficients(electrode: Electrode, radius_m: Floats, height_m: Floats) -> Floats:
    """Return the potential at each point (rows) from each unit charge and its image (columns), times 4πε0."""
    radius, height = radius_m[:, np.newaxis], height_m[:, np.newaxis]
    above, below = (
        np.hstack([_line_potentials(electrode.line_nodes_m, radius, z), _ring_potentials(electrode.rings, radius, z)])
        for z in (height, -height)
    )
    return np.asarray(above - below, np.float64)


def _line_potentials(nodes_m: Floats, radius_m: Floats, height_m: Floats) -> Floats:
    """Return the potential of a line density that is 1 at one node and falls to 0 at its neighbours."""
    along_m = nodes_m - height_m
    # On the axis the terms in the logarithm of the radius cancel, so any tiny radius gives the limit.
    of_uniform = np.diff(np.arcsinh(along_m / np.maximum(radius_m, 1e-9)))
    distance_m = np.hypot(along_m, radius_m)
    length_m = np.diff(nodes_m)
    distance_gained_m = length_m * (along_m[:, 1:] + along_m[:, :-1]) / (distance_m[:, 1:] + distance_m[:, :-1])
    of_rising = (distance_gained_m - along_m[:, :-1] * of_uniform) / length_m
    of_nodes: Floats = np.pad(of_rising, ((0, 0), (1, 0))) + np.pad(of_uniform - of_rising, ((0, 0), (0, 1)))
    return of_nodes


def _ring_potentials(rings: Floats, radius_m: Floats, height_m: Floats) -> Floats:
    nearest_m = np.hypot(radius_m - rings[:, 0], height_m - rings[:, 1])
    farthest_m = np.hypot(radius_m + rings[:, 0], height_m - rings[:, 1])
    return np.asarray(2 / math.pi * ellipkm1((nearest_m / farthest_m) ** 2) / farthest_m, np.float64)
