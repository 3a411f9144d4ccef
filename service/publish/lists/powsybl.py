"""The active list in PowSyBl's JSON."""

import json
from collections.abc import Sequence

from riskmodels.contingencies.contingency import Contingency
from riskmodels.severity.study import NetworkStudy
from service.publish.lists.entries import Export, ListEntry, elements_of


def write_powsybl(entries: Sequence[ListEntry], study: NetworkStudy | None) -> Export:
    """Write the given entries. The format refuses keys of its own, so probabilities and reasons stay out."""
    contingencies = [{"id": entry.contingency.id, "elements": _elements(entry.contingency, study)} for entry in entries]
    document = {"type": "default", "version": "1.0", "name": "Faultcast active list", "contingencies": contingencies}
    return Export(json.dumps(document, indent=1) + "\n", "application/json")


def _elements(contingency: Contingency, study: NetworkStudy | None) -> list[dict[str, str]]:
    """List a busbar section with what its fault disconnects. On some models PowSyBl drops a section that is alone."""
    named = elements_of(contingency, study)
    parts = [study.elements[part] for element in named for part in element.parts] if study else []
    types = {element.id: element.type for element in (*named, *parts)}
    return [{"id": element, "type": kind} for element, kind in types.items()]
