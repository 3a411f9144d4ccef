"""A line's performance against nearby strokes: its flashover rate, the kinds of fault, and the rate for other CFOs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riskmodels.columns import Flags, Floats
from riskmodels.errors import InputError, require_range
from riskmodels.flashover.currents import LEAST_CURRENT_KA
from riskmodels.flashover.induced.exposed_area import integrated_rate
from riskmodels.flashover.induced.formulas import rusck_peak_kv
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.monte_carlo import (
    Estimate,
    Events,
    Tracker,
    draw_events,
    estimate,
    flashed_phases,
    rusck_stress_kv,
    solved_stress_kv,
    typical_flashovers,
)
from riskmodels.flashover.induced.peak_table import PeakTable, build_peak_table
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.surroundings import Band, harmful_band

# "direct" solves every event, "table" interpolates them, and "rusck" puts them into Rusck's formula.
Method = Literal["direct", "table", "rusck"]

_NOTHING = Estimate(0.0, 0.0, 0.0)
# The table knows nothing of arcs, so this many of its flashovers are solved in full to sort them into kinds.
_ARCING_EVENTS = 400


@dataclass(frozen=True, slots=True)
class Sampling:
    """How the random strokes are drawn and judged."""

    method: Method = "table"
    events: int = 80_000
    seed: int = 0
    lightning: Lightning = field(default_factory=Lightning)

    def __post_init__(self) -> None:
        require_range("the number of events", self.events, 100, 2_000_000)
        if not 0 <= self.seed < 2**64:
            raise InputError(f"The seed is outside the range 0 to {2**64 - 1}.")


@dataclass(frozen=True, slots=True, eq=False)
class Rate:
    """Flashovers per 100 km a year at one flash per km² a year, for one strength of insulation."""

    cfo_kv: float
    sampled: Estimate
    integral: float | None = None  # over the exposed area, by the table method

    @property
    def best(self) -> float:
        """Return the integral where there is one, since it has no sampling error."""
        return self.sampled.rate if self.integral is None else self.integral


@dataclass(frozen=True, slots=True, eq=False)
class Faults:
    """Shares of the flashovers."""

    by_phase_count: Floats  # one phase to earth, two, and so on
    by_phase: Floats  # in which each phase takes part
    several_circuits: float


@dataclass(frozen=True, slots=True, eq=False)
class Performance:
    """What a study found. Where no stroke can harm the line, it has no band, events or table."""

    rate: Rate
    curve: tuple[Rate, ...]  # by rising CFO, the line's own among them
    faults: Faults | None = None  # None if nothing flashed over
    band: Band | None = None
    flashovers: Events | None = None  # the drawn events that exceed the line's own withstand
    table: PeakTable | None = None


def line_performance(
    solver: Solver, sampling: Sampling, other_cfos_kv: Sequence[float] = (), track: Tracker = iter
) -> Performance:
    """Find the flashover rate of the solver's line, and the rates it would have with other insulation."""
    line, lightning = solver.line, sampling.lightning
    for cfo_kv in other_cfos_kv:
        require_range("A CFO of the curve", cfo_kv, line.least_cfo_kv, 10_000, "kV")
    cfos_kv = sorted({line.cfo_kv, *other_cfos_kv})
    band = _band(solver, sampling, line.volt_time_factor * cfos_kv[0])
    if band is None:
        integral = 0.0 if sampling.method == "table" else None
        return Performance(Rate(line.cfo_kv, _NOTHING, integral), tuple(Rate(kv, _NOTHING, integral) for kv in cfos_kv))

    events = draw_events(line, lightning, band, sampling.events, sampling.seed)
    table = build_peak_table(solver, lightning, band, track) if sampling.method == "table" else None
    if table:
        stress_kv = table.stress_kv(events)
    elif sampling.method == "rusck":
        stress_kv = rusck_stress_kv(line, events, solver.channel.speed_m_per_us)
    else:
        stress_kv = solved_stress_kv(solver, events, track)

    def rate_at(cfo_kv: float) -> Rate:
        withstand_kv = line.volt_time_factor * cfo_kv
        integral = integrated_rate(table, lightning, withstand_kv) if table else None
        return Rate(cfo_kv, estimate(events, stress_kv > withstand_kv), integral)

    curve = tuple(map(rate_at, cfos_kv))
    flashovers = events.take(stress_kv > line.withstand_kv)
    faults = None
    if len(line.phases) > 1:
        arcing = typical_flashovers(events, stress_kv, line.withstand_kv, _ARCING_EVENTS) if table else flashovers
        weight = np.ones(len(arcing)) if table else arcing.weight
        faults = _faults(line, flashed_phases(solver, arcing, track), weight)
    return Performance(curve[cfos_kv.index(line.cfo_kv)], curve, faults, band, flashovers, table)


def _band(solver: Solver, sampling: Sampling, withstand_kv: float) -> Band | None:
    if sampling.method != "rusck":
        return harmful_band(solver, sampling.lightning, withstand_kv)
    if not solver.soil.ideal:
        raise InputError(f"soil_ohm_m is {solver.soil.resistivity_ohm_m:g}, but Rusck's formula holds only for 0.")
    height_m = solver.line.conductors[0].height_m
    kv_at_1_m = rusck_peak_kv(sampling.lightning.limit_ka, height_m, 1.0, solver.channel.speed_m_per_us)
    return Band(LEAST_CURRENT_KA, float(kv_at_1_m) / (withstand_kv - solver.line.crest_kv))


def _faults(line: Line, flashed: Flags, weight: Floats) -> Faults | None:
    # An interpolated event right at the threshold may not flash over when it is solved.
    weight = weight * flashed.any(axis=1)
    if not weight.any():
        return None
    weight = weight / weight.sum()
    circuit = np.array([phase.circuit for phase in line.phases])
    circuits_hit = np.sum([flashed[:, circuit == number].any(axis=1) for number in np.unique(circuit)], axis=0)
    by_count = np.bincount(flashed.sum(axis=1), weight, minlength=len(line.phases) + 1)[1:]
    return Faults(by_count.astype(np.float64), weight @ flashed, float(weight @ (circuits_hit > 1)))
