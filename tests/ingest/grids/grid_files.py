"""A small invented grid, and ways to save it."""

import copy
import json
import warnings
import zipfile

import pyogrio
import pyproj
import pytest
import shapely

from ingest.grids.reader import read_grid
from riskmodels.errors import InputError

ROUTE = [[-8.0, 40.0], [-8.1, 40.05], [-8.2, 40.2]]


def feature(coordinates=ROUTE, shape="LineString", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": shape, "coordinates": coordinates}}


_SAMPLE = [
    feature(
        id="L1",
        name="Évora - Sines",
        voltage_kv=400,
        length_km=28.5,
        elements=["B1", "B2"],
        shares_towers_with=["L2"],
        tower_type="400_DC",
        footing_resistance_ohm=12.5,
        soil_resistivity_ohm_m=1200,
    ),
    feature(id="L2", voltage_kv=220, shares_towers_with=["L1"]),
    feature([[[-7.0, 39.0], [-7.1, 39.1]], [[-7.1, 39.1], [-7.3, 39.1]]], "MultiLineString", id="L3", voltage_kv=150),
    feature([[-9.1, 38.7], [-9.2, 38.75]], id="L4", voltage_kv=220, underground=True),
    feature([[-8.5, 41.0], [-8.4, 41.1]], id="L5", voltage_kv=63.5, shares_towers_with=[]),
]


def sample():
    return copy.deepcopy(_SAMPLE)


def geojson(features, **members):
    """Return the text with the first feature on line 2, and one on each line after it."""
    head = json.dumps({"type": "FeatureCollection", **members})[:-1]
    return head + ', "features": [\n' + ",\n".join(json.dumps(one, ensure_ascii=False) for one in features) + "\n]}\n"


def write(folder, features, name="grid.geojson", **members):
    path = folder / name
    path.write_text(geojson(features, **members), encoding="utf-8")
    return path


def faults(path, **limits):
    with pytest.raises(InputError) as caught:
        read_grid(path, **limits)
    return caught.value.problems


def projected(features, crs):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    shapes = [shapely.geometry.shape(one["geometry"]) for one in features]
    moved = shapely.transform(shapes, transformer.transform, interleaved=False)
    return [one | {"geometry": shapely.geometry.mapping(shape)} for one, shape in zip(features, moved, strict=True)]


def export(path, features, driver, crs="EPSG:4326", **options):
    """Save the features with GDAL, as a GIS would, with lists as text."""
    features = projected(features, crs)
    for one in features:
        one["properties"] = {
            name: (";".join(value) or "none") if isinstance(value, list) else value
            for name, value in one["properties"].items()
        }
    with warnings.catch_warnings(action="ignore"):
        meta, _, shapes, columns = pyogrio.raw.read(geojson(features).encode())
        shape_type = "Unknown" if driver != "ESRI Shapefile" else features[0]["geometry"]["type"]
        pyogrio.raw.write(
            path, shapes, columns, meta["fields"], driver=driver, crs=crs, geometry_type=shape_type, **options
        )
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return path
