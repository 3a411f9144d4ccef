"""A utility's record of outages, in a table of any layout."""

import math

import numpy as np

from ingest.formats.fault_causes import read_causes
from ingest.formats.format import Format, PlainTable, by_header
from ingest.formats.tables.header import Field, Header, name_key
from ingest.formats.tables.moments import (
    DATE_NAMES,
    PART_FIELDS,
    TIME_NAMES,
    ZONE_ENDINGS,
    TimeRules,
    date_with_clock,
    has_time,
    read_moments,
    to_utc,
)
from ingest.formats.tables.numbers import FALSE_WORDS, TRUE_WORDS, UNKNOWN, code_key, coded, labels, numbers, within
from ingest.formats.tables.table import Column, Table
from ingest.formats.tables.timestamps import take_apart
from riskmodels.columns import Flags, Floats, Times
from riskmodels.observations import Faults
from riskmodels.times import DAY

_TIME = Field.called(
    "time",
    "outdatetime outtime outagestart startdatetime starttime start triptime tripped faulttime datahorainicio "
    f"datahoradeinicio horainicio horadeinicio inicio {TIME_NAMES}",
    ZONE_ENDINGS,
)
_DATE = Field.called("date", f"outdate startdate tripdate faultdate datainicio datadeinicio {DATE_NAMES}", ZONE_ENDINGS)
_RESTORED = Field.called(
    "restored",
    "restoredat restoredtime restoretime restoration indatetime intime outageend enddatetime endtime end "
    "datahorafim datahoradefim horafim horadefim fim reposicao horareposicao horadereposicao",
    ZONE_ENDINGS,
)
_RESTORED_DATE = Field.called("restored_date", "indate enddate datafim datadefim datareposicao", ZONE_ENDINGS)
_DURATION = Field.called(
    "duration",
    "duracao duracion",
    dict.fromkeys(["s", "sec", "seconds", "segundos"], "s")
    | dict.fromkeys(["min", "minutes", "minutos"], "min")
    | dict.fromkeys(["h", "hours", "horas"], "h"),
)
_CIRCUIT = Field.called(
    "circuit",
    "circuitid lineid circuitname line linename circuito linha linea ligne leitung element elemento asset name nome",
)
_CAUSE = Field.called("cause", "faultcause outagecause causecode reason causa motivo ursache")
_AUTOMATIC_COLUMNS = "automatic auto isautomatic forced unplanned automatico automatica"
_PLANNED_COLUMNS = "planned scheduled programada programado"
_VAGUE_COLUMNS = "type kind tipo"
_TYPE = Field.called("outage_type", f"{_AUTOMATIC_COLUMNS} {_PLANNED_COLUMNS} tipodeinterrupcao {_VAGUE_COLUMNS}")
_VOLTAGE = Field.called(
    "voltage", "nominalvoltage voltagelevel kv tensao niveldetensao tension", {"kv": "kV", "v": "V"}
)
_LENGTH = Field.called(
    "length", "linelength comprimento extensao", {"km": "km", "m": "m", "mi": "mi", "mile": "mi", "miles": "mi"}
)
_OUTAGE = Field.called("outage", "outageid outagenumber outageno ocorrencia idocorrencia incidente")

_AUTOMATIC_WORDS = (
    "auto automatic forced unplanned unscheduled trip tripped fault momentary sustained transient permanent "
    "automatico automatica disparo defeito avaria incidente acidental fortuita fortuito imprevista naoprogramada "
    "fugitivo permanente"
)
_PLANNED_WORDS = (
    "plan planned scheduled manual maintenance switching programada programado planeada prevista manutencao"
)
_TYPES = {**dict.fromkeys(_AUTOMATIC_WORDS.split(), 1), **dict.fromkeys(_PLANNED_WORDS.split(), 0), "": 1}
_KM = {"km": 1.0, "m": 0.001, "mi": 1.609344}
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_HIGHEST_KV = 2000.0
_LONGEST_OUTAGE_S = 1e9
# An hour's error would part a trip from its stroke and move it in the day, so UTC is never assumed.
_TIMES = TimeRules(zone_required=True)


def _has_columns(header: Header) -> bool:
    return header.has(_CIRCUIT) and has_time(header, _TIME, _DATE) and (header.has(_CAUSE) or header.waives(_CAUSE))


def _read(table: Table) -> Faults:
    names = table.column_or_blank(_CIRCUIT)
    circuit = labels(names)
    table.reject(circuit == "", lambda _: f"{names.title} has no value.")
    length_km, voltage_kv = _length_km(table), _voltage_kv(table)
    automatic = _automatic(table)
    time = read_moments(table, _TIMES, _TIME, _DATE)
    return Faults.of(
        time=time,
        circuit=circuit,
        cause=read_causes(table, table.column_or_blank(_CAUSE), automatic),
        automatic=automatic,
        restored=_restored(table, time),
        voltage_kv=voltage_kv,
        length_km=length_km,
        outage=labels(table.column_or_blank(_OUTAGE)),
    )


def _automatic(table: Table) -> Flags:
    column = table.column_or_blank(_TYPE)
    if listed := table.options.automatic_values:
        if not table.header.has(_TYPE):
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
    types = coded(column, meanings)
    advice = f"List the words for a trip in {table.reading.setting('automatic_values')}."
    # A column called only "type" may well give the phases of the fault.
    if key in _VAGUE_COLUMNS.split() and not (types == 0).any() and _TYPE.name not in table.options.columns:
        table.warn_of(types == UNKNOWN, lambda row: f"{column.quote(row)} is taken as an automatic outage. {advice}")
    else:
        table.reject(types == UNKNOWN, lambda row: f"{column.quote(row)} is neither automatic nor planned. {advice}")
    return np.not_equal(types, 0)


def _restored(table: Table, out: Times) -> Times:
    """Read when each circuit came back. An outage counts even if that cannot be read."""
    column = date_with_clock(table.column(_RESTORED_DATE), table.column(_RESTORED))
    if column is None:
        return _after_duration(table, out)
    stamps = take_apart(column.cells)
    if not stamps.readable.any() and table.header.has(_DATE) and not table.header.has(_RESTORED_DATE):
        # A time of day alone is on the day of the outage, or else the next.
        column = date_with_clock(table.column(_DATE), column) or column
        stamps = take_apart(column.cells)
        stamps.clock_ns[to_utc(table, column, stamps, _TIMES, after=out) < out] += DAY.astype(np.int64)
    restored = to_utc(table, column, stamps, _TIMES, after=out)
    usable = (restored >= out) & stamps.has_clock
    written = np.array([any(map(str.isdigit, cell)) for cell in column.cells], bool)
    written &= stamps.has_clock | ~stamps.readable
    table.warn_of(
        written & ~usable,
        lambda row: f"{column.quote(row)} is no time after the outage, so its end is taken as unknown.",
    )
    return np.where(usable, restored, np.datetime64("NaT", "ns"))


def _after_duration(table: Table, out: Times) -> Times:
    column = table.column_or_blank(_DURATION)
    if not column.unit:
        if table.header.has(_DURATION):
            table.warn(f'"{column.title}" states no unit and is not used. Name it like "{column.title} (min)".')
        return np.full(len(table), np.datetime64("NaT", "ns"))
    seconds = numbers(table, column, spelled=lambda _: math.nan) * _SECONDS[column.unit]
    known = (seconds >= 0) & (seconds < _LONGEST_OUTAGE_S)
    span = np.round(np.where(known, seconds, 0) * 1000).astype("timedelta64[ms]")
    return np.where(known, out + span, np.datetime64("NaT", "ns"))


def _voltage_kv(table: Table) -> Floats:
    column = table.column_or_blank(_VOLTAGE)
    values = numbers(table, Column(column.title, column.cells, column.unit or "kV"))
    in_volts = (column.unit == "V") | ((values > _HIGHEST_KV) & (not column.unit))
    voltage_kv = within(table, column, np.where(in_volts, values / 1000, values), 0, _HIGHEST_KV, "kV")
    return np.where(voltage_kv > 0, voltage_kv, np.nan)


def _length_km(table: Table) -> Floats:
    column = table.column_or_blank(_LENGTH)
    unit = column.unit or table.options.length_unit
    if not unit and table.header.has(_LENGTH):
        advice = table.reading.setting('length_unit = "km" or "mi"')
        table.warn(f'"{column.title}" states no unit and is taken as km. To settle it, set {advice}.')
    values = numbers(table, Column(column.title, column.cells, unit or "km"), small=unit != "m")
    length_km = within(table, column, values * _KM[unit or "km"], 0, 5000, "km")
    return np.where(length_km > 0, length_km, np.nan)


PLAIN_TABLE = PlainTable(
    Format("fault-table", "faults", "a record of outages", by_header(_has_columns), _read),
    fields=(
        *(_TIME, _DATE, *PART_FIELDS),
        *(_CIRCUIT, _CAUSE, _TYPE, _RESTORED, _RESTORED_DATE, _DURATION, _VOLTAGE, _LENGTH, _OUTAGE),
    ),
    needed=(_TIME, _CIRCUIT, _CAUSE),
    suffices=_has_columns,
)
