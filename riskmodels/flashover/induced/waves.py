"""The march in time: waves pass from pole to pole, through each pole's circuit and each span's ground impedance."""

from typing import NamedTuple

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.compiled import compiled, inlined
from riskmodels.flashover.induced.network import Circuits, SpanLoss

# A switch moves only when it is past its threshold by more than rounding.
_TOLERANCE_KV = 1e-9


class Waves(NamedTuple):
    """The scattered waves as they reach either end of each half-span, and the incident voltage at each pole.

    Each is by place, wire and step, and starts out holding only what the field adds.
    """

    forward: Floats
    backward: Floats
    incident: Floats


class Switching(NamedTuple):
    """The switches of every pole, and the power-frequency voltage that they alone feel."""

    closing_kv: Floats  # pole, switch
    steady_kv: Floats  # node
    states: Floats  # pole, switch: 0 if open, else the sign of the voltage that closed it
    bias_ka: Floats  # pole, node: the constant currents by which closed switches answer to steady_kv and their clamp


def march(circuits: Circuits, switching: Switching, loss: SpanLoss, cells: int, waves: Waves) -> Floats:
    """Return the induced voltage by pole, node and step. The circuits' impedances change as switches move."""
    poles, nodes = switching.bias_ka.shape
    voltage = np.empty((poles, nodes, waves.incident.shape[2]))
    memory, scratch = np.zeros((poles, loss.from_memory.shape[1])), np.zeros((3, nodes))
    _march(circuits, switching, loss, cells, waves, voltage, memory, scratch)
    return voltage


@compiled
def _march(
    circuits: Circuits,
    switching: Switching,
    loss: SpanLoss,
    cells: int,
    waves: Waves,
    voltage: Floats,
    memory: Floats,
    scratch: Floats,
) -> None:
    steps = voltage.shape[2]
    # Waves take `cells` steps to reach a neighbour, so each junction can run that far ahead on its own.
    for start in range(0, steps, cells):
        stop = min(start + cells, steps)
        _cross_poles(circuits, switching, start, stop, cells, waves, voltage, scratch)
        _cross_spans(loss, start, stop, cells, waves.forward, waves.backward, memory, scratch[0])


@compiled
def _cross_poles(
    circuits: Circuits,
    switching: Switching,
    start: int,
    stop: int,
    cells: int,
    waves: Waves,
    voltage: Floats,
    scratch: Floats,
) -> None:
    """Solve every pole's circuit and send the waves on, from step `start` up to `stop`."""
    forward, backward, incident = waves
    spare, injected, solved = scratch[0], scratch[1], scratch[2]
    last = len(voltage) - 1
    for pole in range(last + 1):
        for step in range(start, stop):
            _inject(circuits, waves, pole, step, spare, injected)
            # One switch moves at a time, since the first arc may relieve the other insulators.
            for _ in range(4 * switching.states.shape[1]):
                _solve(circuits.impedance, switching.bias_ka, pole, injected, solved)
                switch, state = _next_to_move(circuits, switching, pole, solved)
                if switch < 0:
                    break
                _move(circuits, switching, pole, switch, state, spare)
            for node in range(len(solved)):
                voltage[pole, node, step] = solved[node]
            for wire in range(incident.shape[1]):
                scattered = solved[wire] - incident[pole, wire, step]
                if pole > 0:
                    backward[2 * pole - 1, wire, step + cells] += scattered - forward[2 * pole - 1, wire, step]
                if pole < last:
                    forward[2 * pole, wire, step + cells] += scattered - backward[2 * pole, wire, step]


@inlined
def _inject(circuits: Circuits, waves: Waves, pole: int, step: int, drive: Floats, injected: Floats) -> None:
    """Set the currents that the line on both sides would drive into the pole if it were a short circuit."""
    poles, wires, _ = waves.incident.shape
    for wire in range(wires):
        drive[wire] = circuits.sides[pole] * waves.incident[pole, wire, step]
        if pole > 0:
            drive[wire] += 2 * waves.forward[2 * pole - 1, wire, step]
        if pole < poles - 1:
            drive[wire] += 2 * waves.backward[2 * pole, wire, step]
    for wire in range(wires):
        total = 0.0
        for other in range(wires):
            total += circuits.wire_admittance[wire, other] * drive[other]
        injected[wire] = total


@inlined
def _solve(impedance: Floats, bias_ka: Floats, pole: int, injected: Floats, solved: Floats) -> None:
    """Set the voltage of every node but the last, which is remote ground."""
    for node in range(len(solved) - 1):
        total = 0.0
        for other in range(len(solved) - 1):
            total += impedance[pole, node, other] * (injected[other] + bias_ka[pole, other])
        solved[node] = total


@inlined
def _next_to_move(circuits: Circuits, switching: Switching, pole: int, solved: Floats) -> tuple[int, float]:
    """Return the switch that is furthest from where it should be, or -1, and its new state."""
    moving, state, worst_kv = -1, 0.0, _TOLERANCE_KV
    for switch in range(switching.states.shape[1]):
        one, other = circuits.switch_nodes[pole, switch, 0], circuits.switch_nodes[pole, switch, 1]
        across_kv = solved[one] - solved[other] + switching.steady_kv[one] - switching.steady_kv[other]
        if switching.states[pole, switch] == 0:
            excess_kv = abs(across_kv) - switching.closing_kv[pole, switch]
            if excess_kv > worst_kv:
                moving, state, worst_kv = switch, 1.0 if across_kv > 0 else -1.0, excess_kv
        # An arrester opens when its current would reverse. An arc, with no clamp, burns on.
        elif switching.states[pole, switch] * across_kv + _TOLERANCE_KV < circuits.clamp_kv[pole, switch] < np.inf:
            moving, state, worst_kv = switch, 0.0, np.inf
    return moving, state


@compiled
def _move(circuits: Circuits, switching: Switching, pole: int, switch: int, state: float, column: Floats) -> None:
    """Close a switch in the direction `state`, or open it, updating the pole's impedance by Sherman-Morrison."""
    one, other = circuits.switch_nodes[pole, switch, 0], circuits.switch_nodes[pole, switch, 1]
    siemens = circuits.switch_siemens[pole, switch] * (1.0 if state else -1.0)
    clamp_kv = circuits.clamp_kv[pole, switch] if circuits.clamp_kv[pole, switch] < np.inf else 0.0
    direction = state + switching.states[pole, switch]
    current_ka = siemens * (switching.steady_kv[one] - switching.steady_kv[other] - direction * clamp_kv)
    switching.bias_ka[pole, one] -= current_ka
    switching.bias_ka[pole, other] += current_ka
    switching.states[pole, switch] = state
    for node in range(len(column)):
        column[node] = circuits.impedance[pole, node, one] - circuits.impedance[pole, node, other]
    weight = 1 / (1 / siemens + column[one] - column[other])
    for node in range(len(column)):
        for neighbour in range(len(column)):
            circuits.impedance[pole, node, neighbour] -= weight * column[node] * column[neighbour]


@compiled
def _cross_spans(
    loss: SpanLoss, start: int, stop: int, cells: int, forward: Floats, backward: Floats, memory: Floats, flow: Floats
) -> None:
    """Pass the waves through the middle of every span, from step `start` up to `stop`."""
    wires = forward.shape[1]
    for span in range(len(forward) // 2):
        before, after = 2 * span, 2 * span + 1
        for step in range(start, stop):
            for wire in range(wires):
                total = 0.0
                for other in range(wires):
                    total += loss.through[wire, other] * (forward[before, other, step] - backward[after, other, step])
                for term in range(memory.shape[1]):
                    total -= loss.from_memory[wire, term] * memory[span, term]
                flow[wire] = total
                backward[before, wire, step + cells] += forward[before, wire, step] - total
                forward[after, wire, step + cells] += backward[after, wire, step] + total
            for exponential in range(len(loss.fading)):
                for wire in range(wires):
                    term = exponential * wires + wire
                    memory[span, term] *= loss.fading[exponential]
                    memory[span, term] += loss.gain[exponential] * flow[wire]
