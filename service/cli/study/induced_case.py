"""From the options of the induced-overvoltage study to the line and ground that they describe."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from riskmodels.errors import InputError, require_range
from riskmodels.flashover.induced.line import Line, single_wire, tower_line
from riskmodels.flashover.parameters import FOOTING_RANGE_OHM
from service.cli.study.findings import Figure
from service.cli.study.tower_options import chosen_tower

RATE_UNIT = "per 100 km a year"
_CURVE_FACTORS = (0.5, 0.6, 0.8, 1.2, 1.6, 2.0)
_MOST_CURVE_POINTS = 50
_TOWER_FOOTING_OHM, _TOWER_SOIL_OHM_M = 30.0, 600.0


@dataclass(frozen=True, slots=True)
class LineOptions:
    """The options that describe the line. None stands for one that was not given."""

    height_m: float | None
    tower: str | None
    towers: Path | None
    line: str | None
    cfo_kv: float | None
    voltage_kv: float | None
    footing_ohm: float | None
    soil_ohm_m: float | None


@dataclass(frozen=True, slots=True)
class SolverOptions:
    """The options that only the solver reads. None stands for one that was not given."""

    permittivity: float | None
    currents: Literal["cigre", "ieee1410"] | None
    front_us: float | None
    front_deviation: float | None
    correlation: float | None
    stroke_model: Literal["TL", "MTLE"] | None
    speed_m_per_us: float | None
    coupling: Literal["agrawal", "rusck"] | None

    def refuse_all_but(self, usable: Sequence[str], method: str) -> None:
        """Refuse the options that a method would otherwise ignore."""
        if unused := [f"--{name.replace('_', '-')}" for name in given(**asdict(self)) if name not in usable]:
            raise InputError(f"{method} has no use for {', '.join(unused)}. Leave that out, or use --method table.")


@dataclass(frozen=True, slots=True)
class InducedCase:
    """A line, its ground and its lightning."""

    name: str
    line: Line
    wire_height_m: float | None  # set if the line is the single wire of IEEE 1410
    soil_ohm_m: float
    flash_density: float
    curve_kv: tuple[float, ...]  # rising, with the line's own CFO among them

    def inputs(self) -> Iterator[Figure]:
        """Describe the case."""
        yield Figure("line", "Line", self.name)
        yield Figure("height_m", "Highest phase", max(phase.height_m for phase in self.line.phases), "m")
        yield Figure("cfo_kv", "Critical flashover voltage", self.line.cfo_kv, "kV")
        yield Figure("withstand_kv", "Flashover above", self.line.withstand_kv, "kV")
        yield Figure("voltage_kv", "Service voltage", self.line.voltage_kv, "kV")
        yield Figure("soil_ohm_m", "Soil resistivity", self.soil_ohm_m, "ohm m")
        yield Figure("flash_density", "Ground-flash density", self.flash_density, "per km² a year")


def given(**values: Any) -> dict[str, Any]:
    """Drop the values that are None, so that defaults apply."""
    return {name: value for name, value in values.items() if value is not None}


def induced_case(options: LineOptions, flash_density: float, curve_kv: Sequence[float]) -> InducedCase:
    """Build the line that the options describe."""
    require_range("--flash-density", flash_density, 0.001, 100, "per km² a year")
    require_range("The number of --curve-kv values", len(curve_kv), 0, _MOST_CURVE_POINTS)
    name, line = _named_line(options)
    line = replace(line, **given(cfo_kv=options.cfo_kv, voltage_kv=options.voltage_kv))
    if options.footing_ohm is not None:
        line = replace(line, poles=tuple(replace(pole, earthing_ohm=options.footing_ohm) for pole in line.poles))
    soil_ohm_m = options.soil_ohm_m
    if soil_ohm_m is None:
        soil_ohm_m = _TOWER_SOIL_OHM_M if options.tower else 0.0

    least_kv = line.least_cfo_kv if options.height_m is None else max(line.least_cfo_kv, 20.0)
    for cfo_kv in curve_kv:
        require_range("--curve-kv", cfo_kv, least_kv, 10_000, "kV")
    usual_kv = (float(f"{factor * line.cfo_kv:.4g}") for factor in _CURVE_FACTORS)
    others_kv = curve_kv or [cfo_kv for cfo_kv in usual_kv if least_kv <= cfo_kv <= 10_000]
    return InducedCase(
        name, line, options.height_m, soil_ohm_m, flash_density, tuple(sorted({line.cfo_kv, *others_kv}))
    )


def _named_line(options: LineOptions) -> tuple[str, Line]:
    if len(given(height_m=options.height_m, tower=options.tower, line=options.line)) != 1:
        raise InputError("Describe the line in one way: --height-m with --cfo-kv, or --tower, or --line.")
    if options.towers and options.tower is None:
        raise InputError("--towers goes with --tower, which picks one of its types.")
    if options.tower is not None:
        if options.footing_ohm is not None:
            require_range("--footing-ohm", options.footing_ohm, *FOOTING_RANGE_OHM, "ohm")
        return f"tower type {options.tower}", tower_line(
            chosen_tower(options.tower, options.towers), _TOWER_FOOTING_OHM
        )
    if options.line is not None:
        from service.cli.study.induced_line_file import read_line

        return options.line, read_line(options.line)
    if options.height_m is None or options.cfo_kv is None:
        raise InputError("--height-m needs --cfo-kv, the critical flashover voltage of the wire's insulation.")
    if options.footing_ohm is not None:
        raise InputError("--footing-ohm goes with --tower or --line. Nothing is earthed on the wire of --height-m.")
    require_range("--height-m", options.height_m, 3, 60, "m")
    require_range("--cfo-kv", options.cfo_kv, 20, 10_000, "kV")
    return "one endless wire", single_wire(options.height_m, options.cfo_kv)
