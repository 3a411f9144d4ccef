"""A straight overhead line as the induced-voltage solver sees it: wires, poles and what the poles carry."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from riskmodels.columns import Floats
from riskmodels.errors import InputError, require_range
from riskmodels.flashover.induced.formulas import VOLT_TIME_FACTOR
from riskmodels.flashover.towers import Tower

# The name of a pole's own earthing, where a load or an arrester ends on it.
EARTH = "earth"
MOST_SPANS = 100
_LEAST_OHM = 0.01

End = Literal["matched", "open"]


@dataclass(frozen=True, slots=True)
class Conductor:
    """A wire at its mean height. One with no angle is not live: a shield wire or a neutral."""

    name: str
    x_m: float  # across the line
    height_m: float
    radius_m: float
    angle_deg: float | None = None  # of its power-frequency voltage
    circuit: int = 1

    def __post_init__(self) -> None:
        require_range(f"x_m of conductor {self.name}", self.x_m, -50, 50, "m")
        require_range(f"height_m of conductor {self.name}", self.height_m, 2, 300, "m")
        require_range(f"radius_m of conductor {self.name}", self.radius_m, 0.001, 1, "m")
        require_range(f"angle_deg of conductor {self.name}", self.angle_deg or 0, -360, 360, "degrees")
        require_range(f"circuit of conductor {self.name}", self.circuit, 1, 4)


@dataclass(frozen=True, slots=True)
class Load:
    """A resistance between two conductors, or between one and `EARTH`."""

    between: tuple[str, str]
    resistance_ohm: float

    def __post_init__(self) -> None:
        require_range("resistance_ohm of a load", self.resistance_ohm, _LEAST_OHM, 1e6, "ohm")


@dataclass(frozen=True, slots=True)
class Arrester:
    """A surge arrester: open below `clamp_kv` of either sign, and rising by `slope_ohm` above it."""

    between: tuple[str, str]
    clamp_kv: float
    slope_ohm: float = 1.0

    def __post_init__(self) -> None:
        require_range("clamp_kv of an arrester", self.clamp_kv, 0.1, 5000, "kV")
        require_range("slope_ohm of an arrester", self.slope_ohm, _LEAST_OHM, 1000, "ohm")


@dataclass(frozen=True, slots=True)
class Pole:
    """A pole, tower or line end, with one earthing."""

    earthing_ohm: float = 30.0
    bonded: tuple[str, ...] = ()  # the conductors tied to the earthing
    loads: tuple[Load, ...] = ()
    arresters: tuple[Arrester, ...] = ()
    watched: bool = True  # whether its insulation counts, and can flash over

    def __post_init__(self) -> None:
        require_range("earthing_ohm", self.earthing_ohm, _LEAST_OHM, 10_000, "ohm")

    @property
    def links(self) -> list[tuple[str, str]]:
        """Return the pairs of terminals that are always connected."""
        return [*((name, EARTH) for name in self.bonded), *(load.between for load in self.loads)]


@dataclass(frozen=True, slots=True)
class Line:
    """Parallel wires on evenly spaced poles.

    With `ends`, the line runs from its first pole to its last. Without, the poles repeat for ever both ways.
    """

    conductors: tuple[Conductor, ...]
    poles: tuple[Pole, ...]
    span_m: float
    cfo_kv: float
    voltage_kv: float = 0.0  # line to line, rms; 0 leaves the steady-state voltage out
    ends: tuple[End, End] | None = None
    volt_time_factor: float = VOLT_TIME_FACTOR
    # "pole": insulators stand on the pole, and all arcs share its earthing. "ground": each phase is insulated from
    # remote ground, and flashes to it through a resistance of its own, as Borghetti, Nucci and Paolone have it.
    insulated_from: Literal["pole", "ground"] = "pole"

    def __post_init__(self) -> None:
        require_range("the number of conductors", len(self.conductors), 1, 16)
        require_range("the number of poles", len(self.poles), 2 if self.ends else 1, MOST_SPANS + 1)
        require_range("span_m", self.span_m, 20, 3000, "m")
        require_range("the line's length", self.span_m * (len(self.poles) - 1), 0, 10_000, "m")
        require_range("voltage_kv", self.voltage_kv, 0, 1200, "kV")
        require_range("volt_time_factor", self.volt_time_factor, 1, 3)
        require_range(
            f"At a service voltage of {self.voltage_kv:g} kV, cfo_kv", self.cfo_kv, self.least_cfo_kv, 10_000, "kV"
        )
        if problems := list(_conductor_problems(self)) or list(_pole_problems(self)) or list(_floating_wires(self)):
            raise InputError(*dict.fromkeys(problems))

    @property
    def phases(self) -> tuple[Conductor, ...]:
        """Return the live conductors."""
        return tuple(conductor for conductor in self.conductors if conductor.angle_deg is not None)

    @property
    def withstand_kv(self) -> float:
        """Return the voltage above which an insulator flashes over."""
        return self.volt_time_factor * self.cfo_kv

    @property
    def crest_kv(self) -> float:
        """Return the crest of the phase-to-earth voltage."""
        return self.voltage_kv * math.sqrt(2 / 3)

    @property
    def least_cfo_kv(self) -> float:
        """Return the weakest insulation that can be studied: it must at least hold the service voltage."""
        return max(0.5, 1.2 * self.crest_kv)

    @property
    def stretch_m(self) -> float:
        """Return the line's length or, if it is endless, the shortest stretch that stands for all of it."""
        if self.ends:
            return self.span_m * (len(self.poles) - 1)
        return self.span_m * (len(self.poles) if len(self.poles) > 1 else 0.5)

    def steady_kv(self, angle_rad: Floats | float) -> Floats:
        """Return each phase's power-frequency voltage, on a last axis, at moments of the cycle."""
        shift_rad = np.radians([phase.angle_deg or 0.0 for phase in self.phases])
        voltage_kv: Floats = self.crest_kv * np.cos(np.asarray(angle_rad)[..., np.newaxis] + shift_rad)
        return voltage_kv


def single_wire(height_m: float, cfo_kv: float) -> Line:
    """Return the endless, dead wire of IEEE 1410, with an assumed radius of 5 mm and a pole every 100 m."""
    return Line((Conductor("A", 0.0, height_m, 0.005, angle_deg=0.0),), (Pole(),), 100.0, cfo_kv)


def tower_line(tower: Tower, footing_ohm: float) -> Line:
    """Return an endless line of one tower type, its shield wires earthed at every tower."""
    shield_wires = tuple(
        Conductor(f"shield {number}", wire.x_m, wire.mean_height_m, wire.radius_m)
        for number, wire in enumerate(tower.shield_wires, 1)
    )
    phases = tuple(
        Conductor(f"phase {number}", wire.x_m, wire.mean_height_m, wire.radius_m, wire.angle_deg, wire.circuit)
        for number, wire in enumerate(tower.phases, 1)
    )
    pole = Pole(footing_ohm, bonded=tuple(wire.name for wire in shield_wires))
    return Line((*shield_wires, *phases), (pole,), tower.span_m, tower.cfo_kv, tower.voltage_kv)


def merged_spans(line: Line, count: int) -> Line:
    """Return an endless line of one kind of pole as a far stroke sees it, with `count` poles in parallel as one."""
    (pole,) = line.poles

    def parallel(resistance_ohm: float) -> float:
        return max(_LEAST_OHM, resistance_ohm / count)

    merged = replace(
        pole,
        earthing_ohm=parallel(pole.earthing_ohm),
        loads=tuple(replace(load, resistance_ohm=parallel(load.resistance_ohm)) for load in pole.loads),
        arresters=tuple(replace(arrester, slope_ohm=parallel(arrester.slope_ohm)) for arrester in pole.arresters),
    )
    return replace(line, poles=(merged,), span_m=count * line.span_m)


def _conductor_problems(line: Line) -> Iterator[str]:
    if not line.phases:
        yield "No conductor is live. Give each phase its angle_deg."
    names = [EARTH, *(conductor.name for conductor in line.conductors)]
    for name in names:
        if names.count(name) > 1:
            yield f'The name "{name}" is taken. Give each conductor its own, other than "{EARTH}".'
    for one, other in combinations(line.conductors, 2):
        if math.hypot(one.x_m - other.x_m, one.height_m - other.height_m) <= one.radius_m + other.radius_m:
            yield f"Conductors {one.name} and {other.name} touch. Check their x_m and height_m."


def _pole_problems(line: Line) -> Iterator[str]:
    if not any(pole.watched for pole in line.poles):
        yield "No pole is watched, so nothing can flash over. Set watched on at least one."
    names = [*(conductor.name for conductor in line.conductors), EARTH]
    live = {phase.name for phase in line.phases}
    for pole in line.poles:
        for pair in (*pole.links, *(arrester.between for arrester in pole.arresters)):
            yield from (f'A pole names "{name}", not one of {", ".join(names)}.' for name in pair if name not in names)
            if pair[0] == pair[1]:
                yield f'A pole connects "{pair[0]}" to itself. Name two different terminals.'
        for name in sorted(live.intersection(pole.bonded)):
            yield f"Conductor {name} is live, so it cannot be bonded to earth. Remove its angle_deg or the bond."
        for arrester in pole.arresters:
            least_kv = line.crest_kv * (0, 1, math.sqrt(3))[len(live.intersection(arrester.between))]
            if arrester.clamp_kv < least_kv:
                yield (
                    f"clamp_kv of an arrester is {arrester.clamp_kv:g} kV, outside the range {least_kv:.3g} to "
                    "5000 kV: it would conduct at the service voltage."
                )


def _floating_wires(line: Line) -> Iterator[str]:
    """Name wires with no path to earth. They follow the static field, which has no peak within the stroke."""
    if line.ends != ("open", "open"):
        return
    links = {link for pole in line.poles for link in pole.links}
    earthed = {EARTH}
    for _ in line.conductors:
        earthed |= {name for link in links if earthed.intersection(link) for name in link}
    for conductor in line.conductors:
        if conductor.name not in earthed:
            yield f"Conductor {conductor.name} has no path to earth. Bond it, give it a load, or match an end."
