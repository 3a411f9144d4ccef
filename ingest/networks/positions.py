"""A CGMES model (2.4.15 or 3) with a geographical location profile, read as a grid file."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml.ElementTree import iterparse
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from shapely import MultiLineString

from ingest.limits import DEFAULT_LIMITS, Limits
from ingest.networks.snapshot import model_files
from riskmodels.errors import InputError
from riskmodels.grid.circuits import Circuit, GridDescription

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_CLASSES = (
    "ACLineSegment",
    "BaseVoltage",
    "Bay",
    "ConnectivityNode",
    "CoordinateSystem",
    "Location",
    "PositionPoint",
    "Terminal",
    "TopologicalNode",
    "VoltageLevel",
)
_NAMES_SHOWN = 8

_Properties = Mapping[str, str]
_Route = list[tuple[float, float]]


def read_cgmes_grid(data: bytes, name: str, limits: Limits = DEFAULT_LIMITS) -> GridDescription:
    """Make a circuit of each AC line segment that has a place. Its id is its mRID, as in the network model.

    A segment takes its own route, or else that of its line, or else runs straight between its substations.
    """
    extension, files = model_files(data, name, limits)
    if extension != "xml":
        raise InputError(f"{name}: only a CGMES model can serve as the grid file. Give this one as the network.")
    model = _Model(files, name)
    circuits: list[Circuit] = []
    notes: dict[str, list[str]] = defaultdict(list)
    for mrid, segment in sorted(model.objects["ACLineSegment"].items()):
        label = segment.get("name") or mrid
        route, note = model.route_of(mrid, segment)
        voltage_kv = model.voltage_of(mrid, segment)
        if route and not voltage_kv > 0:
            route, note = [], "have no base voltage and are left out (is the boundary file in the zip?)"
        if note:
            notes[note].append(label)
        if route:
            length_km = _number(segment.get("length"))
            circuits.append(
                Circuit(mrid, voltage_kv, MultiLineString([route]), label, length_km if length_km > 0 else None)
            )
    if not circuits:
        raise InputError(
            f"{name}: no line of this CGMES model has a position and a base voltage. Zip its geographical location "
            "(GL) and boundary profiles with the equipment profile, or give a GeoJSON grid file."
        )
    warnings = tuple(
        f"{name}: {len(labels)} line segments {note}: {', '.join(labels[:_NAMES_SHOWN])}"
        + (" and more." if len(labels) > _NAMES_SHOWN else ".")
        for note, labels in notes.items()
    )
    return GridDescription(tuple(circuits), warnings=warnings)


class _Model:
    """The few classes of a model that place its lines, by mRID and with the class left off each property's name."""

    def __init__(self, files: list[bytes], name: str) -> None:
        self._name = name
        self.objects: dict[str, dict[str, dict[str, str]]] = {cim_class: defaultdict(dict) for cim_class in _CLASSES}
        for content in files:
            for cim_class, mrid, properties in _read_objects(content, name):
                self.objects[cim_class][mrid] |= properties
        self._terminals: dict[str, list[_Properties]] = defaultdict(list)
        for terminal in self.objects["Terminal"].values():
            self._terminals[terminal.get("ConductingEquipment", "")].append(terminal)
        self._segments_in: dict[str, int] = defaultdict(int)
        for segment in self.objects["ACLineSegment"].values():
            self._segments_in[segment.get("EquipmentContainer", "")] += 1
        self._transformers: dict[str, Transformer] = {}
        self._places = self._read_places()

    def route_of(self, mrid: str, segment: _Properties) -> tuple[_Route, str]:
        """Return a segment's route, empty if it has none, and what its user should be told."""
        line = segment.get("EquipmentContainer", "")
        if len(set(own := self._places.get(mrid, []))) > 1:
            return own, ""
        if self._segments_in[line] == 1 and len(set(shared := self._places.get(line, []))) > 1:
            return shared, ""
        sites = [self._places.get(level.get("Substation", ""), []) for level in self._levels_at(mrid)]
        if len(set(ends := [site[0] for site in sites if site])) == 2:
            return ends, "have no route and are drawn straight between their substations"
        return [], "have no position and are left out, so that no hazard is computed for them"

    def voltage_of(self, mrid: str, segment: _Properties) -> float:
        """Return a segment's nominal voltage in kV, its own or that of a level that it joins, or else NaN."""
        for holder in (segment, *self._levels_at(mrid)):
            if base := self.objects["BaseVoltage"].get(holder.get("BaseVoltage", "")):
                return _number(base.get("nominalVoltage"))
        return math.nan

    def _levels_at(self, mrid: str) -> Iterator[_Properties]:
        for terminal in self._terminals[mrid]:
            nodes = (self.objects[kind].get(terminal.get(kind, "")) for kind in ("ConnectivityNode", "TopologicalNode"))
            container = next(filter(None, nodes), {}).get("ConnectivityNodeContainer", "")
            container = self.objects["Bay"].get(container, {}).get("VoltageLevel", container)
            yield self.objects["VoltageLevel"].get(container, {})

    def _read_places(self) -> dict[str, _Route]:
        """Return the points of each located thing, in order, as longitude and latitude."""
        points = defaultdict(list)
        for point in self.objects["PositionPoint"].values():
            values = [point.get("sequenceNumber", "0"), point.get("xPosition"), point.get("yPosition")]
            points[point.get("Location")].append([_number(value) for value in values])
        places = {}
        for mrid, location in self.objects["Location"].items():
            if mrid in points and "PowerSystemResources" in location:
                _, x, y = np.array(sorted(points[mrid], key=lambda point: point[0])).T
                longitude, latitude = self._transformer(location).transform(x.tolist(), y.tolist())
                if not (np.all(np.abs(longitude) <= 180) and np.all(np.abs(latitude) <= 90)):
                    raise InputError(
                        f'{self._name}: location "{location.get("name", mrid)}" has a point that is not a longitude '
                        "(xPosition) and a latitude (yPosition). Correct it, or name its coordinate system by crsUrn."
                    )
                places[location["PowerSystemResources"]] = list(zip(longitude, latitude, strict=True))
        return places

    def _transformer(self, location: _Properties) -> Transformer:
        system = self.objects["CoordinateSystem"].get(location.get("CoordinateSystem", ""), {})
        urn = system.get("crsUrn") or "EPSG:4326"
        if urn not in self._transformers:
            code = re.search(r"EPSG\D.*?(\d+)$", urn, re.IGNORECASE)
            try:
                source = CRS.from_epsg(code[1]) if code else CRS(urn)
                self._transformers[urn] = Transformer.from_crs(source, "EPSG:4326", always_xy=True)
            except ProjError:
                raise InputError(
                    f'{self._name}: the coordinate system "{urn}" is unknown. Use urn:ogc:def:crs:EPSG::4326.'
                ) from None
        return self._transformers[urn]


def _read_objects(content: bytes, name: str) -> Iterator[tuple[str, str, dict[str, str]]]:
    try:
        for _, element in iterparse(io.BytesIO(content)):
            identity = element.get(f"{_RDF}ID") or element.get(f"{_RDF}about")
            if not identity:
                continue
            if (cim_class := element.tag.rpartition("}")[2]) in _CLASSES:
                properties = {
                    child.tag.rpartition(".")[2]: _mrid(child.get(f"{_RDF}resource", "")) or (child.text or "").strip()
                    for child in element
                }
                yield cim_class, _mrid(identity), properties
            element.clear()
    except ParseError as error:
        raise InputError(f"{name}: a CGMES profile is damaged or cut short ({error}). Export it again.") from None


def _mrid(reference: str) -> str:
    return reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")


def _number(text: str | None) -> float:
    """Return NaN for what is absent or not a finite number."""
    try:
        value = float(text or "nan")
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
