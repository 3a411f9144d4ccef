"""What goes into an export of the contingency list, and what comes out."""

import re
from dataclasses import dataclass

from riskmodels.contingencies.contingency import Contingency
from riskmodels.severity.study import ModelElement, NetworkStudy

# Control characters, lone surrogates and the two code points that XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class ListEntry:
    """A contingency as it stands at the moment of the export."""

    contingency: Contingency
    active: bool
    probability: float  # for the coming hour, from 0 to 1
    reason: str
    normal_probability: float | None = None  # the annual mean


@dataclass(frozen=True, slots=True)
class Export:
    """A document for an EMS, and what its user should know about it."""

    text: str
    media_type: str
    warnings: tuple[str, ...] = ()
    standing_id: str = ""  # of the CO dataset that an ENTSO-E document holds or requires


def elements_of(contingency: Contingency, study: NetworkStudy | None) -> list[ModelElement]:
    """Return a contingency's elements as the model has them. One that it lacks is taken to be a branch."""
    known = study.elements if study else {}
    found: dict[str, ModelElement] = {}
    for given in contingency.elements:
        element = known.get(given, ModelElement(given, "BRANCH"))
        members = [known[part] for part in element.parts] if element.type == "GROUP" else [element]
        found |= {member.id: member for member in members}
    return list(found.values())


def one_line(text: str) -> str:
    """Replace whatever could end a line or break a document."""
    return _UNPRINTABLE.sub(" ", text)
