"""`faultcast assess`: the next hour at one moment, from files."""

import csv
import sys
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

import typer
from rich.table import Table

from riskmodels.contingencies.catalogue import SCORES
from riskmodels.phrases import odds, rounded
from service.cli.options import AtOption, moment_or_now, with_inputs
from service.cli.terminal import add_row, console, plain, print_json, table
from service.documents.assessment import AssessmentDocument, assessment_document
from service.documents.contingencies import ContingencyDocument
from service.documents.spreadsheet import cell
from service.offline import outlook_at
from service.settings import Settings

_CSV_COLUMNS = (
    *("id", "kind", "list", "standing", "active", "probability", "normal_probability"),
    *("shared_km", "beta", "risk", "reason"),
)


class Format(StrEnum):
    """How an assessment is printed."""

    TABLE = "table"
    JSON = "json"
    CSV = "csv"


@with_inputs
def assess(
    settings: Settings,
    at: AtOption = None,
    output_format: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.TABLE,
    top: Annotated[int, typer.Option(min=0, help="Rows in the table of the other contingencies.")] = 15,
) -> None:
    """Rank the contingencies of the next hour, and show which the weather switches on."""
    document = assessment_document(outlook_at(settings, moment_or_now(at)))
    if output_format is Format.JSON:
        print_json(document)
    elif output_format is Format.CSV:
        _print_csv(document)
    else:
        _print_tables(document, top)


def _print_csv(document: AssessmentDocument) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*_CSV_COLUMNS, *(f"severity_{score}" for score in SCORES), "at", "quality"])
    for each in document["contingencies"]:
        scores = [(each["severity"] or {}).get(score) for score in SCORES]
        writer.writerow(
            [*(cell(each.get(name)) for name in _CSV_COLUMNS), *scores, document["at"], document["quality"]]
        )


def _print_tables(document: AssessmentDocument, top: int) -> None:
    out, system = console(), document["system"]
    out.print(f"The hour from {document['at']}. Quality: {document['quality']}.", style="bold")
    out.print("Feeds: " + ", ".join(f"{feed['kind']} {feed['state']}" for feed in document["feeds"]) + ".")
    for note in document["notes"]:
        out.print(plain(note))
    normal = sum(circuit["normal_rate_per_h"] for circuit in document["circuits"])
    out.print(f"Expected line faults: {rounded(system['expected_faults'])} (normally {rounded(normal)}).")
    if system["risk"] is not None and system["risk_outside_list"] is not None:
        out.print(
            f"System risk: {rounded(system['risk'])}, of which {rounded(system['risk_outside_list'])} is off the list."
        )
    for limit in document["network"]["base_case"] if document["network"] else ():
        out.print(plain(f"Before any contingency: {limit}"))

    by_risk = document["network"] is not None
    ranked = list(enumerate(document["contingencies"], 1))
    switched = [(rank, each) for rank, each in ranked if each["active"] and not each["standing"]]
    others = [(rank, each) for rank, each in ranked if each["standing"] or not each["active"]]
    order = "risk" if by_risk else "probability (give --network for risk)"
    out.print()
    if switched:
        out.print(_ranked(f"Switched on: {len(switched)}, ranked by {order}", switched, by_risk))
    else:
        out.print("No contingency is switched on beyond the standing list.\n")
    if top:
        out.print(_ranked(f"The highest {min(top, len(others))} of {len(others)} others", others[:top], by_risk))
    if document["wind_farms"]:
        farms = table("Wind farms", "Farm", ">Flashes this hour", ">Normal")
        for farm in sorted(document["wind_farms"], key=lambda farm: -farm["expected_flashes"])[:top]:
            add_row(farms, farm["id"], rounded(farm["expected_flashes"]), rounded(farm["normal_flashes"]))
        out.print(farms)


def _ranked(title: str, rows: Sequence[tuple[int, ContingencyDocument]], by_risk: bool) -> Table:
    result = table(title, ">Rank", "Contingency", "State", ">This hour", *([">Severity", ">Risk"] * by_risk), "Why")
    for rank, each in rows:
        state = "standing" if each["standing"] else "ACTIVE" if each["active"] else "off"
        weighed = [rounded(each["severity"]["overall"]), rounded(each["risk"] or 0)] if each["severity"] else ["", ""]
        add_row(result, str(rank), each["id"], state, odds(each["probability"]), *(weighed * by_risk), each["reason"])
    return result
