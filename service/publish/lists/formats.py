"""The one way in to the formats of the contingency list."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from riskmodels.errors import InputError
from riskmodels.severity.study import NetworkStudy
from service.publish.lists.entries import Export, ListEntry
from service.publish.lists.entsoe import write_entsoe
from service.publish.lists.powsybl import write_powsybl
from service.publish.lists.psse import write_psse

__all__ = ["Export", "ListEntry", "ListFormat", "export_list"]

ListFormat = Literal["powsybl", "psse", "entsoe", "entsoe-co", "entsoe-ssi"]


def export_list(
    format: ListFormat, entries: Sequence[ListEntry], study: NetworkStudy | None, at: np.datetime64
) -> Export:
    """Write the list for an EMS. The same entries give the same text, in whatever order they come.

    PowSyBl and PSS/E lists hold the active contingencies and no time. ENTSO-E's profiles hold all of them:
    `entsoe` is CO and SteadyStateInstruction in one document, and the other two are each profile alone.
    """
    if format not in get_args(ListFormat):
        raise InputError(f'"{format}" is not a list format. Choose one of {", ".join(get_args(ListFormat))}.')
    ordered = sorted(entries, key=lambda entry: entry.contingency.id)
    active = [entry for entry in ordered if entry.active]
    if format == "psse":
        return write_psse(active, study)
    if format == "powsybl":
        export = write_powsybl(active, study)
    else:
        export = write_entsoe(
            ordered, study, at, standing_list=format != "entsoe-ssi", instructions=format != "entsoe-co"
        )
    unmapped = set(study.unmapped if study else ())
    warnings = [
        f"{entry.contingency.id} names {', '.join(unknown)}, which the network model lacks. An EMS may drop it."
        for entry in active
        if (unknown := [element for element in entry.contingency.elements if element in unmapped])
    ]
    return replace(export, warnings=(*export.warnings, *warnings))
