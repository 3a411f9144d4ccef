"""Hits and misses: whether the list was ready for each fault of a record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskmodels.history.outages import automatic_outages
from riskmodels.model import RiskModel
from riskmodels.observations import Faults
from riskmodels.times import minutes
from service.replay.comparison import LEAD_MIN
from service.replay.timeline import Timeline

Outcome = Literal["hit", "late", "miss", "standing"]
OUTCOMES: tuple[Outcome, ...] = ("hit", "late", "miss", "standing")


@dataclass(frozen=True, slots=True)
class Verdict:
    """One fault, or the trips of a whole group at once."""

    time: np.datetime64
    tripped: str  # the circuit or the group
    cause: str
    outcome: Outcome
    radius_outcome: Outcome


def verdicts(
    faults: Faults, model: RiskModel, simultaneous_s: float, timelines: tuple[Timeline, Timeline]
) -> tuple[list[Verdict], list[str]]:
    """Judge the automatic outages by the list's timeline and the rule's. Also name the circuits not in the grid.

    Where a whole group trips together, that group is judged. Otherwise any group of the circuit will do, since the
    same weather might have taken its neighbours.
    """
    outages = automatic_outages(faults, model.grid)
    known = {circuit.id for circuit in model.grid.circuits}
    in_grid = np.array([name in known for name in outages.circuit], bool)
    switchable = defaultdict(list)
    for group in model.lines[len(known) :]:
        for circuit in () if group.standing else group.circuits:
            switchable[circuit].append(group.id)

    found = []
    for event in _events(outages.take(in_grid), simultaneous_s):
        left = set(event.circuit)
        whole = [group for group in model.lines[len(known) :] if left.issuperset(group.circuits)]
        cases: list[tuple[str, Sequence[str], Sequence[str]]] = []
        for group in sorted(whole, key=lambda group: -len(group.circuits)):
            if left.issuperset(group.circuits):
                left -= set(group.circuits)
                cases.append((group.id, group.circuits, () if group.standing else (group.id,)))
        cases += [(circuit, (circuit,), switchable[circuit]) for circuit in sorted(left)]
        for tripped, circuits, groups in cases:
            own = event.take(np.isin(event.circuit, circuits))
            listed, by_radius = (_outcome(timeline, groups, own.time[0]) for timeline in timelines)
            cause = next((each for each in own.cause if each != "other"), "other")
            found.append(Verdict(own.time[0], tripped, cause, listed, by_radius))
    return found, sorted(set(outages.circuit[~in_grid]))


def _events(outages: Faults, simultaneous_s: float) -> Iterator[Faults]:
    starts = np.flatnonzero(np.diff(outages.time) >= minutes(simultaneous_s / 60)) + 1
    return (outages.take(rows) for rows in np.split(np.arange(len(outages)), starts) if len(rows))


def _outcome(timeline: Timeline, groups: Sequence[str], at: np.datetime64) -> Outcome:
    if not groups:
        return "standing"
    on = [group for group in groups if timeline.covers(group, at)]
    if any(timeline.covers(group, at - minutes(LEAD_MIN)) for group in on):
        return "hit"
    return "late" if on else "miss"
