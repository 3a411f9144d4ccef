"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from datetime import datetime, time
from typing import Any

from ingest.decoding import check_unpacked_size
from ingest.formats.tables.table import Reading, excerpt
from riskmodels.errors import InputError

Sheet = list[list[str]]

_ZIP_MAGIC = b"PK\x03\x04"


def is_workbook(data: bytes) -> bool:
    """Say whether the bytes are a zip archive with a workbook in it."""
    return data.startswith(_ZIP_MAGIC) and b"xl/workbook." in data


def read_sheets(data: bytes, reading: Reading) -> dict[str, Sheet]:
    """Return the sheet that the settings name, or else every visible one. A row's index is its number less one."""
    try:
        _check_size(data, reading)
        with warnings.catch_warnings(action="ignore"):
            return _read_sheets(data, reading)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip, XML and style layers raise
        raise reading.error(f"the workbook is damaged ({excerpt(str(error), 80)}). Save it again as xlsx.") from None


def _check_size(data: bytes, reading: Reading) -> None:
    """Go by the declared sizes, past which the zip reader never unpacks."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
    check_unpacked_size(size, len(data), reading.name, reading.limits)


def _read_sheets(data: bytes, reading: Reading) -> dict[str, Sheet]:
    import openpyxl  # slow to import, and few feeds need it

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    try:
        if (wanted := reading.options.sheet) is None:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]):
            names = ", ".join(f'"{excerpt(name)}"' for name in book.sheetnames)
            raise reading.error(f'there is no sheet "{wanted}". Set {reading.setting("sheet")} to one of {names}.')
        return {sheet.title: _rows(sheet, reading) for sheet in chosen}
    finally:
        book.close()


def _rows(sheet: Any, reading: Reading) -> Sheet:
    # Programs often declare a wrong size, which would cut rows off or add a million empty ones.
    sheet.reset_dimensions()
    rows, cell_count, characters = [], 0, 0
    for cells in sheet.iter_rows():
        row = ["" if cell.value is None else _text(cell.value, cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        reading.check_size(len(rows), len(row))
        # Cells share their texts, so a small workbook can stand for any amount.
        characters += sum(map(len, row))
        check_unpacked_size(characters, characters, reading.name, reading.limits)
        if (cell_count := cell_count + len(cells)) > reading.limits.document_values:
            raise reading.error(
                f"a sheet has more than the limit of {reading.limits.document_values:,} cells. "
                "Save it as CSV, or raise document_values under [limits]."
            )
    return rows


def _text(value: object, cell: Any) -> str:
    if isinstance(value, datetime):
        only_a_day = value.time() == time() and "h" not in cell.number_format.lower()
        return (value.date() if only_a_day else value).isoformat()
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand where text cells have decimal commas.
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text
    return str(value)
