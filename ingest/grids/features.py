"""The features of a map file, whatever its format, and the faults found in them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import shapely
from shapely.geometry.base import BaseGeometry

from riskmodels.errors import InputError

_MAX_LISTED_FAULTS = 1000
_MAX_NAMED = 5


@dataclass(frozen=True, slots=True)
class Feature:
    """One shape with its properties."""

    position: int  # among the file's features, from 0
    properties: Mapping[str, object]  # under the names of `properties.normalised`; nulls are left out
    geometry: BaseGeometry | None  # None where it is missing or broken
    geometry_fault: str = "it has no geometry."
    own_id: object = None  # the id that the format gives a feature, apart from its properties


@dataclass(frozen=True, slots=True)
class Layer:
    """The features of one file, in longitude and latitude."""

    features: Sequence[Feature]
    place: Callable[[int], str]  # where the feature at a position is, such as "line 14"
    simulated: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(slots=True)
class Findings:
    """Collects what is wrong with a file, so that one error can list it all."""

    file: str
    layer: Layer
    _faults: list[tuple[int, str, str]] = field(default_factory=list)
    _warnings: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def fault(self, feature: Feature, label: str, cause: str) -> None:
        """Note a fault of the feature, which `label` names where it has an id."""
        self._faults.append((feature.position, label, cause))

    def warn(self, feature: Feature, label: str, cause: str) -> None:
        """Note a warning. Features with the same cause share one line."""
        self._warnings.setdefault(cause, []).append((feature.position, label))

    def warnings(self) -> tuple[str, ...]:
        """Return one line for each cause, naming the first few features."""
        lines = [f"{self.file}: {warning}" for warning in self.layer.warnings]
        for cause, subjects in self._warnings.items():
            named = ", ".join(label or self.layer.place(position) for position, label in subjects[:_MAX_NAMED])
            more = f" and {len(subjects) - _MAX_NAMED} more" if len(subjects) > _MAX_NAMED else ""
            lines.append(f"{self.file}, {named}{more}: {cause}")
        return tuple(lines)

    def raise_faults(self) -> None:
        """Raise one error with every fault in the file's order, if there are any."""
        faults = sorted(dict.fromkeys(self._faults), key=lambda fault: fault[0])
        problems = [
            ", ".join(filter(None, (self.file, self.layer.place(position), label))) + f": {cause}"
            for position, label, cause in faults[:_MAX_LISTED_FAULTS]
        ]
        if len(faults) > _MAX_LISTED_FAULTS:
            problems.append(f"{self.file}: and {len(faults) - _MAX_LISTED_FAULTS} more faults.")
        if problems:
            raise InputError(*problems)


def route_of(geometry: BaseGeometry | None) -> shapely.MultiLineString | None:
    """Return the lines in a shape, or None where it has none."""
    if geometry is None or isinstance(geometry, shapely.MultiLineString):
        return geometry
    parts = [geometry] if isinstance(geometry, shapely.LineString) else shapely.get_parts(shapely.get_parts(geometry))
    lines = [part for part in parts if isinstance(part, shapely.LineString) and not part.is_empty]
    return shapely.MultiLineString(lines) if lines else None


def combined(layers: Mapping[str, Layer], telling: Collection[str]) -> Layer:
    """Join the layers that have one of the telling properties, or all where none has."""
    if len(layers) == 1:
        return next(iter(layers.values()))
    wanted = {
        title: layer
        for title, layer in layers.items()
        if any(name in feature.properties for feature in layer.features for name in telling)
    } or layers
    members = [(title, feature) for title, layer in wanted.items() for feature in layer.features]

    def place(position: int) -> str:
        title, feature = members[position]
        return f"layer {title}, {wanted[title].place(feature.position)}"

    left_out = [
        f"layer {title} is left out: it has none of the properties needed." for title in layers if title not in wanted
    ]
    return Layer(
        [replace(feature, position=position) for position, (_, feature) in enumerate(members)],
        place,
        any(layer.simulated for layer in wanted.values()),
        (*left_out, *(warning for layer in wanted.values() for warning in layer.warnings)),
    )
