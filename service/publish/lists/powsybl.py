"""The active list in PowSyBl's JSON."""

import json
from collections.abc import Sequence

from riskmodels.severity.study import NetworkStudy
from service.publish.lists.entries import Export, ListEntry, elements_of


def write_powsybl(entries: Sequence[ListEntry], study: NetworkStudy | None) -> Export:
    """Write the given entries. The format refuses keys of its own, so probabilities and reasons stay out."""
    contingencies = [
        {
            "id": entry.contingency.id,
            "elements": [{"id": element.id, "type": element.type} for element in elements_of(entry.contingency, study)],
        }
        for entry in entries
    ]
    document = {"type": "default", "version": "1.0", "name": "Faultcast active list", "contingencies": contingencies}
    return Export(json.dumps(document, indent=1) + "\n", "application/json")
