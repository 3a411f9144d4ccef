"""The line as matrices: each pole's circuit, and the ground impedance of a span."""

from typing import NamedTuple

import numpy as np

from riskmodels.columns import Floats, Ints
from riskmodels.flashover.impedances import surge_impedances_ohm
from riskmodels.flashover.induced.ground import DECAY_TIMES_US
from riskmodels.flashover.induced.line import EARTH, Line, Pole
from riskmodels.flashover.towers import Wire

# Stands for a bond or an arc: far below any earthing, yet safe to invert.
_SHORT_OHM = 0.01


class Circuits(NamedTuple):
    """The circuit of each of a line's poles. Its nodes are the wires, then the pole's earthing, then remote ground.

    A switch is a branch that starts to conduct above a voltage. The insulators come first, one for each phase,
    then the arresters, padded with switches that never close.
    """

    wire_admittance: Floats  # wire, wire: the inverse of the surge impedance
    impedance: Floats  # pole, node, node: with every switch open
    switch_nodes: Ints  # pole, switch, its two ends
    switch_siemens: Floats  # pole, switch
    clamp_kv: Floats  # pole, switch: infinite for insulators and padding
    sides: Floats  # pole: 1 at an end of the line, 2 elsewhere

    def of_poles(self, poles: Ints) -> "Circuits":
        """Return a copy for the poles that take part in one stroke."""
        return Circuits(
            self.wire_admittance,
            self.impedance[poles],
            self.switch_nodes[poles],
            self.switch_siemens[poles],
            self.clamp_kv[poles],
            self.sides[poles],
        )


class SpanLoss(NamedTuple):
    """A span's ground impedance, lumped at its middle, for one length of time step.

    With u the current times the surge impedance, u = through × (forward - backward) - from_memory × memory,
    and then memory = fading × memory + gain × u, for each exponential and wire.
    """

    through: Floats  # wire, wire
    from_memory: Floats  # wire, exponential × wire
    fading: Floats  # exponential
    gain: Floats  # exponential


def pole_circuits(line: Line) -> Circuits:
    """Assemble every pole's circuit, with the line on either side of it as a source behind its surge impedance."""
    wires = [Wire(wire.x_m, wire.height_m, 0.0, wire.radius_m) for wire in line.conductors]
    wire_admittance = np.asarray(np.linalg.inv(surge_impedances_ohm(wires)), np.float64)
    nodes = {conductor.name: index for index, conductor in enumerate(line.conductors)} | {EARTH: len(line.conductors)}
    sides = np.full(len(line.poles), 2.0)
    surge_loads = np.full(len(line.poles), 2)
    if line.ends:
        sides[[0, -1]] = 1
        surge_loads[[0, -1]] = [2 if end == "matched" else 1 for end in line.ends]
    impedance = [
        _impedance_ohm(pole, count * wire_admittance, nodes)
        for pole, count in zip(line.poles, surge_loads, strict=True)
    ]
    switches = [_switches(line, pole, nodes) for pole in line.poles]
    most = max(map(len, switches))
    table = np.array([rows + [(0, 0, 0.0, np.inf)] * (most - len(rows)) for rows in switches], np.float64)
    return Circuits(
        wire_admittance,
        np.array(impedance),
        table[..., :2].astype(np.int64),
        table[..., 2].copy(),
        table[..., 3].copy(),
        sides,
    )


def span_loss(resistance_ohm: Floats, wire_admittance: Floats, step_us: float) -> SpanLoss:
    """Turn a span's transient ground resistance (exponential, wire, wire) into a recursive convolution.

    The present step's share is solved for, not lagged, which keeps the march stable for any soil.
    """
    decay_us = DECAY_TIMES_US[: len(resistance_ohm)]
    fading = np.exp(-step_us / decay_us)
    mean_over_step = (1 - fading) * decay_us / step_us
    relative = resistance_ohm @ wire_admittance
    wires = len(wire_admittance)
    loop = np.linalg.inv(2 * np.eye(wires) + np.tensordot(mean_over_step, relative, 1))
    from_memory = (loop @ relative).transpose(1, 0, 2).reshape(wires, len(decay_us) * wires)
    return SpanLoss(2 * loop, np.ascontiguousarray(from_memory), fading, mean_over_step * (fading - 1))


def _impedance_ohm(pole: Pole, line_admittance: Floats, nodes: dict[str, int]) -> Floats:
    admittance = np.pad(line_admittance, (0, 1))
    admittance[-1, -1] = 1 / pole.earthing_ohm
    resistances_ohm = [_SHORT_OHM] * len(pole.bonded) + [load.resistance_ohm for load in pole.loads]
    for (one, other), resistance_ohm in zip(pole.links, resistances_ohm, strict=True):
        ends = [nodes[one], nodes[other]]
        admittance[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / resistance_ohm
    # Remote ground is a last node that no current can raise.
    return np.pad(np.linalg.inv(admittance), (0, 1))


def _switches(line: Line, pole: Pole, nodes: dict[str, int]) -> list[tuple[int, int, float, float]]:
    on_pole = line.insulated_from == "pole"
    far_node, arc_ohm = (nodes[EARTH], _SHORT_OHM) if on_pole else (nodes[EARTH] + 1, pole.earthing_ohm)
    insulators = [(nodes[phase.name], far_node, 1 / arc_ohm, np.inf) for phase in line.phases]
    return insulators + [
        (nodes[arrester.between[0]], nodes[arrester.between[1]], 1 / arrester.slope_ohm, arrester.clamp_kv)
        for arrester in pole.arresters
    ]
