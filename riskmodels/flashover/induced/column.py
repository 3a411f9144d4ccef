"""The induced-overvoltage column of a tower type's flashover table."""

from dataclasses import dataclass, replace

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.exposed_area import integrated_rate
from riskmodels.flashover.induced.ground import Soil
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import tower_line
from riskmodels.flashover.induced.monte_carlo import draw_events, flashed_phases, typical_flashovers
from riskmodels.flashover.induced.peak_table import PeakTable, build_peak_table, resampled
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.surroundings import Band, harmful_band
from riskmodels.flashover.parameters import require_ground_in_range
from riskmodels.flashover.towers import Tower

# Peaks are smooth in both, so these are solved and the rest interpolated. Rates are not: they start from zero.
_SOLVED_FOOTINGS_OHM = np.geomspace(5.0, 500.0, 4)
_SOLVED_SOILS_OHM_M = np.array([10.0, 100.0, 600.0, 2000.0, 6000.0, 20_000.0])
_LIGHTNING = Lightning()
_DRAWN_EVENTS, _ARCING_EVENTS = 10_000, 80


@dataclass(frozen=True, slots=True, eq=False)
class InducedColumn:
    """Induced flashovers of a tower line, by footing resistance (rows) and soil resistivity (columns)."""

    flashovers_per_100km_year: Floats  # events on the tower line, at one flash per km² a year
    double_circuit_share: Floats  # of those events; 0 on a single circuit


def induced_column(tower: Tower, footing_resistance_ohm: Floats, soil_resistivity_ohm_m: Floats) -> InducedColumn:
    """Return the induced flashovers of an endless, live line of one tower type, by the solver and the table method."""
    require_ground_in_range(footing_resistance_ohm, soil_resistivity_ohm_m)
    rate, share = np.zeros((2, len(footing_resistance_ohm), len(soil_resistivity_ohm_m)))
    # With no shield wire, no current flows in a footing until an insulator has flashed over.
    footings_ohm = _SOLVED_FOOTINGS_OHM if tower.shield_wires or tower.circuits > 1 else _SOLVED_FOOTINGS_OHM[:1]
    soils_ohm_m, band = _harmful_soils(tower, footings_ohm)
    if band is None:
        return InducedColumn(rate, share)

    peaks, shares = [], []
    for footing_ohm in footings_ohm:
        for soil_ohm_m in soils_ohm_m:
            solver = Solver(tower_line(tower, footing_ohm), Soil(soil_ohm_m))
            table = build_peak_table(solver, _LIGHTNING, band)
            peaks.append(table.log_kv_per_ka)
            shares.append(_double_circuit_share(solver, table) if tower.circuits > 1 else 0.0)

    harmful = np.flatnonzero(soil_resistivity_ohm_m >= soils_ohm_m[0])

    def on_wanted_axes(solved: Floats) -> Floats:
        grid = solved.reshape(len(footings_ohm), len(soils_ohm_m), *solved.shape[1:])
        by_footing = resampled(footings_ohm, grid, footing_resistance_ohm, axis=0)
        return resampled(soils_ohm_m, by_footing, soil_resistivity_ohm_m[harmful], axis=1)

    for row, tables in enumerate(on_wanted_axes(np.array(peaks))):
        for column, values in zip(harmful, tables, strict=True):
            interpolated = replace(table, log_kv_per_ka=values)
            rate[row, column] = integrated_rate(interpolated, _LIGHTNING, table.line.withstand_kv)
    share[:, harmful] = on_wanted_axes(np.array(shares))
    return InducedColumn(rate, np.where(rate > 0, share.clip(0, 1), 0.0))


def _harmful_soils(tower: Tower, footings_ohm: Floats) -> tuple[Floats, Band | None]:
    """Return the soils worth solving, and one band that serves them all.

    Voltages fall with the resistivity, so below the first soil that is harmless nothing needs solving.
    """
    lines = [tower_line(tower, footing_ohm) for footing_ohm in np.unique(footings_ohm[[0, -1]])]
    bands: list[Band] = []
    for first in reversed(range(len(_SOLVED_SOILS_OHM_M))):
        soil = Soil(_SOLVED_SOILS_OHM_M[first])
        found = [band for line in lines if (band := harmful_band(Solver(line, soil), _LIGHTNING, line.withstand_kv))]
        if not found:
            break
        bands += found
    widest = Band(min(band.least_ka for band in bands), max(band.farthest_m for band in bands)) if bands else None
    return _SOLVED_SOILS_OHM_M[first:], widest


def _double_circuit_share(solver: Solver, table: PeakTable) -> float:
    """Follow typical flashovers with their arcs, and count those that reach both circuits."""
    line = solver.line
    events = draw_events(line, _LIGHTNING, table.band, _DRAWN_EVENTS, seed=0)
    typical = typical_flashovers(events, table.stress_kv(events), line.withstand_kv, _ARCING_EVENTS)
    flashed = flashed_phases(solver, typical)
    in_first = np.array([phase.circuit == 1 for phase in line.phases])
    first, second = flashed[:, in_first].any(axis=1), flashed[:, ~in_first].any(axis=1)
    return float((first & second).sum() / max(1, (first | second).sum()))
