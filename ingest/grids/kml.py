"""KML placemarks as features.

GDAL's KML driver turns a coordinate that it cannot read into 0 and gives no line numbers, so the XML is read here.
"""

import html
import re
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ingest.decoding import check_xml_size
from ingest.grids.coordinates import in_degrees
from ingest.grids.features import Layer
from ingest.grids.geojson import as_feature
from ingest.grids.properties import normalised
from ingest.limits import Limits
from riskmodels.errors import InputError

_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.IGNORECASE)
_LINE = "line"  # the attribute in which each placemark is given its line


def read_kml(text: str, file: str, limits: Limits) -> Layer:
    """Read the placemarks of all folders. Links to other files are not followed."""
    root = _parse(text, file, limits)
    placemarks = list(root.iter("Placemark"))
    features = [as_feature(position, _as_geojson(placemark)) for position, placemark in enumerate(placemarks)]
    lines = [placemark.get(_LINE) for placemark in placemarks]
    linked = root.find(".//NetworkLink") is not None
    return Layer(
        in_degrees(features, None, file),
        lambda position: f"line {lines[position]}",
        warnings=("its links to other KML files are not followed.",) if linked else (),
    )


def _parse(text: str, file: str, limits: Limits) -> Element:
    """Return the tree with no namespace prefixes."""
    check_xml_size(text, file, limits)
    parser, builder = expat.ParserCreate(), TreeBuilder()
    stripped = text.lstrip()
    lines_before = text.count("\n", 0, len(text) - len(stripped))
    depth = 0

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{file}, line {lines_before + parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.nesting:
            refuse(f"the KML is nested deeper than the limit of {limits.nesting} levels.")
        builder.start(tag.rpartition(":")[2], {**attributes, _LINE: str(lines_before + parser.CurrentLineNumber)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.EntityDeclHandler = lambda *_: refuse("the KML declares entities, which are not accepted. Export it again.")
    try:
        parser.Parse(stripped, True)
    except expat.ExpatError as error:
        refuse(f"this is not valid XML ({expat.ErrorString(error.code)}). Correct it there, or export it again.")
    return builder.close()


def _as_geojson(placemark: Element) -> dict[str, Any]:
    # ArcGIS writes the attributes as a table in the description, and a null as <Null>.
    rows = _TABLE_ROW.findall(placemark.findtext("description") or "")
    described = {html.unescape(name): html.unescape(value).replace("<Null>", "") for name, value in rows}
    extended = {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    extended |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    name = (placemark.findtext("name") or "").strip() or None
    shapes = [
        *({"type": "LineString", "coordinates": _positions(line)} for line in placemark.iter("LineString")),
        *({"type": "Polygon", "coordinates": _rings(polygon)} for polygon in placemark.iter("Polygon")),
        *({"type": "Point", "coordinates": [*_positions(point), None][0]} for point in placemark.iter("Point")),
    ]
    return {
        "id": placemark.get("id") or name,
        "properties": normalised({"name": name}) | normalised(described) | normalised(extended),
        "geometry": {"type": "GeometryCollection", "geometries": shapes} if len(shapes) > 1 else [*shapes, None][0],
    }


def _rings(polygon: Element) -> list[list[list[object]]]:
    rings = [*polygon.iterfind("outerBoundaryIs/LinearRing"), *polygon.iterfind("innerBoundaryIs/LinearRing")]
    return [_positions(ring) for ring in rings]


def _positions(shape: Element) -> list[list[object]]:
    text = " ".join((shape.findtext("coordinates") or "").split()).replace(", ", ",").replace(" ,", ",")
    return [_position(written) for written in text.split()]


def _position(written: str) -> list[object]:
    """Return the numbers, or else the text, which is then reported. Over three numbers means decimal commas."""
    try:
        return [*map(float, written.split(",", 2))]
    except ValueError:
        return [written]
