"""The closed rings of the distribution network, and the transformers that feed it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from riskmodels.severity.topology import LINES, TRANSFORMERS, Topology


@dataclass(frozen=True, slots=True)
class Rings:
    """The part of a model that list D is made of."""

    lines: frozenset[str]  # distribution lines that are not single feeders
    banks: Mapping[str, tuple[str, ...]]  # by distribution level: its transformers from transmission, if several


def distribution_rings(topology: Topology, transmission: Collection[str]) -> Rings:
    """Find the distribution lines whose loss cuts nothing off, which is what closes a ring.

    `transmission` holds the ids of the voltage levels that are not distribution.
    """
    lines = set()
    feeding = defaultdict(list)
    supplies_load = set()
    for item in topology.equipment.values():
        below = {terminal.level for terminal in item.terminals if terminal.level not in transmission}
        above = any(terminal.level in transmission for terminal in item.terminals)
        if item.type in TRANSFORMERS and below and above:
            feeding[max(sorted(below), key=lambda level: topology.levels[level].nominal_kv)].append(item.id)
        elif not above and (item.type == "LOAD" or len(item.terminals) > 1):
            supplies_load |= below
            if item.type in LINES and topology.cut(frozenset({item.id})).lost == {item.id}:
                lines.add(item.id)
    banks = {level: tuple(bank) for level, bank in feeding.items() if len(bank) > 1 and level in supplies_load}
    return Rings(frozenset(lines), banks)
