"""The grid as the models see it."""

from dataclasses import dataclass

from riskmodels.columns import Columns, Floats, Ints
from riskmodels.grid.circuits import Circuit, Municipality, WindFarm
from riskmodels.grid.projection import Projection


@dataclass(frozen=True, slots=True, eq=False)
class Segments(Columns):
    """Pieces of overhead route, sorted by circuit and along it. Underground circuits have none."""

    circuit: Ints  # index into Grid.circuits
    from_km: Floats  # along the circuit, from the start of its route
    length_km: Floats  # scaled to the circuit's declared length
    x_km: Floats  # the middle, on the route
    y_km: Floats
    x0_km: Floats  # the two ends
    y0_km: Floats
    x1_km: Floats
    y1_km: Floats
    tower: Ints  # index into Grid.tower_types
    footing_resistance_ohm: Floats
    soil_resistivity_ohm_m: Floats
    municipality: Ints  # index into Grid.municipalities, or -1


@dataclass(frozen=True, slots=True, eq=False)
class SharedTowers:
    """Two circuits on the same towers, over all or part of their routes."""

    circuits: tuple[int, int]
    segments: tuple[Ints, Ints]  # each circuit's segments on those towers
    shared_km: float
    inferred: bool


@dataclass(frozen=True, slots=True, eq=False)
class Corridor:
    """Circuits that run close enough for one fire to take them all."""

    circuits: tuple[int, ...]
    segments: Ints  # where they run together, on the route of whichever circuit has the others near
    length_km: float


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """Circuits cut into segments, with what they share."""

    circuits: tuple[Circuit, ...]
    length_km: Floats  # of each circuit
    projection: Projection
    segments: Segments
    tower_types: tuple[str, ...]
    pairs: tuple[SharedTowers, ...]
    corridors: tuple[Corridor, ...]
    wind_farms: tuple[WindFarm, ...]
    municipalities: tuple[Municipality, ...]
    warnings: tuple[str, ...]
    simulated: bool
