"""A day of the system's figures: the hourly indices, and the peaks between them."""

import numpy as np
import sqlalchemy as sa
from typing_extensions import TypedDict

from riskmodels.times import DAY, MINUTE, iso
from service.store.decisions import get_indices
from service.store.schema import cycles

_STEP = 5 * MINUTE


class DayPoint(TypedDict):
    """An hour's index, or the highest figures of the five minutes that start at `at`."""

    at: str
    expected_faults: float
    risk: float | None
    degraded: bool


class DayDocument(TypedDict):
    """The day that ends at `to`, oldest first. A time in which the service did not run has no point."""

    to: str
    hours: list[DayPoint]
    peaks: list[DayPoint]


def day_document(connection: sa.Connection, end: np.datetime64) -> DayDocument:
    """Read the day that ends at a moment."""
    step_ns = int(_STEP.astype(np.int64))
    step = (sa.type_coerce(cycles.c.at_ns, sa.BigInteger) // sa.literal_column(str(step_ns), sa.BigInteger)).label("n")
    degraded = sa.case((cycles.c.quality == "good", 0), else_=1)
    peaks = sa.select(step, *map(sa.func.max, (cycles.c.expected_faults, cycles.c.risk, degraded)))
    peaks = peaks.where(cycles.c.at_ns.between(end - DAY, end)).group_by(step).order_by(step)
    return {
        "to": iso(end),
        "hours": [
            {
                "at": index["at"],
                "expected_faults": index["system"]["expected_faults"],
                "risk": index["system"]["risk"],
                "degraded": index["quality"] != "good",
            }
            for index in get_indices(connection, end - DAY, end, 25)
        ],
        "peaks": [
            {
                "at": iso(np.datetime64(int(number) * step_ns, "ns")),
                "expected_faults": faults,
                "risk": risk,
                "degraded": bool(any_degraded),
            }
            for number, faults, risk, any_degraded in connection.execute(peaks)
        ],
    }
