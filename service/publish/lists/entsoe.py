"""The list in ENTSO-E's Contingency (CO 2.3) and SteadyStateInstruction (SSI 2.4) profiles, as RDF/XML."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote
from xml.sax.saxutils import escape

import numpy as np

from riskmodels.contingencies.contingency import Contingency
from riskmodels.severity.study import NetworkStudy
from riskmodels.severity.topology import bare_id
from riskmodels.times import HOUR, iso
from service.publish.lists.entries import Export, ListEntry, elements_of, one_line

_NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "cim": "https://cim.ucaiug.io/ns#",
    "nc": "https://cim4.eu/ns/nc#",
    "dcat": "http://www.w3.org/ns/dcat#",
    "dcterms": "http://purl.org/dc/terms/",
    "prov": "http://www.w3.org/ns/prov#",
}
_PROFILES = {"CO": "https://ap.cim4.eu/Contingency/2.3", "SSI": "https://ap.cim4.eu/SteadyStateInstruction/2.4"}
# Every mRID is a name-based UUID under this one, so a contingency keeps its mRID from export to export.
_MRID_NAMESPACE = uuid.UUID("6f1d0c52-8a57-4b0e-9d0b-3c7a5e2f9b14")
_CONDITIONS = {
    "shared-towers": "environmental",
    "corridor": "environmental",
    "busbar": "design",
    "distribution": "design",
    "voltage-level": "operational",
}


@dataclass(frozen=True, slots=True)
class _Described:
    """A contingency in the terms of the profiles."""

    entry: ListEntry
    mrid: str
    cim_class: str
    equipment: dict[str, str]  # names by mRID


def write_entsoe(
    entries: Sequence[ListEntry],
    study: NetworkStudy | None,
    at: np.datetime64,
    *,
    standing_list: bool,
    instructions: bool,
) -> Export:
    """Write CO (`standing_list`), SSI (`instructions`), or both as two datasets of one RDF graph."""
    described = [_describe(entry, study) for entry in entries]
    # A dataset's id follows its content, so an EMS can tell that it already has this standing list.
    co_id = _mrid("CO", *(line for item in described for line in (*_standing(item), *_equipment(item))))
    ssi_id = _mrid("SSI", co_id, iso(at), *(line for item in described for line in _instruction(item)))

    body: list[str] = []
    if standing_list:
        body += _header("CO", co_id, at, [])
    if instructions:
        validity = [_literal("dcat:endDate", iso(at + HOUR)), _link("dcterms:requires", f"urn:uuid:{co_id}")]
        body += _header("SSI", ssi_id, at, validity)
    for item in described:
        properties = [*(_standing(item) if standing_list else ()), *(_instruction(item) if instructions else ())]
        if instructions and item.entry.active and item.entry.reason:
            body.append(f"<!-- {escape(one_line(item.entry.reason)).replace('--', '––')} -->")
        identity = f'rdf:ID="_{item.mrid}"' if standing_list else f'rdf:about="#_{item.mrid}"'
        body += _node(item.cim_class, identity, properties)
        if standing_list:
            body += _equipment(item)

    namespaces = "".join(f'\n    xmlns:{prefix}="{address}"' for prefix, address in _NAMESPACES.items())
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<rdf:RDF{namespaces}>", *(f"  {line}" for line in body)]
    return Export("\n".join([*lines, "</rdf:RDF>", ""]), "application/rdf+xml", standing_id=co_id)


def _describe(entry: ListEntry, study: NetworkStudy | None) -> _Described:
    equipment = {
        bare_id(mrid): element.name or element.id.strip()
        for element in elements_of(entry.contingency, study)
        for mrid in element.mrids or (element.id,)
    }
    return _Described(entry, _mrid(entry.contingency.id), _class_of(entry.contingency, len(equipment)), equipment)


def _class_of(contingency: Contingency, equipment_count: int) -> str:
    # The profile's shapes refuse the other two classes with fewer than two pieces of equipment.
    if contingency.kind == "n-1" or equipment_count < 2:
        return "nc:OrdinaryContingency"
    return "nc:OutOfRangeContingency" if contingency.kind == "extreme" else "nc:ExceptionalContingency"


def _standing(item: _Described) -> Iterator[str]:
    contingency = item.entry.contingency
    yield _literal("cim:IdentifiedObject.mRID", item.mrid)
    yield _literal("cim:IdentifiedObject.name", contingency.id)
    description = f"List {contingency.list}, {contingency.kind}" + (f": {contingency.name}" if contingency.name else "")
    yield _literal("cim:IdentifiedObject.description", description)
    yield _literal("nc:Contingency.normalMustStudy", str(contingency.standing).lower())
    if item.entry.normal_probability is not None:
        yield _literal("nc:Contingency.normalProbability", _percent(item.entry.normal_probability))
    if item.cim_class == "nc:ExceptionalContingency":
        condition = f"{_NAMESPACES['nc']}ContingencyConditionKind.{_CONDITIONS[contingency.kind]}"
        yield _link("nc:ExceptionalContingency.kind", condition)


def _instruction(item: _Described) -> Iterator[str]:
    yield _literal("cim:Contingency.mustStudy", "true" if item.entry.active else "false")
    yield _literal("nc:Contingency.probability", _percent(item.entry.probability))


def _equipment(item: _Described) -> Iterator[str]:
    out_of_service = f"{_NAMESPACES['cim']}ContingencyEquipmentStatusKind.outOfService"
    for equipment, name in item.equipment.items():
        mrid = _mrid(item.entry.contingency.id, equipment)
        properties = [
            _literal("cim:IdentifiedObject.mRID", mrid),
            _literal("cim:IdentifiedObject.name", name),
            _link("cim:ContingencyElement.Contingency", f"#_{item.mrid}"),
            _link("cim:ContingencyEquipment.Equipment", f"#_{quote(equipment, safe='', errors='replace')}"),
            _link("cim:ContingencyEquipment.contingentStatus", out_of_service),
        ]
        yield from _node("cim:ContingencyEquipment", f'rdf:ID="_{mrid}"', properties)


def _header(keyword: str, identifier: str, at: np.datetime64, more: list[str]) -> list[str]:
    properties = [
        _literal("dcterms:identifier", identifier),
        _literal("dcterms:title", f"Faultcast {keyword}"),
        _link("dcterms:conformsTo", _PROFILES[keyword]),
        _literal("dcat:keyword", keyword),
        _literal("prov:generatedAtTime", iso(at)),
        _literal("dcat:startDate", iso(at)),
        *more,
    ]
    return _node("dcat:Dataset", f'rdf:about="urn:uuid:{identifier}"', properties)


def _node(tag: str, identity: str, properties: list[str]) -> list[str]:
    return [f"<{tag} {identity}>", *(f"  {line}" for line in properties), f"</{tag}>"]


def _literal(tag: str, text: str) -> str:
    return f"<{tag}>{escape(one_line(text))}</{tag}>"


def _link(tag: str, address: str) -> str:
    return f'<{tag} rdf:resource="{address}"/>'


def _percent(probability: float) -> str:
    return np.format_float_positional(100 * probability, precision=6, fractional=False, trim="0")


def _mrid(*parts: str) -> str:
    return str(uuid.uuid5(_MRID_NAMESPACE, ascii(parts)))
