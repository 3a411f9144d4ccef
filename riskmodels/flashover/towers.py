"""Tower types: the geometry and insulation that the flashover models need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from types import MappingProxyType

from riskmodels.errors import InputError, require_range

# Critical flashover voltage per metre of arcing distance, for the standard 1.2/50 µs impulse (Hileman, 1999).
POSITIVE_STRENGTH_KV_PER_M = 560.0
NEGATIVE_STRENGTH_KV_PER_M = 605.0
_AIR_SCALE_HEIGHT_M = 8600.0

PHASE_ANGLES_DEG: Mapping[str, float] = MappingProxyType({"A": 0.0, "B": -120.0, "C": 120.0})

_Range = tuple[str, float, float, float, str]


@dataclass(frozen=True, slots=True)
class Wire:
    """A conductor, placed as it hangs at the tower."""

    x_m: float  # from the tower's axis
    height_m: float
    sag_m: float
    radius_m: float  # of a bundle, its equivalent radius

    @property
    def mean_height_m(self) -> float:
        """Return the height averaged along a parabolic span over flat ground."""
        return self.height_m - 2 / 3 * self.sag_m


@dataclass(frozen=True, slots=True)
class Phase(Wire):
    """A live conductor."""

    circuit: int  # 1 or 2
    angle_deg: float  # of its power-frequency voltage


@dataclass(frozen=True, slots=True)
class Tower:
    """A tower type, with the span and wires that it carries."""

    name: str
    voltage_kv: float  # line to line, rms
    span_m: float
    gap_m: float  # the shortest arcing distance: between the horns, where there are any
    height_m: float
    base_radius_m: float
    shield_wires: tuple[Wire, ...]
    phases: tuple[Phase, ...]
    altitude_m: float = 0.0

    def __post_init__(self) -> None:
        problems = list(_range_problems(self)) or list(_layout_problems(self))
        if problems:
            raise InputError(*(f"tower {self.name}: {problem}" for problem in problems))

    @property
    def circuits(self) -> int:
        """Return 1 or 2."""
        return len({phase.circuit for phase in self.phases})

    @property
    def wires(self) -> tuple[Wire, ...]:
        """Return the shield wires, then the phases."""
        return (*self.shield_wires, *self.phases)

    @property
    def cfo_kv(self) -> float:
        """Return the critical flashover voltage with the phase positive to the tower, as in a back-flashover."""
        return POSITIVE_STRENGTH_KV_PER_M * self.gap_m * math.exp(-self.altitude_m / _AIR_SCALE_HEIGHT_M)

    @property
    def negative_cfo_kv(self) -> float:
        """Return the critical flashover voltage for a negative stroke to a phase."""
        return self.cfo_kv * NEGATIVE_STRENGTH_KV_PER_M / POSITIVE_STRENGTH_KV_PER_M

    @property
    def phase_crest_kv(self) -> float:
        """Return the crest of the phase-to-earth voltage."""
        return self.voltage_kv * math.sqrt(2 / 3)


def bundle_radius_m(subconductor_radius_m: float, count: int, spacing_m: float) -> float:
    """Return the radius of the single wire that has the capacitance of a regular bundle."""
    if count == 1:
        return subconductor_radius_m
    circle_radius_m = spacing_m / (2 * math.sin(math.pi / count))
    return math.pow(count * subconductor_radius_m * circle_radius_m ** (count - 1), 1 / count)


def _labelled_wires(tower: Tower) -> list[tuple[str, Wire]]:
    return [
        *((f"shield wire {number}", wire) for number, wire in enumerate(tower.shield_wires, 1)),
        *((f"phase {number}", phase) for number, phase in enumerate(tower.phases, 1)),
    ]


def _ranges(tower: Tower) -> Iterator[_Range]:
    yield "voltage_kv", tower.voltage_kv, 1, 1200, "kV"
    yield "span_m", tower.span_m, 30, 3000, "m"
    yield "gap_m", tower.gap_m, 0.1, 12, "m"
    yield "height_m", tower.height_m, 5, 200, "m"
    yield "base_radius_m", tower.base_radius_m, 0.05, 40, "m"
    yield "altitude_m", tower.altitude_m, 0, 5000, "m"
    yield "the number of shield wires", len(tower.shield_wires), 0, 4, ""
    for label, wire in _labelled_wires(tower):
        yield f"x_m of {label}", wire.x_m, -50, 50, "m"
        yield f"height_m of {label}", wire.height_m, 3, 200, "m"
        yield f"sag_m of {label}", wire.sag_m, 0, 198, "m"
        yield f"radius_m of {label}", wire.radius_m, 0.001, 1, "m"
        if isinstance(wire, Phase):
            yield f"angle_deg of {label}", wire.angle_deg, -360, 360, "degrees"


def _range_problems(tower: Tower) -> Iterator[str]:
    for limits in _ranges(tower):
        try:
            require_range(*limits)
        except InputError as error:
            yield str(error)


def _layout_problems(tower: Tower) -> Iterator[str]:
    if sorted(phase.circuit for phase in tower.phases) not in ([1, 1, 1], [1, 1, 1, 2, 2, 2]):
        yield "it needs three phases in circuit 1 and, on a double-circuit tower, three in circuit 2."
    if tower.cfo_kv < 2 * tower.phase_crest_kv:
        least_m = tower.gap_m * 2 * tower.phase_crest_kv / tower.cfo_kv
        yield f"gap_m is {tower.gap_m:g} m, outside the range {least_m:.2f} to 12 m for {tower.voltage_kv:g} kV."
    wires = _labelled_wires(tower)
    for label, wire in wires:
        if wire.height_m > tower.height_m:
            yield f"height_m of {label} is {wire.height_m:g} m, outside the range 3 to {tower.height_m:g} m (the top)."
        if wire.sag_m > wire.height_m - 2:
            yield (
                f"sag_m of {label} is {wire.sag_m:g} m, outside the range 0 to {wire.height_m - 2:g} m "
                "that keeps it 2 m above ground at mid-span."
            )
    for (label, wire), (other_label, other) in combinations(wires, 2):
        apart_m = math.hypot(wire.x_m - other.x_m, wire.mean_height_m - other.mean_height_m)
        if apart_m < wire.radius_m + other.radius_m + 0.1:
            yield f"{label} and {other_label} touch. Check their x_m, height_m and sag_m."


# Voltage in kV → span, gap, phase sag, phase radius, shield-wire sag and shield-wire radius, in metres.
_VOLTAGE_CLASSES = {
    60: (220.0, 0.65, 5.0, 0.0118, 4.0, 0.0057),
    150: (350.0, 1.25, 10.0, 0.0143, 8.0, 0.0073),
    220: (380.0, 1.8, 11.0, 0.0143, 9.0, 0.0073),
    400: (400.0, 2.85, 13.0, round(bundle_radius_m(0.0159, 2, 0.4), 7), 11.0, 0.008),
}


def _typical(
    name: str, height_m: float, base_radius_m: float, shields_x_m: Sequence[float], *places: tuple[float, float]
) -> Tower:
    """Build a typical tower from where phases A, B and C hang. A second circuit mirrors them, phased CBA."""
    voltage_kv = int(name.partition("_")[0])
    span_m, gap_m, sag_m, radius_m, shield_sag_m, shield_radius_m = _VOLTAGE_CLASSES[voltage_kv]
    sides = [(1, 1.0, "ABC"), (2, -1.0, "CBA")] if name.endswith("_DC") else [(1, 1.0, "ABC")]
    phases = tuple(
        Phase(side * x_m, float(y_m), sag_m, radius_m, circuit, PHASE_ANGLES_DEG[letter])
        for circuit, side, letters in sides
        for (x_m, y_m), letter in zip(places, letters, strict=True)
    )
    shield_wires = tuple(Wire(float(x_m), float(height_m), shield_sag_m, shield_radius_m) for x_m in shields_x_m)
    return Tower(name, float(voltage_kv), span_m, gap_m, float(height_m), float(base_radius_m), shield_wires, phases)


_SHIELDED = (
    _typical("60_SC", 23, 1.2, [0], (1.6, 20), (-1.6, 18.5), (1.8, 17)),
    _typical("60_DC", 26, 1.5, [0], (-1.7, 23), (-1.9, 20.5), (-1.7, 18)),
    _typical("150_SC", 26, 2.5, [-3.5, 3.5], (-5.5, 22), (0, 22), (5.5, 22)),
    _typical("150_DC", 36, 3, [0], (-3.3, 30.5), (-3.8, 26.2), (-3.3, 22)),
    _typical("220_SC", 29, 3, [-5, 5], (-7.5, 24), (0, 24), (7.5, 24)),
    _typical("220_DC", 41, 3.5, [-3.5, 3.5], (-4.6, 36), (-5.2, 30), (-4.6, 24)),
    _typical("400_SC", 34, 4, [-8, 8], (-11, 27), (0, 27), (11, 27)),
    _typical("400_DC", 52, 5, [-6, 6], (-7.5, 44.5), (-8.5, 36.2), (-7.8, 28)),
)
_UNSHIELDED = replace(_SHIELDED[0], name="60_SC_unshielded", height_m=20.85, shield_wires=())

# Assumed, typical dimensions: none is a utility's drawing.
BUILT_IN_TOWERS: Mapping[str, Tower] = MappingProxyType({tower.name: tower for tower in (*_SHIELDED, _UNSHIELDED)})


def default_tower_type(voltage_kv: float, double_circuit: bool) -> str:
    """Name the built-in tower whose voltage is nearest by ratio."""
    if not 0 < voltage_kv < math.inf:
        raise InputError(f"voltage_kv is {voltage_kv:g} kV, but it must be above 0.")
    nearest_kv = min(_VOLTAGE_CLASSES, key=lambda class_kv: abs(math.log(voltage_kv) - math.log(class_kv)))
    return f"{nearest_kv}_{'DC' if double_circuit else 'SC'}"
