"""The plots of the induced-overvoltage study: rate against insulation, waveforms and exposed ground."""

from collections.abc import Iterator

import numpy as np

from riskmodels.flashover.induced.exposed_area import exposed_area_km2
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.monte_carlo import Events
from riskmodels.flashover.induced.peak_table import PeakTable
from riskmodels.flashover.induced.performance import Performance, Sampling
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import ramp_current
from riskmodels.flashover.induced.surroundings import attraction_m, place_m
from service.cli.study.findings import Curve, Plot
from service.cli.study.induced_case import RATE_UNIT, InducedCase
from service.cli.study.induced_guide import guide_rate, rusck_waveform_plot

_MOST_POINTS = 1500
_SHOWN_KA = 100.0


def solved_plots(case: InducedCase, solver: Solver, sampling: Sampling, found: Performance) -> Iterator[Plot]:
    """Yield the plots that the study's method and result allow."""
    yield _rate_plot(case, found)
    if sampling.method == "rusck":
        yield rusck_waveform_plot(case.line.conductors[0].height_m)
    else:
        yield from _waveform_plots(solver, sampling.lightning)
    if found.table:
        yield _area_plot(case, found.table, sampling.lightning)
    if found.flashovers is not None and len(found.flashovers):
        yield _flashover_plot(case.line, found.flashovers.take(slice(_MOST_POINTS)))


def _rate_plot(case: InducedCase, found: Performance) -> Plot:
    rates = case.flash_density * np.array([(rate.best, rate.sampled.low, rate.sampled.high) for rate in found.curve])
    curves = [
        Curve("Rate", case.curve_kv, rates[:, 0]),
        Curve("95% from", case.curve_kv, rates[:, 1], "dashed"),
        Curve("95% to", case.curve_kv, rates[:, 2], "dashed"),
        Curve("This case", case.line.cfo_kv, case.flash_density * found.rate.best, "points"),
    ]
    if case.wire_height_m is not None:
        by_guide = np.array([guide_rate(case.wire_height_m, cfo_kv, case.soil_ohm_m) for cfo_kv in case.curve_kv])
        curves.append(Curve("IEEE 1410", case.curve_kv, case.flash_density * by_guide))
    return Plot("Rate against insulation", "CFO (kV)", f"Flashovers {RATE_UNIT}", curves, log_y=bool(rates.any()))


def _waveform_plots(solver: Solver, lightning: Lightning) -> Iterator[Plot]:
    """Show a strong stroke just outside the line's attraction, abeam of its middle."""
    line = solver.line
    distance_m = 10 * np.ceil(attraction_m(line, _SHOWN_KA) / 10)
    along_m, across_m = map(float, place_m(line, 1, 0.5 if line.ends else 0.0, distance_m))
    current = ramp_current(_SHOWN_KA, lightning.front_median_us)
    fine = Solver(line, solver.soil, solver.channel, refinement=2)
    intact, arcing = (fine.solve(current, along_m, across_m, flashovers=arcs) for arcs in (False, True))
    stroke = f"{_SHOWN_KA:g} kA in {current.front_us:g} µs at {distance_m:g} m, on a dead line"
    peaks_kv = np.abs(intact.insulator_kv).max(axis=2)
    pole = int(peaks_kv.max(axis=1).argmax())
    cases = [("Insulator voltage at the worst pole", intact)]
    if arcing.flashed.any():
        cases.append(("The same with flashovers", arcing))
    for title, surge in cases:
        waveforms = zip(line.phases, surge.insulator_kv[pole], strict=True)
        curves = [Curve(phase.name, surge.time_us, voltage_kv) for phase, voltage_kv in waveforms]
        yield Plot(f"{title}: {stroke}", "Time (µs)", "Voltage (kV)", curves)
    if len(intact.pole_m) > 2:
        curves = [Curve(phase.name, intact.pole_m, kv) for phase, kv in zip(line.phases, peaks_kv.T, strict=True)]
        yield Plot(f"Peak along the line: {stroke}", "Along the line (m)", "Voltage (kV)", curves)


def _area_plot(case: InducedCase, table: PeakTable, lightning: Lightning) -> Plot:
    line, peak_ka = case.line, np.linspace(5, 200, 40)
    scale, unit = (1.0, "km²") if line.ends else (1000 / line.stretch_m, "km² per km of line")
    curves = [
        Curve(
            f"CFO {kv:g} kV", peak_ka, scale * exposed_area_km2(table, lightning, peak_ka, line.volt_time_factor * kv)
        )
        for kv in sorted({case.curve_kv[0], line.cfo_kv, case.curve_kv[-1]})
    ]
    return Plot("Exposed area", "Peak current (kA)", f"Area ({unit})", curves)


def _flashover_plot(line: Line, flashovers: Events) -> Plot:
    title = "Drawn strokes that flash the line over (strong and near ones are drawn more often)"
    if line.ends:
        along_m, across_m = place_m(line, flashovers.side, flashovers.position, flashovers.distance_m)
        curves = [Curve("Strokes", along_m, across_m, "points"), Curve("Line", [0, line.stretch_m], [0, 0])]
        return Plot(title, "Along the line (m)", "Across it (m)", curves, to_scale=True)
    peak_ka = np.linspace(3, 200, 100)
    curves = [
        Curve("Strokes", flashovers.peak_ka, flashovers.distance_m, "points"),
        Curve("Edge of direct strokes", peak_ka, attraction_m(line, peak_ka)),
    ]
    return Plot(title, "Peak current (kA)", "Distance (m)", curves)
