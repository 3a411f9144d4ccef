"""The simulated grid's AC power-flow model, written as XIIDM so that this process need not load PowSyBl."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from riskmodels.times import DAY, iso
from service.demo.plan import LINES, SUBSTATIONS, Substation
from service.demo.routes import routes


class _Conductor(NamedTuple):
    resistance_ohm_km: float
    reactance_ohm_km: float
    susceptance_s_km: float
    rating_a: float


_CONDUCTORS = {
    400: _Conductor(0.03, 0.32, 3.6e-6, 1600),
    220: _Conductor(0.07, 0.41, 2.8e-6, 700),
    150: _Conductor(0.10, 0.41, 2.8e-6, 620),
}
_TRANSFORMER_MVA = 500.0
_TRANSFORMER_REACTANCE_PU = 0.12
_TAP = 1.02
_SET_POINT_PU = 1.025
_VOLTAGE_LIMITS_PU = (0.92, 1.08)
_MVAR_PER_MW = 0.25
_LOSSES = 0.015


def load_share(at: np.datetime64) -> float:
    """Return the load as a share of its peak, which is at 15:00 UTC."""
    day_share = float((at - at.astype("datetime64[D]")) / DAY)
    return float(0.97 + 0.03 * np.cos(2 * np.pi * (day_share - 15 / 24)))


def network_file(at: np.datetime64) -> bytes:
    """Write the snapshot of one moment. Every unit runs at the same share of its capacity."""
    network = Element(
        "network",
        xmlns="http://www.powsybl.org/schema/iidm/1_11",
        id="simulated-island",
        caseDate=iso(at.astype("datetime64[s]")),
        forecastDistance="0",
        sourceFormat="simulated",
        minimumValidationLevel="STEADY_STATE_HYPOTHESIS",
    )
    load_mw = load_share(at) * sum(each.load_mw for each in SUBSTATIONS.values())
    output_share = load_mw * (1 + _LOSSES) / sum(sum(each.units_mw) for each in SUBSTATIONS.values())
    for name, substation in SUBSTATIONS.items():
        _add_substation(_add(network, "substation", id=name), name, substation, load_share(at), output_share)
    for circuit, line in sorted(LINES.items()):
        conductor, length_km = _CONDUCTORS[line.voltage_kv], routes()[circuit].length
        half_s = conductor.susceptance_s_km * length_km / 2
        series = {"r": conductor.resistance_ohm_km * length_km, "x": conductor.reactance_ohm_km * length_km}
        ends = _ends(f"{line.start}_{line.voltage_kv}", f"{line.end}_{line.voltage_kv}")
        branch = _add(network, "line", id=circuit, **series, g1=0, b1=half_s, g2=0, b2=half_s, **ends)
        for side in "12":
            _add(branch, f"currentLimits{side}", permanentLimit=line.rating_a or conductor.rating_a)
    indent(network)
    return bytes(tostring(network, encoding="UTF-8", xml_declaration=True))


def _add_substation(parent: Element, name: str, substation: Substation, of_peak: float, of_capacity: float) -> None:
    high_kv, low_kv = substation.levels_kv[0], substation.levels_kv[-1]
    for level_kv in substation.levels_kv:
        low_limit_kv, high_limit_kv = (limit * level_kv for limit in _VOLTAGE_LIMITS_PU)
        limits = {"lowVoltageLimit": low_limit_kv, "highVoltageLimit": high_limit_kv}
        level_id = f"{name}_{level_kv}"
        level = _add(parent, "voltageLevel", id=level_id, nominalV=level_kv, **limits, topologyKind="BUS_BREAKER")
        _add(_add(level, "busBreakerTopology"), "bus", id=f"{level_id}_bus")
        on_bus = {"bus": f"{level_id}_bus", "connectableBus": f"{level_id}_bus"}
        for number, capacity_mw in enumerate(substation.units_mw if level_kv == high_kv else (), 1):
            unit = _add(
                level,
                "generator",
                id=f"{name}_G{number}",
                energySource=substation.source,
                minP=0,
                maxP=capacity_mw,
                voltageRegulatorOn="true",
                targetP=capacity_mw * of_capacity,
                targetV=_SET_POINT_PU * level_kv,
                **on_bus,
            )
            _add(unit, "minMaxReactiveLimits", minQ=-0.35 * capacity_mw, maxQ=0.5 * capacity_mw)
        if level_kv == low_kv and (load_mw := substation.load_mw * of_peak):
            _add(
                level, "load", id=f"{name}_load", loadType="UNDEFINED", p0=load_mw, q0=load_mw * _MVAR_PER_MW, **on_bus
            )
    for number in (1, 2) if high_kv != low_kv else ():
        reactance_ohm = _TRANSFORMER_REACTANCE_PU * low_kv**2 / _TRANSFORMER_MVA
        windings = {"r": reactance_ohm / 50, "x": reactance_ohm, "g": 0, "b": 0, "ratedU1": high_kv}
        ends = _ends(f"{name}_{high_kv}", f"{name}_{low_kv}")
        unit = _add(parent, "twoWindingsTransformer", id=f"{name}_T{number}", **windings, ratedU2=low_kv * _TAP, **ends)
        _add(unit, "currentLimits1", permanentLimit=1000 * _TRANSFORMER_MVA / (3**0.5 * high_kv))


def _ends(*levels: str) -> dict[str, str]:
    return {
        f"{attribute}{side}": level + suffix
        for side, level in enumerate(levels, 1)
        for attribute, suffix in (("voltageLevelId", ""), ("bus", "_bus"), ("connectableBus", "_bus"))
    }


def _add(parent: Element, tag: str, **attributes: str | float) -> Element:
    texts = {name: value if isinstance(value, str) else f"{value:.6g}" for name, value in attributes.items()}
    return SubElement(parent, tag, texts)
