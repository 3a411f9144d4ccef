"""The figures, notes and plots of the induced-overvoltage study by the IEEE 1410 sum."""

from collections.abc import Iterator

import numpy as np

from riskmodels.errors import InputError
from riskmodels.flashover.induced.formulas import direct_strike_distance_m, rusck_waveform_kv
from riskmodels.flashover.induced.ieee1410 import flashover_distance_m, ieee1410_rate
from service.cli.study.findings import Curve, Figure, Findings, Listing, Plot
from service.cli.study.induced_case import RATE_UNIT, InducedCase, SolverOptions

GUIDE_SOURCE = "IEEE Std 1410-1997, as Borghetti, Nucci and Paolone set it out: the sum, Rusck's formula, 1.5 × CFO."
_CHECKED_SOIL_OHM_M = 1000


def guide_findings(case: InducedCase, options: SolverOptions) -> Findings:
    """Run the study."""
    height_m = case.wire_height_m
    if height_m is None or case.line.voltage_kv:
        raise InputError("The IEEE 1410 sum holds for one dead wire, given by --height-m. Use --method table.")
    options.refuse_all_but((), "The IEEE 1410 sum")
    lossy_rate = ieee1410_rate(height_m, case.line.cfo_kv, case.soil_ohm_m)
    by_paulino = lossy_rate > ieee1410_rate(height_m, case.line.cfo_kv)
    rates = {cfo_kv: case.flash_density * guide_rate(height_m, cfo_kv, case.soil_ohm_m) for cfo_kv in case.curve_kv}
    columns = {"cfo_kv": "CFO (kV)", "flashovers_per_100km_year": f"Flashovers ({RATE_UNIT})"}
    curve = Curve("IEEE 1410", list(rates), list(rates.values()))
    return Findings(
        title="Induced flashovers by the IEEE 1410 sum",
        inputs=[
            *case.inputs(),
            Figure("method", "Method", "ieee1410"),
            Figure("coupling", "Coupling model", "paulino" if by_paulino else "rusck"),
        ],
        results=[Figure("flashovers_per_100km_year", "Induced flashovers", rates[case.line.cfo_kv], RATE_UNIT)],
        listings=[Listing("by_cfo", "Rate against insulation", columns, list(rates.items()))],
        notes=list(_notes(case.soil_ohm_m, by_paulino)),
        sources=[GUIDE_SOURCE, *(["Paulino et al.: the peak over lossy ground."] if case.soil_ohm_m else [])],
        plots=lambda: [
            Plot("Rate against insulation", columns["cfo_kv"], f"Flashovers {RATE_UNIT}", [curve], log_y=True),
            _strip_plot(height_m, case.line.withstand_kv, case.soil_ohm_m if by_paulino else 0.0),
            rusck_waveform_plot(height_m),
        ],
    )


def guide_rate(height_m: float, cfo_kv: float, soil_ohm_m: float) -> float:
    """Return the sum, never below its value over ideal ground: only its slower front could take it there."""
    return max(ieee1410_rate(height_m, cfo_kv), ieee1410_rate(height_m, cfo_kv, soil_ohm_m))


def _notes(soil_ohm_m: float, by_paulino: bool) -> Iterator[str]:
    if by_paulino:
        yield (
            "The Guide's formula holds only over ideal ground, so the peak comes from Paulino's formula for lossy "
            "ground: a 3.8 µs front at 120 m/µs."
        )
    else:
        yield "The peak comes from Rusck's formula: a step current at 0.4 times the speed of light, over ideal ground."
    if soil_ohm_m and not by_paulino:
        yield "Paulino's formula for this soil gives no more than that, so the ideal-ground rate stands."
    if soil_ohm_m > _CHECKED_SOIL_OHM_M:
        yield f"Paulino's formula is checked from 0 to {_CHECKED_SOIL_OHM_M} ohm m only. Beyond, use --method table."
    yield "One endless, dead wire with no shield wire. Currents follow the IEEE distribution from 1 to 200 kA."
    yield "Strokes that hit the wire are not counted."


def _strip_plot(height_m: float, withstand_kv: float, soil_ohm_m: float) -> Plot:
    peak_ka = np.arange(1.0, 201.0)
    curves = [
        Curve("Flashover by induction", peak_ka, flashover_distance_m(peak_ka, height_m, withstand_kv, soil_ohm_m)),
        Curve("Direct stroke", peak_ka, direct_strike_distance_m(peak_ka, height_m), "dashed"),
    ]
    return Plot("The exposed ground lies between the curves", "Peak current (kA)", "Greatest distance (m)", curves)


def rusck_waveform_plot(height_m: float) -> Plot:
    """Show the median stroke by the formula that the Guide rests on."""
    time_us = np.linspace(0, 8, 400)
    curves = [
        Curve(f"{along_m} m along", time_us, rusck_waveform_kv(time_us, along_m, 31, height_m, 150))
        for along_m in (0, 300, 1000)
    ]
    return Plot("Rusck's waveform: 31 kA at 150 m over ideal ground", "Time (µs)", "Voltage (kV)", curves)
