"""What contingency lists need to know of each element: its type, its mRIDs and its PSS/E bus numbers."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping

from riskmodels.severity.parameters import HIGHEST_BUS_NUMBER
from riskmodels.severity.study import ModelElement
from riskmodels.severity.topology import Equipment, Terminal, Topology

_Address = tuple[tuple[int, ...], str]  # bus numbers, and the id that tells parallel equipment apart

# How PowSyBl names what it reads from a PSS/E file, and from a MATPOWER case.
_PSSE_BRANCH = re.compile(r"[LT]-(\d+)-(\d+)(?:-(\d+))?-([^-]{1,2})")
_PSSE_INJECTION = re.compile(r"B(\d+)-(?:G|L|SH|SwSH)(.{0,2})")
_NUMBERED_BUS = re.compile(r"(?:BUS-|B)(\d{1,6})")


def psse_address(element: str) -> _Address | None:
    """Read the bus numbers and circuit id out of the id of an element that came from a PSS/E file."""
    if match := _PSSE_BRANCH.fullmatch(element):
        return tuple(int(bus) for bus in match.groups()[:3] if bus), match[4].strip()
    if match := _PSSE_INJECTION.fullmatch(element):
        return (int(match[1]),), match[2].strip() or "1"
    return None


def model_elements(
    topology: Topology, wanted: Iterable[str], bus_numbers: Mapping[str, int]
) -> tuple[dict[str, ModelElement], dict[str, int]]:
    """Describe each wanted element that the model holds, and return the bus numbers that had to be assigned."""
    addresses, assigned = _addresses(topology, bus_numbers)
    described: dict[str, ModelElement] = {}
    waiting = sorted(set(wanted))
    for given in waiting:
        element = topology.find(given)
        if element is None or given in described:
            continue
        if item := topology.equipment.get(element):
            mrids = item.halves if item.type == "TIE_LINE" else ()
            described[given] = ModelElement(element, item.type, item.name, mrids, *addresses[element])
        elif element in topology.switch_ids:
            described[given] = ModelElement(element, "SWITCH")
        else:
            busbar = topology.busbars.get(element)
            parts = tuple(sorted(topology.outage([element])))
            kind = "BUSBAR_SECTION" if busbar and busbar.is_section else "GROUP"
            described[given] = ModelElement(element, kind, busbar.name if busbar else "", parts=parts)
            waiting += parts
    return described, assigned


def _addresses(topology: Topology, given: Mapping[str, int]) -> tuple[dict[str, _Address], dict[str, int]]:
    equipment = [topology.equipment[element] for element in sorted(topology.equipment)]
    own = {item.id: address for item in equipment if (address := psse_address(item.id))}
    numbers = {
        _bus_key(terminal): number
        for item in equipment
        if item.id in own
        for terminal, number in zip(item.terminals, own[item.id][0], strict=False)
    }
    keys = sorted({_bus_key(terminal) for item in equipment for terminal in item.terminals})
    numbers |= {key: int(match[1]) for key in keys if (match := _NUMBERED_BUS.fullmatch(key))}
    numbers |= {topology.find(bus) or bus: number for bus, number in given.items()}
    assigned = _assign([key for key in keys if key not in numbers], set(numbers.values()))
    numbers |= assigned

    parallel: Counter[tuple[str, frozenset[int]]] = Counter()
    addresses = dict(own)
    for item in equipment:
        if item.id not in own:
            buses = tuple(numbers[_bus_key(terminal)] for terminal in item.terminals)
            group = _record_kind(item), frozenset(buses)
            parallel[group] += 1
            addresses[item.id] = buses, _two_characters(parallel[group])
    return addresses, assigned


def _assign(keys: list[str], taken: set[int]) -> dict[str, int]:
    """Number buses by a checksum of their ids, so that adding a bus to the model renumbers no other."""
    numbers = {}
    for key in keys:
        number = zlib.crc32(key.strip().encode()) % HIGHEST_BUS_NUMBER + 1
        while number in taken:
            number = number % HIGHEST_BUS_NUMBER + 1
        taken.add(number)
        numbers[key] = number
    return numbers


def _bus_key(terminal: Terminal) -> str:
    # The buses of a level that is modelled switch by switch come and go, so the level itself takes the number.
    return terminal.bus or terminal.level


def _record_kind(item: Equipment) -> str:
    """Name the kind of PSS/E record within which the item's id has to be unique."""
    if len(item.terminals) > 1:
        return "BRANCH"
    return {"BATTERY": "GENERATOR", "BOUNDARY_LINE": "LOAD"}.get(item.type, item.type)


def _two_characters(count: int) -> str:
    """Count 1 to 99, then AA, AB and so on."""
    if count < 100:
        return str(count)
    return "".join(chr(ord("A") + place % 26) for place in divmod(count - 100, 26))
