"""The features of a map file, whatever its format, and the faults found in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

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
