"""Flashover rates from random strokes (Borghetti, Nucci and Paolone), with importance sampling."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Columns, Flags, Floats
from riskmodels.errors import InputError, require_range
from riskmodels.flashover.induced.formulas import rusck_peak_kv
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.solver import Solver, Surge
from riskmodels.flashover.induced.stroke import ramp_current
from riskmodels.flashover.induced.surroundings import SIDES, Band, attraction_m, place_m

# Wraps a long loop, to show its progress.
Tracker = Callable[[range], Iterable[int]]

_Z_95 = 1.96
_SHARE_AT_EACH_END = 0.15


@dataclass(frozen=True, slots=True, eq=False)
class Events(Columns):
    """Strokes to the ground near a line. Strong and near ones are drawn more often, and weigh less in return."""

    peak_ka: Floats
    front_us: Floats
    side: Floats
    position: Floats
    distance_m: Floats
    angle_rad: Floats  # the moment of the power-frequency cycle
    weight: Floats  # how many strokes each stands for, per 100 km of line a year at one flash per km² a year


@dataclass(frozen=True, slots=True)
class Estimate:
    """Events per 100 km a year at one flash per km² a year, with a 95% interval for the sampling error."""

    rate: float
    low: float
    high: float


def draw_events(line: Line, lightning: Lightning, band: Band, count: int, seed: int) -> Events:
    """Draw strokes that miss the line, evenly in the current's score and in the logarithm of the distance."""
    require_range("the number of events", count, 100, 2_000_000)
    if seed < 0:
        raise InputError(f"The seed is {seed}, but it must be 0 or more.")
    random = np.random.default_rng(seed)
    weakest, strongest = lightning.score([band.least_ka, lightning.limit_ka])
    score = random.uniform(weakest, strongest, count)
    probability = (strongest - weakest) * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    peak_ka = lightning.peak_ka(score)

    nearest_m = attraction_m(line, peak_ka)
    log_width = np.log(np.maximum(1.0, band.farthest_m / nearest_m))
    distance_m = nearest_m * np.exp(log_width * random.random(count))
    position, contour_m = random.random(count), np.full(count, line.stretch_m)
    if line.ends:
        position = np.interp(position, [0, _SHARE_AT_EACH_END, 1 - _SHARE_AT_EACH_END, 1], [-1, 0, 1, 2])
        round_an_end_m = distance_m * math.pi / 2 / _SHARE_AT_EACH_END
        contour_m = np.where(np.abs(position - 0.5) > 0.5, round_an_end_m, contour_m / (1 - 2 * _SHARE_AT_EACH_END))
    area_km2 = len(SIDES) * contour_m * distance_m * log_width / 1e6
    return Events(
        peak_ka=peak_ka,
        front_us=lightning.front_us(score, random.standard_normal(count)),
        side=random.choice(SIDES, count),
        position=position,
        distance_m=distance_m,
        angle_rad=random.uniform(0, 2 * math.pi, count),
        weight=probability * area_km2 / count * 100_000 / line.stretch_m,
    )


def estimate(events: Events, counted: Flags) -> Estimate:
    """Return the rate of the counted events."""
    if not counted.any():
        # The rule of three, with the heaviest event in place of a typical one.
        return Estimate(0.0, 0.0, 3 * float(events.weight.max()))
    shares = events.weight * counted
    rate, error = float(shares.sum()), _Z_95 * math.sqrt(len(events) * shares.var(ddof=1))
    return Estimate(rate, max(0.0, rate - error), rate + error)


def stress_kv(line: Line, extremes_kv: Floats, angle_rad: Floats) -> Floats:
    """Return each event's highest voltage across an insulator, from its extremes (event, up or down, phase)."""
    steady_kv = line.steady_kv(angle_rad)
    return np.asarray(np.maximum(extremes_kv[:, 0] + steady_kv, extremes_kv[:, 1] - steady_kv).max(axis=1), np.float64)


def solved_stress_kv(solver: Solver, events: Events, track: Tracker = iter) -> Floats:
    """Solve every event, with insulation that never gives way."""
    extremes_kv = [surge.extremes_kv for surge in surges(solver, events, flashovers=False, track=track)]
    return stress_kv(solver.line, np.array(extremes_kv), events.angle_rad)


def rusck_stress_kv(line: Line, events: Events, speed_m_per_us: float) -> Floats:
    """Return the stress by Rusck's formula, which knows only one endless wire over ideal ground."""
    if len(line.conductors) > 1 or line.ends or any(pole.loads or pole.arresters for pole in line.poles):
        raise InputError("Rusck's formula holds for one endless wire with nothing on it. Use the solver for this line.")
    peak_kv = rusck_peak_kv(events.peak_ka, line.conductors[0].height_m, events.distance_m, speed_m_per_us)
    return peak_kv + line.steady_kv(events.angle_rad)[:, 0]


def flashed_phases(solver: Solver, events: Events, track: Tracker = iter) -> Flags:
    """Solve every event with arcs that earth their phase, and return which flashed over, by event and phase."""
    flashed = [surge.flashed.any(axis=0) for surge in surges(solver, events, flashovers=True, track=track)]
    return np.array(flashed, np.bool_).reshape(len(events), len(solver.line.phases))


def typical_flashovers(events: Events, stress: Floats, withstand_kv: float, count: int) -> Events:
    """Pick `count` equally likely flashovers, spread evenly from the mildest to the most severe."""
    rows = np.flatnonzero(stress > withstand_kv)
    if not len(rows):
        return events.take(rows)
    rows = rows[np.argsort(stress[rows], kind="stable")]
    below = np.cumsum(events.weight[rows])
    return events.take(rows[np.searchsorted(below, below[-1] * (np.arange(count) + 0.5) / count)])


def surges(solver: Solver, events: Events, *, flashovers: bool, track: Tracker = iter) -> Iterable[Surge]:
    """Solve the events one after another."""
    along_m, across_m = place_m(solver.line, events.side, events.position, events.distance_m)
    for row in track(range(len(events))):
        current = ramp_current(events.peak_ka[row], events.front_us[row])
        angle_rad = events.angle_rad[row] if solver.line.voltage_kv else None
        yield solver.solve(current, along_m[row], across_m[row], angle_rad=angle_rad, flashovers=flashovers)
