"""Which rows of a fault record are trips, and which are planned outages."""

import numpy as np

from ingest.formats.tables.header import Field, name_key, words
from ingest.formats.tables.numbers import FALSE_WORDS, TRUE_WORDS, UNKNOWN, code_key, coded, is_missing
from ingest.formats.tables.table import Column, Table, excerpt
from riskmodels.columns import Flags

_AUTOMATIC_COLUMNS = "automatic auto isautomatic forced unplanned automatico automatica"
_PLANNED_COLUMNS = "planned scheduled programada programado"
_VAGUE_COLUMNS = "type kind tipo"
OUTAGE_TYPE = Field.called("outage_type", f"{_AUTOMATIC_COLUMNS} {_PLANNED_COLUMNS} tipodeinterrupcao {_VAGUE_COLUMNS}")

_AUTOMATIC_WORDS = (
    "auto automatic forced unplanned unscheduled trip tripped fault momentary sustained transient permanent "
    "automatico automatica disparo defeito avaria incidente acidental fortuita fortuito imprevista naoprogramada "
    "fugitivo permanente"
)
_PLANNED_WORDS = (
    "plan planned scheduled manual maintenance switching programada programado planeada prevista manutencao"
)
_TYPES = {**dict.fromkeys(_AUTOMATIC_WORDS.split(), 1), **dict.fromkeys(_PLANNED_WORDS.split(), 0), "": 1}
# "Manual" may as well tell how a circuit was closed again after a trip.
_SURE_TYPES = {word: meaning for word, meaning in _TYPES.items() if word not in ("", "manual")}
_SAMPLE_ROWS = 20


def read_automatic(table: Table, cause: Field) -> Flags:
    """Say which rows are automatic outages. With no column that tells, all are."""
    column = table.column(OUTAGE_TYPE) or _unnamed_types(table, cause) or table.column_or_blank(OUTAGE_TYPE)
    if listed := table.options.automatic_values:
        if not table.header.has(OUTAGE_TYPE):
            raise table.reading.error(
                "automatic_values needs a column: set outage_type under [formats.faults.columns]."
            )
        automatic = np.equal(coded(column, dict.fromkeys(map(code_key, listed), 1)), 1)
        if len(table) and not automatic.any():
            table.warn(f'no row of "{column.title}" holds one of automatic_values, so no outage counts as a fault.')
        return automatic
    key, meanings = name_key(column.title), dict(_TYPES)
    if key in _AUTOMATIC_COLUMNS.split() or key in _PLANNED_COLUMNS.split():
        true_is_automatic = key in _AUTOMATIC_COLUMNS.split()
        meanings |= dict.fromkeys(TRUE_WORDS, true_is_automatic) | dict.fromkeys(FALSE_WORDS, not true_is_automatic)
    types = coded(column, {**_phrases(column), **meanings})
    advice = f"List the words for a trip in {table.reading.setting('automatic_values')}."
    # A column called only "type" may well give the phases of the fault.
    if key in _VAGUE_COLUMNS.split() and not (types == 0).any() and OUTAGE_TYPE.name not in table.options.columns:
        table.warn_of(types == UNKNOWN, lambda row: f"{column.quote(row)} is taken as an automatic outage. {advice}")
    else:
        table.reject(types == UNKNOWN, lambda row: f"{column.quote(row)} is neither automatic nor planned. {advice}")
    return np.not_equal(types, 0)


def _phrases(column: Column) -> dict[str, int]:
    """Read "Forced outage" and "Planned work" by their first word."""
    first_words = {code_key(cell): words(cell[:100]).partition(" ")[0] for cell in set(column.cells)}
    return {key: _SURE_TYPES[word] for key, word in first_words.items() if word in _SURE_TYPES}


def _unnamed_types(table: Table, cause: Field) -> Column | None:
    """Find the outage type under a name that is not known, lest planned outages count as faults."""
    if table.header.waives(OUTAGE_TYPE) or table.options.automatic_values:
        return None
    for index, title in enumerate(table.header.titles):
        if index in table.header.matches(cause):
            continue
        column = Column(excerpt(title, 60), table.rows.cells(index))
        # A column of times or names shows by its first cells that it is none.
        head = Column(title, column.cells[:_SAMPLE_ROWS])
        if (coded(head, {**_phrases(head), **_TYPES}) == UNKNOWN).any():
            continue
        written = np.array([not is_missing(cell) for cell in column.cells], bool)
        if set(coded(column, {**_phrases(column), **_SURE_TYPES})[written].tolist()) >= {0, 1}:
            table.warn(
                f'"{column.title}" is taken to tell trips from planned outages. '
                'If it does not, set outage_type = "" under [formats.faults.columns].'
            )
            return column
    return None
