"""An outlook's list in the formats that an EMS loads."""

from service.documents.contingencies import reason
from service.outlook import Outlook
from service.publish.lists.formats import Export, ListEntry, ListFormat, export_list


def export_outlook(outlook: Outlook, list_format: ListFormat) -> Export:
    """Write the list that the EMS is to hold."""
    catalogue = outlook.model.catalogue
    # Only ENTSO-E's profiles have room for a reason.
    worded = list_format.startswith("entsoe")
    entries = [
        ListEntry(
            each, bool(outlook.published[row]), float(outlook.probability[row]), reason(outlook, row) if worded else ""
        )
        for row, each in enumerate(catalogue.contingencies)
    ]
    return export_list(list_format, entries, catalogue.study, outlook.at)
