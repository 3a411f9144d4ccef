"""The field of a return stroke, tabulated once for a current that rises by 1 kA each microsecond.

Fields are linear in the current, so every stroke is a sum of shifted copies of these tables. They come from the
channel's charge and current (Jefimenko's form). That equals the dipole sum of Uman, McLain and Krider (1975), but
has no large terms that cancel, so a coarse grid is enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.formulas import FIELD_CONSTANT_OHM, LIGHT_M_PER_US
from riskmodels.flashover.induced.ground import Soil, surface_field_kv_per_m
from riskmodels.flashover.induced.stroke import Channel

RADII_M = np.geomspace(4.0, 100_000.0, 128)
# Counted from the moment at which light from the foot of the channel reaches the radius.
AGES_US = np.r_[0.0, np.geomspace(0.004, 1000.0, 511)]

_COULOMB_OHM_M_PER_US = FIELD_CONSTANT_OHM * LIGHT_M_PER_US
_RADIUS_M = RADII_M[:, np.newaxis]


@dataclass(frozen=True, slots=True, eq=False)
class FieldTables:
    """What excites each wire, by wire, radius and age. Each is multiplied by its radius, to interpolate well."""

    radial: Floats  # the horizontal field at the wire's height, in kV/m
    incident: Floats  # minus the vertical field summed from the ground to the wire, in kV


def field_tables(heights_m: Sequence[float], channel: Channel, soil: Soil) -> FieldTables:
    """Tabulate the fields at each height. Lossy ground changes only the horizontal one (Cooray-Rubinstein)."""
    radial, incident = zip(*(_over_ideal_ground(height_m, channel) for height_m in heights_m), strict=True)
    return FieldTables((np.array(radial) + _from_soil(channel, soil)) * _RADIUS_M, np.array(incident) * _RADIUS_M)


@lru_cache(maxsize=16)
def _over_ideal_ground(height_m: float, channel: Channel) -> tuple[Floats, Floats]:
    """Return the radial field and the incident voltage. The image's field is the channel's at the mirrored point."""
    radial = _electric_kv_per_m(height_m, channel)[0] - _electric_kv_per_m(-height_m, channel)[0]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    vertical = np.array([_electric_kv_per_m(node * height_m, channel)[1] for node in nodes])
    return radial, -height_m * np.tensordot(weights, vertical, 1)


@lru_cache(maxsize=16)
def _from_soil(channel: Channel, soil: Soil) -> Floats:
    _, range_m, strength_m = _elements(0.0, channel)
    induction = _summed(strength_m * _RADIUS_M / range_m**3, 1)
    radiation = _summed(strength_m * _RADIUS_M / (LIGHT_M_PER_US * range_m**2), 0)
    return surface_field_kv_per_m((induction + radiation) / (2 * math.pi), AGES_US, soil)


def _electric_kv_per_m(height_m: float, channel: Channel) -> tuple[Floats, Floats]:
    """Return the radial and vertical field of the channel alone, without its image."""
    above_m, range_m, strength_m = _elements(height_m, channel)
    static = strength_m / range_m**3
    moving = strength_m / (LIGHT_M_PER_US * range_m**2)

    def from_charge(lever_m: Floats) -> Floats:
        # An element holds the charge that is passing through it and, where the current fades, what it has kept.
        passing = _summed(static * lever_m, 1) + _summed(moving * lever_m, 0)
        return passing / channel.speed_m_per_us + channel.decay_per_m * _integral(passing)

    from_current = _summed(strength_m / (LIGHT_M_PER_US**2 * range_m), 0)
    return _COULOMB_OHM_M_PER_US * from_charge(_RADIUS_M), _COULOMB_OHM_M_PER_US * (from_charge(above_m) - from_current)


def _elements(height_m: float, channel: Channel) -> tuple[Floats, Floats, Floats]:
    """Cut the channel into the pieces that come into view between one age and the next.

    Return the observer's height above each piece, its range, and its length times its share of the base current.
    """
    slowness = LIGHT_M_PER_US / channel.speed_m_per_us
    path_m = _RADIUS_M + LIGHT_M_PER_US * AGES_US
    # The front is seen at the height z for which slowness × z + range(z) equals the path of light.
    half_linear = slowness * path_m - height_m
    constant = np.maximum(0.0, path_m**2 - _RADIUS_M**2 - height_m**2)
    root = np.sqrt(np.maximum(0.0, half_linear**2 - (slowness**2 - 1) * constant))
    front_m = np.divide(constant, half_linear + root, out=np.zeros_like(constant), where=constant > 0)
    middle_m = (front_m[:, 1:] + front_m[:, :-1]) / 2
    above_m = height_m - middle_m
    return above_m, np.sqrt(_RADIUS_M**2 + above_m**2), np.diff(front_m) * np.exp(-channel.decay_per_m * middle_m)


def _summed(per_element: Floats, integrations: int) -> Floats:
    """Add up the pieces in view at each age: for a step in each (0 integrations) or a ramp (1)."""
    total = np.zeros((len(RADII_M), len(AGES_US)))
    np.cumsum(per_element, axis=1, out=total[:, 1:])
    return _integral(total) if integrations else total


def _integral(over_age: Floats) -> Floats:
    return _summed((over_age[:, 1:] + over_age[:, :-1]) * (np.diff(AGES_US) / 2), 0)
