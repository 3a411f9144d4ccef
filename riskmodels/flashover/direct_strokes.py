"""Flashover rates of a tower line from the flashes that hit it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.flashover.critical_currents import cascade_currents_ka, circuit_currents_ka, phase_strokes, struck_tower
from riskmodels.flashover.currents import any_subsequent_exceedance, cigre_exceedance, subsequent_exceedance
from riskmodels.flashover.incidence import SPAN_FACTOR, line_flashes, upward_line_flashes
from riskmodels.flashover.parameters import (
    FOOTING_RANGE_OHM,
    BackflashMethod,
    FlashoverParameters,
    require_ground_in_range,
)
from riskmodels.flashover.shielding import phase_critical_currents_ka, shielding_failures
from riskmodels.flashover.towers import Tower


@dataclass(frozen=True, slots=True, eq=False)
class DirectStrokeRates:
    """Events on the tower line per 100 km a year at one flash/km² a year, for each footing and soil."""

    backflashovers: Floats
    double_circuit_share: Floats  # of the back-flashovers
    shielding_flashovers: Floats  # strokes to a phase that trip its circuit alone


def direct_stroke_rates(
    tower: Tower, footing_resistance_ohm: ArrayLike, soil_resistivity_ohm_m: ArrayLike, parameters: FlashoverParameters
) -> DirectStrokeRates:
    """Compute the rates, averaged over the power-frequency angle. Footings and soils broadcast."""
    footing_ohm, soil_ohm_m = ionising_ground(footing_resistance_ohm, soil_resistivity_ohm_m, parameters)
    if not tower.shield_wires:
        return _unshielded_rates(tower, footing_ohm, soil_ohm_m, parameters)
    first_ka = _circuit_currents_ka(tower, footing_ohm, soil_ohm_m, parameters.method).min(axis=0)
    failures = shielding_failures(tower, parameters.electrogeometric_model)
    shielding = failures.flashovers if parameters.subsequent_strokes else failures.first_stroke_flashovers
    return DirectStrokeRates(
        backflashovers=_strokes_above(tower, first_ka),
        double_circuit_share=_double_circuit_share(tower, footing_ohm, soil_ohm_m, parameters.double_circuit_factor),
        shielding_flashovers=np.full(footing_ohm.shape, shielding),
    )


def cascade_share(
    tower: Tower, footing_resistance_ohm: float, soil_resistivity_ohm_m: float, parameters: FlashoverParameters
) -> float:
    """Return a low estimate of the share of a shielded double circuit's back-flashovers that take both circuits."""
    footing_ohm, soil_ohm_m = ionising_ground(footing_resistance_ohm, soil_resistivity_ohm_m, parameters)
    first_ka = _circuit_currents_ka(tower, footing_ohm, soil_ohm_m, "simplified").min(axis=0)
    both_ka = cascade_currents_ka(tower, float(footing_ohm), float(soil_ohm_m))
    return float(_strokes_above(tower, both_ka) / _strokes_above(tower, first_ka))


def highest_footing_ohm(
    tower: Tower, backflashovers: float, soil_resistivity_ohm_m: float, parameters: FlashoverParameters
) -> float | None:
    """Return the highest footing in range that keeps to a back-flashover rate, within 0.02%, or None if none does."""
    low_ohm, high_ohm = FOOTING_RANGE_OHM
    for _ in range(3):
        footing_ohm = np.geomspace(low_ohm, high_ohm, 33)
        exceeds = (
            direct_stroke_rates(tower, footing_ohm, soil_resistivity_ohm_m, parameters).backflashovers > backflashovers
        )
        if not exceeds.any():
            return high_ohm
        if exceeds[0]:
            return None if low_ohm == FOOTING_RANGE_OHM[0] else low_ohm
        low_ohm, high_ohm = footing_ohm[exceeds.argmax() - 1 :][:2].tolist()
    return low_ohm


def ionising_ground(
    footing_resistance_ohm: ArrayLike, soil_resistivity_ohm_m: ArrayLike, parameters: FlashoverParameters
) -> tuple[Floats, Floats]:
    """Check the footings and soils, and give them one shape. Soil that must not ionise becomes infinitely resistive."""
    require_ground_in_range(footing_resistance_ohm, soil_resistivity_ohm_m)
    footing_ohm, soil_ohm_m = np.broadcast_arrays(
        np.asarray(footing_resistance_ohm, np.float64), np.asarray(soil_resistivity_ohm_m, np.float64)
    )
    return footing_ohm, soil_ohm_m if parameters.soil_ionisation else np.full(soil_ohm_m.shape, np.inf)


def _circuit_currents_ka(tower: Tower, footing_ohm: Floats, soil_ohm_m: Floats, method: BackflashMethod) -> Floats:
    return circuit_currents_ka(tower, phase_strokes(struck_tower(tower, method), footing_ohm, soil_ohm_m).current_ka)


def _strokes_above(tower: Tower, critical_ka: Floats) -> Floats:
    """Return the rate of flashes that exceed the critical currents, averaged over the power angles in the last axis.

    An upward flash starts from the tower itself and has no first stroke, so it counts as one subsequent stroke.
    """
    downward = SPAN_FACTOR * line_flashes(tower) * cigre_exceedance(critical_ka)
    upward = upward_line_flashes(tower) * subsequent_exceedance(critical_ka)
    return np.asarray((downward + upward).mean(axis=-1), np.float64)


def _double_circuit_share(tower: Tower, footing_ohm: Floats, soil_ohm_m: Floats, factor: float) -> Floats:
    """Return the share that takes both circuits. The factor was fitted with the simplified method, so it uses that."""
    if tower.circuits == 1:
        return np.zeros(footing_ohm.shape)
    critical_ka = _circuit_currents_ka(tower, footing_ohm, soil_ohm_m, "simplified")
    share = _strokes_above(tower, factor * critical_ka.max(axis=0)) / _strokes_above(tower, critical_ka.min(axis=0))
    return np.minimum(share, 1)


def _unshielded_rates(
    tower: Tower, footing_ohm: Floats, soil_ohm_m: Floats, parameters: FlashoverParameters
) -> DirectStrokeRates:
    """Let every flash, down or up, meet the top phase, whose arc then raises the tower as a shield wire would.

    The events in which the tower goes on to flash the other circuit count as back-flashovers, all of them double.
    """
    top = int(np.argmax([phase.mean_height_m for phase in tower.phases]))
    critical_ka = phase_critical_currents_ka(tower)[top]
    chance = cigre_exceedance(critical_ka)
    if parameters.subsequent_strokes:
        chance = chance + (1 - chance) * any_subsequent_exceedance(critical_ka)
    flashovers = line_flashes(tower) * chance + upward_line_flashes(tower) * subsequent_exceedance(critical_ka)
    if tower.circuits == 1:
        nothing = np.zeros(footing_ohm.shape)
        return DirectStrokeRates(nothing, nothing, nothing + flashovers)
    strokes = phase_strokes(struck_tower(tower, parameters.method, bonded=[top]), footing_ohm, soil_ohm_m)
    other_circuit = 2 - tower.phases[top].circuit
    other_ka = np.maximum(circuit_currents_ka(tower, strokes.current_ka)[other_circuit], critical_ka)
    both = _strokes_above(tower, other_ka)
    return DirectStrokeRates(both, np.ones(footing_ohm.shape), flashovers - both)
