"""The least stroke to a tower that flashes an insulator over: the CIGRE method (TB 63, 1991; Hileman, 1999)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Flags, Floats
from riskmodels.errors import InputError

LIGHT_SPEED_M_PER_US = 300.0
_SOIL_BREAKDOWN_KV_PER_M = 400.0
_TOLERANCE = 1e-7
_MOST_PASSES = 200
# The front time has a second, spurious solution near zero. Starting long finds the true one.
_FIRST_FRONT_US = 10.0
_SCANNED_RESISTANCES_OHM = np.geomspace(0.2, 500.0, 81)


@dataclass(frozen=True, slots=True, eq=False)
class TowerBody:
    """What the full method adds: the surge's trip down the tower."""

    impedance_ohm: float
    height_m: float
    crossarm_height_m: Floats


@dataclass(frozen=True, slots=True, eq=False)
class StruckTower:
    """Insulators on a struck tower. The arrays broadcast, one element for each insulator and moment."""

    cfo_kv: float
    span_m: float
    shield_impedance_ohm: float
    coupling: Floats  # from the shield wires to the phase
    power_voltage_kv: Floats  # across the insulator; positive where it adds to the surge
    body: TowerBody | None = None  # None gives the simplified method


@dataclass(frozen=True, slots=True, eq=False)
class CriticalStroke:
    """The stroke that just flashes each insulator."""

    current_ka: Floats
    impulse_resistance_ohm: Floats
    front_time_us: Floats
    held: Flags  # the impulse resistance lay beyond the method's reach, and was held at its edge


def critical_stroke(
    struck: StruckTower, footing_resistance_ohm: ArrayLike, soil_resistivity_ohm_m: ArrayLike
) -> CriticalStroke:
    """Find the current, its front time and the ionised footing resistance that agree with one another.

    Footings and soils broadcast against the arrays of `struck`. An infinite resistivity stands for an earthing that
    does not ionise the soil.
    """
    footing_ohm = np.asarray(footing_resistance_ohm, np.float64)
    # Weck's formula (CIGRE TB 63).
    ionising_ka = _SOIL_BREAKDOWN_KV_PER_M * np.asarray(soil_resistivity_ohm_m) / (2 * math.pi * footing_ohm**2)
    least_ohm, most_ohm = _sound_resistances_ohm(struck)
    impulse_ohm = np.clip(footing_ohm / 2, least_ohm, most_ohm)
    front_us = np.asarray(_FIRST_FRONT_US)
    for _ in range(_MOST_PASSES):
        current_ka = _flashover_current_ka(struck, impulse_ohm, front_us)
        footing_current_ka = current_ka * _parallel_ohm(struck, impulse_ohm) / impulse_ohm
        ionised_ohm = footing_ohm / np.sqrt(1 + footing_current_ka / ionising_ka)
        next_ohm, next_front_us = np.clip(ionised_ohm, least_ohm, most_ohm), _front_time_us(current_ka)
        if _settled(impulse_ohm, next_ohm) and _settled(front_us, next_front_us):
            return CriticalStroke(current_ka, next_ohm, next_front_us, held=next_ohm != ionised_ohm)
        impulse_ohm, front_us = next_ohm, next_front_us
    raise InputError(f"The back-flashover method does not settle in {_MOST_PASSES} passes. Use the simplified method.")


def _sound_resistances_ohm(struck: StruckTower) -> tuple[Floats, Floats]:
    """Return the impulse resistances between which a worse footing lowers the critical current, as it must.

    The insulation strength is a regression. At a few ohms (full method) and above about 150 ohm it turns back,
    and would make a worse footing look safer.
    """
    insulators = np.broadcast(struck.coupling, struck.power_voltage_kv)
    scanned_ohm = _SCANNED_RESISTANCES_OHM.reshape(-1, *[1] * insulators.ndim)
    current_ka = _flashover_current_ka(struck, scanned_ohm, np.asarray(_FIRST_FRONT_US))
    for _ in range(30 if struck.body else 0):
        current_ka = _flashover_current_ka(struck, scanned_ohm, _front_time_us(current_ka))
    trough = np.argmax(np.maximum.accumulate(current_ka) / current_ka, axis=0)
    most_ohm = _SCANNED_RESISTANCES_OHM[trough]
    peak = np.argmax(np.where(scanned_ohm <= most_ohm, current_ka, 0), axis=0)
    return _SCANNED_RESISTANCES_OHM[peak], most_ohm


def _settled(before: Floats, after: Floats) -> bool:
    return bool(np.all(np.abs(after - before) <= _TOLERANCE * after))


def _front_time_us(current_ka: Floats) -> Floats:
    """Return the median front time of a first stroke of that peak."""
    return 0.207 * current_ka**0.53


def _parallel_ohm(struck: StruckTower, impulse_ohm: Floats) -> Floats:
    """Return the footing in parallel with the shield wires, which lead away on both sides."""
    return impulse_ohm * struck.shield_impedance_ohm / (struck.shield_impedance_ohm + 2 * impulse_ohm)


def _flashover_current_ka(struck: StruckTower, impulse_ohm: Floats, front_us: Floats) -> Floats:
    """Return the current at which the insulator's voltage meets its strength, for a known footing and front."""
    footing_kv_per_ka = (1 - struck.coupling) * _parallel_ohm(struck, impulse_ohm)
    tail_us = struck.shield_impedance_ohm / impulse_ohm * struck.span_m / LIGHT_SPEED_M_PER_US
    spike, span_relief = np.zeros(()), np.ones(())
    if body := struck.body:
        reflection = (body.impedance_ohm - impulse_ohm) / (body.impedance_ohm + impulse_ohm)
        travel_us = (body.crossarm_height_m - struck.coupling * body.height_m) / LIGHT_SPEED_M_PER_US
        spike = reflection * body.impedance_ohm * travel_us / (front_us * footing_kv_per_ka)
        span_relief = _span_relief(struck, impulse_ohm, front_us, reflection)
    strength_kv = _nonstandard_cfo_kv(struck, tail_us, spike, front_us)
    current_ka = (strength_kv - struck.power_voltage_kv) / (span_relief * footing_kv_per_ka * (1 + spike))
    # Beyond the regression's reach the strength collapses. The floor keeps the scan for that edge free of NaN.
    return np.maximum(current_ka, 0.01)


def _span_relief(struck: StruckTower, impulse_ohm: Floats, front_us: Floats, reflection: Floats) -> Floats:
    """Return the share of the tower's crest voltage that is left by reflections from the next towers."""
    transmission = struck.shield_impedance_ohm / (struck.shield_impedance_ohm + 2 * impulse_ohm)
    round_trip_us = 2 * struck.span_m / LIGHT_SPEED_M_PER_US
    returned = np.zeros(())
    for trip in range(1, int(min(np.max(front_us), _FIRST_FRONT_US) / round_trip_us) + 1):
        before_crest = np.maximum(0, 1 - trip * round_trip_us / front_us)
        returned = returned + (transmission * reflection) ** (trip - 1) * before_crest
    return 1 - transmission * (1 - reflection) * returned


def _nonstandard_cfo_kv(struck: StruckTower, tail_us: Floats, spike: Floats, front_us: Floats) -> Floats:
    """Return the strength against the real wave. `spike` is the tower's voltage as a share of the footing's."""
    for_tail = 0.977 + 2.82 / tail_us
    for_power_voltage = np.maximum(0, 1 - 0.2 * (1 + spike) * struck.power_voltage_kv / struck.cfo_kv)
    for_spike = (1 + spike) * np.maximum(0, 1 - 0.09 * (1 + 10 / tail_us) * spike) * np.exp(-spike * front_us / 13)
    return struck.cfo_kv * for_tail * for_power_voltage * for_spike
