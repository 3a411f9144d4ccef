"""Places where a cause of faults is more or less common than elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Flags, Floats, Ints
from riskmodels.errors import InputError, require_range
from riskmodels.grid.layout import Grid


@dataclass(frozen=True, slots=True)
class Zone:
    """Whole circuits, municipalities or a circle, with their fault rate relative to lines outside every zone."""

    name: str
    factor: float
    circuits: tuple[str, ...] = ()
    municipalities: tuple[str, ...] = ()
    longitude_deg: float | None = None
    latitude_deg: float | None = None
    radius_km: float | None = None

    def __post_init__(self) -> None:
        require_range(f'The factor of zone "{self.name}"', self.factor, 0, 1000)
        if self.longitude_deg is not None and self.latitude_deg is not None and self.radius_km is not None:
            require_range(f'longitude_deg of zone "{self.name}"', self.longitude_deg, -180, 180)
            require_range(f'latitude_deg of zone "{self.name}"', self.latitude_deg, -90, 90)
            require_range(f'radius_km of zone "{self.name}"', self.radius_km, 0, 5000, "km")
        elif (self.longitude_deg, self.latitude_deg, self.radius_km) != (None, None, None):
            raise InputError(f'Zone "{self.name}" is part of a circle. Give longitude_deg, latitude_deg and radius_km.')
        elif not self.circuits and not self.municipalities:
            raise InputError(f'Zone "{self.name}" has no place. Give circuits, municipalities or a circle.')


def zone_factors(grid: Grid, zones: Sequence[Zone]) -> tuple[Floats, Ints]:
    """Return each segment's factor, and its zone or -1. Of zones that overlap, the last listed counts.

    Zones move faults about and add none: weighted by length, the factors average 1.
    """
    zone_of = np.full(len(grid.segments), -1)
    for index, zone in enumerate(zones):
        zone_of[_inside(grid, zone)] = index
    factors = np.array([*(zone.factor for zone in zones), 1.0])[zone_of]
    if zones and factors.any():
        factors /= np.average(factors, weights=grid.segments.length_km)
    return factors, zone_of


def zone_words(zones: Sequence[Zone], zone_of: Ints) -> list[str]:
    """Name the worst of these zones for an operator, if it is worse than the rest of the grid."""
    worse = [zones[index] for index in np.unique(zone_of) if index >= 0 and zones[index].factor > 1]
    return [f"in zone {max(worse, key=lambda zone: zone.factor).name}"] if worse else []


def _inside(grid: Grid, zone: Zone) -> Flags:
    circuits = {circuit.id: index for index, circuit in enumerate(grid.circuits)}
    areas = {area.code.lstrip("0"): index for index, area in enumerate(grid.municipalities)}
    unknown = [f'circuit "{name}"' for name in zone.circuits if name not in circuits]
    unknown += [f'municipality "{code}"' for code in zone.municipalities if code.lstrip("0") not in areas]
    if unknown:
        raise InputError(
            f'Zone "{zone.name}" names {", ".join(unknown)}, which the grid and the municipalities file do not have.'
        )
    segments = grid.segments
    inside = np.isin(segments.circuit, [circuits[name] for name in zone.circuits])
    inside |= np.isin(segments.municipality, [areas[code.lstrip("0")] for code in zone.municipalities])
    if zone.longitude_deg is not None and zone.latitude_deg is not None and zone.radius_km is not None:
        x_km, y_km = grid.projection.to_km(zone.longitude_deg, zone.latitude_deg)
        inside |= np.hypot(segments.x_km - x_km, segments.y_km - y_km) <= zone.radius_km
    return inside
