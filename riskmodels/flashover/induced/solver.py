"""The voltages that one stroke induces on a line (Borghetti, Nucci and Paolone, by travelling waves)."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Flags, Floats, Ints
from riskmodels.errors import require_range
from riskmodels.flashover.induced.excitation import Mesh, excite, shape_rows
from riskmodels.flashover.induced.fields import AGES_US, RADII_M, field_tables
from riskmodels.flashover.induced.formulas import LIGHT_M_PER_US
from riskmodels.flashover.induced.ground import Soil, transient_resistance_ohm_per_m
from riskmodels.flashover.induced.line import Line, merged_spans
from riskmodels.flashover.induced.network import SpanLoss, pole_circuits, span_loss
from riskmodels.flashover.induced.stroke import Channel, Current
from riskmodels.flashover.induced.waves import Switching, Waves, march

_ROWS_PER_LOG_RADIUS = 1 / math.log(RADII_M[1] / RADII_M[0])
_AGE_COLUMNS = np.arange(len(AGES_US), dtype=np.float64)
# On an endless line, the poles this near to the stroke's foot point are watched.
_WATCHED_M = 300.0
# Spans are merged as long as the stroke stays this many of them away.
_SPANS_AWAY = 10
_LONGEST_US = 800.0
_LARGEST_MESH = 15_000_000  # half-spans × wires × steps: about 400 MB


@dataclass(frozen=True, slots=True, eq=False)
class Surge:
    """One stroke's effect at the watched poles. Voltages are the induced part, without the steady state."""

    time_us: Floats  # from the start of the return stroke
    pole_m: Floats  # along the line
    conductor_kv: Floats  # pole, conductor, time: to remote ground
    insulator_kv: Floats  # pole, phase, time
    flashed: Flags  # pole, phase

    @property
    def extremes_kv(self) -> Floats:
        """Return how far each phase's insulation is driven up and down, as two rows of magnitudes."""
        return np.array([self.insulator_kv.max(axis=(0, 2)), -self.insulator_kv.min(axis=(0, 2))])


class Solver:
    """A line over a soil, prepared for many strokes. `refinement` divides the step in space and time."""

    def __init__(
        self, line: Line, soil: Soil | None = None, channel: Channel | None = None, refinement: float = 1.0
    ) -> None:
        require_range("refinement", refinement, 1, 16)
        self.line, self.soil, self.channel = line, soil or Soil(), channel or Channel()
        self._refinement = refinement
        self._fields = field_tables([wire.height_m for wire in line.conductors], self.channel, self.soil)
        self._circuits = pole_circuits(line)
        self._wire_x_m = np.array([wire.x_m for wire in line.conductors])
        self._phase_nodes, self._insulated_from = self._circuits.switch_nodes[0, : len(line.phases)].T
        self._watched = np.array([pole.watched for pole in line.poles])
        self._resistance_ohm = np.zeros((0, len(line.conductors), len(line.conductors)))
        if self.soil.line_losses and not self.soil.ideal:
            self._resistance_ohm = line.span_m * transient_resistance_ohm_per_m(line.conductors, self.soil)
        self._losses: dict[int, SpanLoss] = {}
        self._coarser: Solver | None = None

    def solve(
        self,
        current: Current,
        along_m: float,
        across_m: float,
        *,
        angle_rad: float | None = None,
        flashovers: bool = False,
        duration_us: float | None = None,
    ) -> Surge:
        """Follow a stroke that lands `along_m` from the first pole and `across_m` from the line's axis.

        `angle_rad` is the moment of the power-frequency cycle; without it the line is dead. With `flashovers`, an
        insulator past its withstand earths its phase. By default the march lasts until the peak has passed.
        """
        line = self.line
        require_range("the stroke's position along the line", along_m, -20_000, 20_000, "m")
        wires_m = across_m - self._wire_x_m
        aside_m = float(np.abs(wires_m).min())
        nearest_m = math.hypot(max(0.0, -along_m, along_m - line.stretch_m) if line.ends else 0.0, aside_m)
        require_range("the stroke's distance from the nearest wire", nearest_m, 5, 20_000, "m")
        if coarser := self._coarser_solver(nearest_m):
            options = {"angle_rad": angle_rad, "duration_us": duration_us}
            return coarser.solve(current, along_m, across_m, flashovers=flashovers, **options)

        mesh, numbers = self._mesh(current, along_m, nearest_m, duration_us)
        kinds, pole_m = numbers % len(line.poles), numbers * line.span_m
        watched = self._watched[kinds]
        if not line.ends:
            watched &= np.abs(pole_m - along_m) <= self._watched_m()
        circuits = self._circuits.of_poles(kinds)
        nodes = circuits.impedance.shape[1]
        switching = Switching(
            circuits.clamp_kv.copy(), np.zeros(nodes), np.zeros_like(circuits.clamp_kv), np.zeros((mesh.poles, nodes))
        )
        if flashovers:
            switching.closing_kv[watched, : len(self._phase_nodes)] = line.withstand_kv
        if angle_rad is not None:
            switching.steady_kv[self._phase_nodes] = line.steady_kv(angle_rad)
        voltage = march(circuits, switching, self._loss(mesh), mesh.cells, self._sources(mesh, current, wires_m))[
            watched
        ]
        return Surge(
            time_us=(mesh.start_m + mesh.cell_m * np.arange(mesh.steps)) / LIGHT_M_PER_US,
            pole_m=pole_m[watched],
            conductor_kv=voltage[:, :-2],
            insulator_kv=voltage[:, self._phase_nodes] - voltage[:, self._insulated_from],
            flashed=switching.states[watched, : len(self._phase_nodes)] != 0,
        )

    def _coarser_solver(self, nearest_m: float) -> "Solver | None":
        """Return a solver with half as many poles, where a stroke is so far that it cannot tell them apart."""
        line = self.line
        if line.ends or len(line.poles) > 1 or nearest_m < 2 * _SPANS_AWAY * self._refinement * line.span_m:
            return None
        self._coarser = self._coarser or Solver(merged_spans(line, 2), self.soil, self.channel, self._refinement)
        return self._coarser

    def _watched_m(self) -> float:
        """Return a distance that takes in every kind of pole, on both sides of the stroke."""
        return max(_WATCHED_M, len(self.line.poles) * self.line.span_m)

    def _mesh(self, current: Current, along_m: float, nearest_m: float, duration_us: float | None) -> tuple[Mesh, Ints]:
        """Choose cells and steps for one stroke, and number the poles that take part."""
        line = self.line
        duration_us = self._time_to_peak_us(current, nearest_m) if duration_us is None else duration_us
        require_range("duration_us", duration_us, 0.1, _LONGEST_US, "µs")

        # A near stroke's voltage has a sharp corner where the front ends, which needs finer steps.
        front_m = LIGHT_M_PER_US * current.front_us
        for_front_m = min(max(nearest_m / 12, front_m / 32), front_m / 12)
        if not line.ends:
            # With no end to reflect it, the front of a far stroke is smoothed out along the line.
            for_front_m = max(for_front_m, nearest_m / 30)
        cells = math.ceil(self._refinement * line.span_m / 2 / min(for_front_m, nearest_m / 3))
        cell_m = line.span_m / 2 / cells
        steps = math.ceil(LIGHT_M_PER_US * duration_us / cell_m) + 2

        first, last = 0, len(line.poles) - 1
        if not line.ends:
            # Cut the line where nothing from the cut can come back to a watched pole in time.
            path_m = nearest_m + steps * cell_m + self._watched_m()
            half_m = max(self._watched_m(), (path_m**2 - nearest_m**2) / (2 * path_m))
            first, last = math.floor((along_m - half_m) / line.span_m), math.ceil((along_m + half_m) / line.span_m)
        size = (2 * (last - first) + len(RADII_M) / 2) * len(line.conductors) * steps
        require_range("the number of mesh points (shorten the line or the duration)", size, 0, _LARGEST_MESH)
        first_pole_m = float(first * line.span_m - along_m)
        mesh = Mesh(first_pole_m, last - first + 1, cells, cell_m, steps, nearest_m, RADII_M[0], _ROWS_PER_LOG_RADIUS)
        return mesh, np.arange(first, last + 1)

    def _time_to_peak_us(self, current: Current, nearest_m: float) -> float:
        """Return a time, from the field's arrival, by which the highest voltage has passed every watched pole."""
        # Rusck's peak comes when the front has climbed as high as the stroke is far.
        climb_us = 1.3 * nearest_m * (1 / self.channel.speed_m_per_us - 1 / LIGHT_M_PER_US)
        # Over poor soil it comes later still.
        soil_us = math.sqrt(self.soil.resistivity_ohm_m / 1000) * (0.5 + 0.15 * climb_us)
        if self.line.ends:
            travel_m = self.line.stretch_m * (4 if "open" in self.line.ends else 1)
        else:
            travel_m = 2 * self._watched_m()
        return current.crest_us + climb_us + soil_us + travel_m / LIGHT_M_PER_US + 0.5

    def _sources(self, mesh: Mesh, current: Current, wires_m: Floats) -> Waves:
        """Return the forward waves, backward waves and incident voltages that the field alone gives."""
        last_pole_m = mesh.first_pole_m + (mesh.poles - 1) * self.line.span_m
        farthest_m = math.hypot(max(-mesh.first_pole_m, last_pole_m), np.abs(wires_m).max())
        require_range("the distance to the far end of the line", farthest_m, 0, RADII_M[-4], "m")
        inner, outer = (
            int(math.log(reach / RADII_M[0]) * _ROWS_PER_LOG_RADIUS) for reach in (mesh.start_m, farthest_m)
        )
        ages_us = np.arange(mesh.steps) * (mesh.cell_m / LIGHT_M_PER_US) - current.start_us[:, np.newaxis]
        columns = np.interp(ages_us, AGES_US[:-1], _AGE_COLUMNS[:-1])
        # One row to spare on each side, against rounding.
        radial, incident = np.empty((2, len(wires_m), len(RADII_M), mesh.steps))
        for table, shaped in ((self._fields.radial, radial), (self._fields.incident, incident)):
            shape_rows(table, inner - 1, outer + 2, columns, current.slope_ka_per_us, shaped)
        forward, backward = np.zeros((2, 2 * (mesh.poles - 1), len(wires_m), mesh.steps + mesh.cells))
        at_poles = np.zeros((mesh.poles, len(wires_m), mesh.steps))
        excite(mesh, wires_m, radial, incident, forward, backward, at_poles)
        return Waves(forward, backward, at_poles)

    def _loss(self, mesh: Mesh) -> SpanLoss:
        if mesh.cells not in self._losses:
            step_us = mesh.cell_m / LIGHT_M_PER_US
            self._losses[mesh.cells] = span_loss(self._resistance_ohm, self._circuits.wire_admittance, step_us)
        return self._losses[mesh.cells]
