"""Reads the line of an induced-overvoltage study from TOML."""

import math
import tomllib
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictFloat, StrictInt, ValidationError

from ingest.towers import toml_text
from riskmodels.errors import InputError
from riskmodels.flashover.induced.formulas import VOLT_TIME_FACTOR
from riskmodels.flashover.induced.line import MOST_SPANS, Arrester, Conductor, End, Line, Load, Pole

_MOST_BYTES = 100_000
_EXAMPLES = resources.files(__package__) / "induced_lines"

_Spans = Annotated[StrictInt, Field(ge=1, le=MOST_SPANS)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Conductor(_Table):
    name: str
    x_m: StrictFloat = 0.0
    height_m: StrictFloat
    radius_m: StrictFloat
    angle_deg: StrictFloat | None = None
    circuit: Annotated[StrictInt, Field(ge=1, le=4)] = 1


class _Load(_Table):
    between: tuple[str, str]
    resistance_ohm: StrictFloat


class _Arrester(_Table):
    between: tuple[str, str]
    clamp_kv: StrictFloat
    slope_ohm: StrictFloat = 1.0


class _Poles(_Table):
    """Values for the poles `at` some numbers, for `every` nth pole, or for all."""

    at: list[StrictInt] | None = Field(None, min_length=1)
    every: _Spans | None = None
    earthing_ohm: StrictFloat | None = None
    bonded: tuple[str, ...] | None = None
    loads: list[_Load] = Field([], max_length=32)
    arresters: list[_Arrester] = Field([], max_length=32)
    watched: StrictBool | None = None


class _Line(_Table):
    conductors: list[_Conductor]
    span_m: StrictFloat
    spans: _Spans | None = None
    ends: tuple[End, End] | None = None
    cfo_kv: StrictFloat
    voltage_kv: StrictFloat = 0.0
    volt_time_factor: StrictFloat = VOLT_TIME_FACTOR
    insulated_from: Literal["pole", "ground"] = "pole"
    poles: list[_Poles] = []


def example_lines() -> list[str]:
    """Name the lines that ship with the package."""
    return sorted(file.name.removesuffix(".toml") for file in _EXAMPLES.iterdir() if file.name.endswith(".toml"))


def read_line(source: str) -> Line:
    """Return the example of that name, or else the line in that file."""
    try:
        return _line(_Line.model_validate(_document(source)))
    except ValidationError as error:
        problems = [_problem(detail["loc"], detail["type"], detail["msg"]) for detail in error.errors()]
    except InputError as error:
        problems = list(error.problems)
    raise InputError(*(f"{source}: {problem.removeprefix(f'{source}: ')}" for problem in problems))


def _document(source: str) -> dict[str, Any]:
    """Parse the TOML, laid over the example that it is based on."""
    text = toml_text(_content(source), source)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}.") from None
    if "based_on" not in document:
        return document
    base_name = document.pop("based_on")
    if base_name not in example_lines():
        raise InputError(f"based_on is {base_name!r:.40}. Choose from {', '.join(example_lines())}.")
    base, poles = _document(base_name), document.get("poles", [])
    return base | document | {"poles": base["poles"] + poles if isinstance(poles, list) else poles}


def _content(source: str) -> bytes:
    if source in example_lines():
        return (_EXAMPLES / f"{source}.toml").read_bytes()
    try:
        with Path(source).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        advice = f"--line takes a TOML file or one of {', '.join(example_lines())}."
        raise InputError(f"it cannot be read: {error.strerror}. {advice}") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"a line file may hold at most {_MOST_BYTES:,} bytes. Is this the right file?")
    return data


def _problem(location: tuple[int | str, ...], kind: str, message: str) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    advice = {
        "missing": "is missing.",
        "extra_forbidden": "is not a known key. Check its spelling, and that it stands under the right heading.",
        "float_type": "must be a number, with no quotes or unit.",
        "model_type": "must be a table of keys.",
        "list_type": f"must be a list, in square brackets or under headings [[{location[-1]}]].",
        "tuple_type": "must be a list, in square brackets.",
    }
    return f"{key} {advice[kind]}" if kind in advice else f"{key}: {message}."


def _line(described: _Line) -> Line:
    if described.ends and not described.spans:
        raise InputError("a line with ends needs its number of spans. Leave both out for an endless line.")
    if described.spans:
        count = described.spans + 1
    else:
        count = math.lcm(*(group.every or 1 for group in described.poles))
        if count > MOST_SPANS:
            raise InputError(f"the poles repeat after {count} spans, outside the range 1 to {MOST_SPANS}.")
    poles = [Pole()] * count
    for group in described.poles:
        values = group.model_dump(include={"earthing_ohm", "bonded", "watched"}, exclude_unset=True)
        if "loads" in group.model_fields_set:
            values["loads"] = tuple(Load(**load.model_dump()) for load in group.loads)
        if "arresters" in group.model_fields_set:
            values["arresters"] = tuple(Arrester(**arrester.model_dump()) for arrester in group.arresters)
        for number in _numbers(group, described.spans, count):
            poles[number] = replace(poles[number], **values)
    return Line(
        conductors=tuple(Conductor(**conductor.model_dump()) for conductor in described.conductors),
        poles=tuple(poles),
        ends=(described.ends or ("matched", "matched")) if described.spans else None,
        **described.model_dump(exclude={"conductors", "poles", "ends", "spans"}),
    )


def _numbers(group: _Poles, spans: int | None, count: int) -> list[int]:
    if group.at is None:
        return list(range(0, count, group.every or 1))
    if group.every:
        raise InputError('a [[poles]] table gives both "at" and "every". Keep one.')
    if spans is None:
        raise InputError('an endless line has no pole numbers. Use "every" in place of "at", or give spans.')
    if not all(0 <= number <= spans for number in group.at):
        raise InputError(f"at is {group.at!r:.60}, outside the range 0 to {spans}.")
    return group.at
