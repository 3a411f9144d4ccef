"""The figures and notes of the induced-overvoltage study by Monte Carlo or the table method."""

from collections.abc import Iterable, Iterator

import numpy as np
from rich.console import Console
from rich.progress import track

from riskmodels.errors import InputError
from riskmodels.flashover.induced.exposed_area import exposed_area_km2
from riskmodels.flashover.induced.ground import Soil
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.peak_table import PeakTable
from riskmodels.flashover.induced.performance import Method, Performance, Sampling, line_performance
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import Channel
from service.cli.study.findings import Figure, Findings, Listing, Value
from service.cli.study.induced_case import RATE_UNIT, InducedCase, SolverOptions, given
from service.cli.study.induced_guide import GUIDE_SOURCE, guide_rate
from service.cli.study.induced_line_file import example_lines
from service.cli.study.induced_plots import solved_plots

_SOLVED_EVENTS, _CHEAP_EVENTS = 10_000, 80_000
_LISTED_CURRENTS_KA = np.array([20.0, 30.0, 50.0, 100.0, 150.0, 200.0])
_FEW_FLASHOVERS = 30
_HIGHEST_SOUND_M = 60.0
_SOURCES = (
    "Borghetti, Nucci and Paolone: the field, Agrawal's coupling, flashovers at poles, and the Monte Carlo method.",
    "Lambert, Xémard, Fleury, Tarafi and Zeddami: the table method and the exposed area.",
    GUIDE_SOURCE,
)


def solved_findings(
    case: InducedCase, options: SolverOptions, by_table: bool, events: int | None, seed: int
) -> Findings:
    """Run the study."""
    method: Method = "table" if by_table else "direct"
    if options.coupling == "rusck":
        if by_table or case.wire_height_m is None:
            raise InputError("--coupling rusck goes with --method monte-carlo and one wire, given by --height-m.")
        options.refuse_all_but(("coupling", "currents", "speed_m_per_us"), "Rusck's formula")
        method = "rusck"
    lightning = Lightning(
        options.currents or ("ieee1410" if method == "rusck" else "cigre"),
        **given(
            front_median_us=options.front_us, front_deviation=options.front_deviation, correlation=options.correlation
        ),
    )
    usual_events = _SOLVED_EVENTS if method == "direct" else _CHEAP_EVENTS
    sampling = Sampling(method, usual_events if events is None else events, seed, lightning)
    solver = Solver(
        case.line,
        Soil(case.soil_ohm_m, **given(relative_permittivity=options.permittivity)),
        Channel(**given(model=options.stroke_model, speed_m_per_us=options.speed_m_per_us)),
    )
    found = line_performance(solver, sampling, case.curve_kv, _with_progress)
    return Findings(
        title=f"Induced flashovers by {'the table method' if by_table else 'Monte Carlo'}",
        inputs=[*case.inputs(), *_inputs(solver, sampling)],
        results=list(_results(case, found)),
        listings=list(_listings(case, found, lightning)),
        notes=[*_model_notes(solver, sampling), *_line_notes(case, sampling), *_result_notes(found)],
        sources=_SOURCES,
        plots=lambda: list(solved_plots(case, solver, sampling, found)),
    )


def _with_progress(rows: range) -> Iterable[int]:
    console = Console(stderr=True)
    return track(rows, "Solving strokes", console=console, transient=True) if console.is_terminal else rows


def _inputs(solver: Solver, sampling: Sampling) -> Iterator[Figure]:
    line, lightning = solver.line, sampling.lightning
    yield Figure("method", "Method", "table" if sampling.method == "table" else "monte-carlo")
    yield Figure("coupling", "Coupling model", "rusck" if sampling.method == "rusck" else "agrawal")
    yield Figure("events", "Random strokes", sampling.events)
    yield Figure("seed", "Seed", sampling.seed)
    yield Figure("currents", "Distribution of currents", lightning.currents)
    yield Figure("speed_m_per_us", "Return-stroke speed", solver.channel.speed_m_per_us, "m/µs")
    if sampling.method == "rusck":
        return
    yield Figure("stroke_model", "Return-stroke model", solver.channel.model)
    yield Figure("front_us", "Median front time", lightning.front_median_us, "µs")
    yield Figure("front_deviation", "Deviation of its logarithm", lightning.front_deviation)
    yield Figure("correlation", "Correlation with the peak", lightning.correlation)
    yield Figure("permittivity", "Permittivity of the soil", solver.soil.relative_permittivity)
    yield Figure("span_m", "Span", line.span_m, "m")
    yield Figure("length_m", "Length", line.stretch_m if line.ends else None, "m")
    earthings_ohm = {pole.earthing_ohm for pole in line.poles}
    yield Figure(
        "footing_ohm", "Earthing of every pole", earthings_ohm.pop() if len(earthings_ohm) == 1 else None, "ohm"
    )


def _results(case: InducedCase, found: Performance) -> Iterator[Figure]:
    line, density, sampled = case.line, case.flash_density, found.rate.sampled
    rate = density * found.rate.best
    yield Figure("flashovers_per_100km_year", "Induced flashovers", rate, RATE_UNIT)
    if found.rate.integral is not None:
        yield Figure("sampled_per_100km_year", "By Monte Carlo over the table", density * sampled.rate, RATE_UNIT)
    yield Figure("low_per_100km_year", "95% interval of Monte Carlo, from", density * sampled.low, RATE_UNIT)
    yield Figure("high_per_100km_year", "95% interval of Monte Carlo, to", density * sampled.high, RATE_UNIT)
    if line.ends:
        yield Figure("flashovers_per_year", "Flashovers of this line", rate * line.stretch_m / 100_000, "a year")
    if found.faults and len({phase.circuit for phase in line.phases}) > 1:
        yield Figure("double_circuit_share", "Share that takes more than one circuit", found.faults.several_circuits)
    if case.wire_height_m is not None:
        by_guide = density * guide_rate(case.wire_height_m, line.cfo_kv, case.soil_ohm_m)
        yield Figure("ieee1410_per_100km_year", "IEEE 1410 sum, to compare", by_guide, RATE_UNIT)
    if found.band:
        yield Figure("farthest_stroke_m", "Strokes were drawn out to", found.band.farthest_m, "m")
    if found.table:
        yield Figure("solved_strokes", "Strokes solved for the table", found.table.solved)


def _listings(case: InducedCase, found: Performance, lightning: Lightning) -> Iterator[Listing]:
    line, density = case.line, case.flash_density
    rate_column = {"flashovers_per_100km_year": f"Flashovers ({RATE_UNIT})"}
    columns = {"cfo_kv": "CFO (kV)", **rate_column, "low_per_100km_year": "95% from", "high_per_100km_year": "to"}
    rows: list[list[Value]] = [
        [rate.cfo_kv, *(density * value for value in (rate.best, rate.sampled.low, rate.sampled.high))]
        for rate in found.curve
    ]
    if line.ends:
        columns["flashovers_per_year"] = "On this line (a year)"
        for row, rate in zip(rows, found.curve, strict=True):
            row.append(density * rate.best * line.stretch_m / 100_000)
    yield Listing("by_cfo", "Rate against insulation", columns, rows)
    if found.faults:
        total = density * found.rate.best
        rows = [[count, total * share] for count, share in enumerate(found.faults.by_phase_count.tolist(), 1)]
        yield Listing("by_phase_count", "Kinds of fault", {"phases": "Phases to earth", **rate_column}, rows)
        rows = [[phase.name, total * share] for phase, share in zip(line.phases, found.faults.by_phase, strict=True)]
        yield Listing("by_phase", "Faults of each phase", {"phase": "Phase", **rate_column}, rows)
    if found.table:
        yield _area_listing(line, found.table, lightning)


def _area_listing(line: Line, table: PeakTable, lightning: Lightning) -> Listing:
    area_km2 = exposed_area_km2(table, lightning, _LISTED_CURRENTS_KA, line.withstand_kv)
    columns = {"peak_ka": "Peak current (kA)", "area_km2": "Area (km²)"}
    if not line.ends:
        area_km2 *= 1000 / line.stretch_m
        columns = {"peak_ka": "Peak current (kA)", "area_km2_per_km": "Area (km² per km)"}
    return Listing("exposed_area", "Exposed area", columns, np.column_stack([_LISTED_CURRENTS_KA, area_km2]).tolist())


def _model_notes(solver: Solver, sampling: Sampling) -> Iterator[str]:
    if sampling.method == "rusck":
        yield "Peaks come from Rusck's formula: a step current over ideal ground, at the wire's nearest point."
    else:
        ground = "ideal ground" if solver.soil.ideal else "the Cooray-Rubinstein formula and transient ground impedance"
        yield (
            f"Voltages come from Agrawal's coupling equations, with the {solver.channel.model} return stroke and "
            f"{ground}. The current rises evenly to its peak and stays there. Corona is left out."
        )
    yield "First strokes of 3 to 200 kA are counted, except those that hit the line."
    if sampling.method == "table":
        yield "The rate is the integral over the exposed area. The interval leaves out the error of interpolation."


def _line_notes(case: InducedCase, sampling: Sampling) -> Iterator[str]:
    line = case.line
    if case.wire_height_m is not None and sampling.method != "rusck":
        yield "The wire is assumed to have a radius of 5 mm and a pole every 100 m, where it can flash over."
        if not case.soil_ohm_m:
            yield (
                "The IEEE 1410 sum takes a step current and more strong strokes, so over ideal ground it gives more. "
                "To come near it, add --currents ieee1410 --stroke-model TL --front-us 0.5 --front-deviation 0."
            )
    if max(wire.height_m for wire in line.conductors) > _HIGHEST_SOUND_M:
        yield (
            f"The coupling and the distance of direct strokes hold for wires up to {_HIGHEST_SOUND_M:g} m. This line "
            "is higher and attracts some of the strokes counted here, so take the rate as an order of magnitude."
        )
    if case.name in example_lines():
        yield "The places and radii of this example's conductors are assumed. Give your own with --line FILE.toml."
    if any(pole.bonded and pole.watched for pole in line.poles) and line.insulated_from == "pole":
        yield "An insulator bears the phase's voltage less its pole's, so a higher earthing resistance relieves it."
    if line.ends:
        yield "Strokes beyond the ends count too, so the rate per 100 km holds only for lines of this length."
    if sampling.method == "table" and line.voltage_kv and any(pole.arresters for pole in line.poles):
        yield (
            "The table adds the service voltage to what the arresters let through, which overstates the rate. "
            "--method monte-carlo lets them clamp the sum."
        )


def _result_notes(found: Performance) -> Iterator[str]:
    if found.band is None:
        yield "Even 200 kA, landing as near as it can without hitting the line, does not flash it over."
    elif found.band.cut_short:
        yield (
            f"At the lowest CFO, the strongest strokes may do harm from beyond {found.band.farthest_m:,.0f} m, where "
            "the field model ends. They are not counted."
        )
    if found.table and found.faults:
        yield "The kinds of fault come from a few hundred flashovers solved in full, so the rare kinds are rough."
    if found.table is None and found.flashovers is not None and len(found.flashovers) < _FEW_FLASHOVERS:
        yield f"Only {len(found.flashovers)} strokes flashed the line over, so the interval is rough. Raise --events."
