"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
from collections.abc import Mapping
from datetime import datetime, time
from typing import Any

from ingest.decoding import check_unpacked_size
from ingest.formats.tables.table import Reading, Rows, excerpt
from ingest.formats.tables.workbook_parts import Merge, survey, too_many_cells
from riskmodels.errors import InputError

Sheet = list[list[str]]

EVERY_SHEET = "*"  # no sheet's name can hold it

_ZIP_MAGIC = b"PK\x03\x04"


def is_workbook(data: bytes) -> bool:
    """Say whether the bytes are a zip archive with a workbook in it."""
    return data.startswith(_ZIP_MAGIC) and b"xl/workbook." in data


def read_sheets(data: bytes, reading: Reading) -> dict[str, Sheet]:
    """Return the sheet that the settings name, or else every visible one. A row's index is its number less one."""
    try:
        merged = survey(data, reading)
        with warnings.catch_warnings(action="ignore"):
            return _read_sheets(data, merged, reading)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip, XML and style layers raise
        raise reading.error(f"the workbook is damaged ({excerpt(str(error), 80)}). Save it again as xlsx.") from None


def one_after_another(tables: Mapping[str, Rows]) -> Rows:
    """Join the rows of sheets with the same columns. A row keeps its number, and its text names its sheet."""
    places = [(name, row) for name, rows in tables.items() for row in range(rows.count)]
    return Rows(
        count=len(places),
        cells=lambda column: [cell for rows in tables.values() for cell in rows.cells(column)],
        line=lambda row: tables[places[row][0]].line(places[row][1]),
        text=lambda row: f"{places[row][0]}: {tables[places[row][0]].text(places[row][1])}",
    )


def _read_sheets(data: bytes, merged: Mapping[str, list[Merge]], reading: Reading) -> dict[str, Sheet]:
    import openpyxl  # slow to import, and few feeds need it

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    try:
        if (wanted := reading.options.sheet) is None or wanted == EVERY_SHEET:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]):
            names = ", ".join(f'"{excerpt(name)}"' for name in book.sheetnames)
            raise reading.error(f'there is no sheet "{wanted}". Set {reading.setting("sheet")} to one of {names}.')
        return {sheet.title: _rows(sheet, merged, reading) for sheet in chosen}
    finally:
        book.close()


def _rows(sheet: Any, merged: Mapping[str, list[Merge]], reading: Reading) -> Sheet:
    starting: dict[int, list[Merge]] = {}
    for merge in merged.get(sheet._worksheet_path, ()):
        starting.setdefault(merge.first_row, []).append(merge)
    # A cell that is merged down a column, such as the cause of a double fault, holds for each of its rows.
    carried: dict[int, tuple[str, int]] = {}
    # Programs often declare a wrong size, which would cut rows off or add a million empty ones.
    sheet.reset_dimensions()
    rows: Sheet = []
    cell_count = characters = 0
    for cells in sheet.iter_rows():
        row = ["" if cell.value is None else _text(cell.value, cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        carried = {column: held for column, held in carried.items() if held[1] > len(rows)}
        for column, (text, _) in carried.items() if row else ():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        rows.append(row)
        # A row with no figure is a header, under which a row of units may stand.
        is_record = len(rows) in starting and any(map(str.isdigit, "".join(row)))
        for merge in starting[len(rows)] if is_record else ():
            if merge.column < len(row) and row[merge.column]:
                carried[merge.column] = row[merge.column], merge.last_row
        reading.check_size(len(rows), len(row))
        # Cells share their texts, so a small workbook can stand for any amount.
        characters += sum(map(len, row))
        check_unpacked_size(characters, characters, reading.name, reading.limits)
        if (cell_count := cell_count + len(cells)) > reading.limits.document_values:
            raise too_many_cells(reading)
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
