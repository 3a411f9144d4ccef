"""The months and hours in which a record's stork and pollution faults fall."""

from collections.abc import Mapping

import numpy as np

from riskmodels.columns import Floats, Ints
from riskmodels.hazards.seasons import Seasons, month_and_hour
from riskmodels.history.parameters import HistoryParameters
from riskmodels.history.report import Period
from riskmodels.observations import Faults

_MIN_YEARS_FOR_MONTHS = 0.95
# A log of dates alone has every trip at local midnight, which is one of two hours in UTC.
_HOURS_OF_A_DATE = 2

Shapes = dict[str, tuple[float, ...]]


def calendar_shapes(
    outages: Faults, period: Period, before: Mapping[str, Seasons], parameters: HistoryParameters
) -> tuple[Shapes, Shapes]:
    """Return factors by month and by hour for each cause with enough faults, shrunk toward the shapes `before`."""
    month, hour = month_and_hour(outages.time)
    days_by_month = np.bincount(month_and_hour(period.days())[0], minlength=12)
    months: Shapes = {}
    hours: Shapes = {}
    for cause, seasons in before.items():
        rows = outages.cause == cause
        if rows.sum() < parameters.shape_min_faults:
            continue
        shape = Seasons.of(
            _shrunk(month[rows], days_by_month / days_by_month.sum(), seasons.by_month, parameters),
            _shrunk(hour[rows], np.full(24, 1 / 24), seasons.by_hour, parameters),
        )
        if period.years >= _MIN_YEARS_FOR_MONTHS:
            months[cause] = shape.by_month
        if len(np.unique(hour)) > _HOURS_OF_A_DATE:
            hours[cause] = shape.by_hour
    return months, hours


def _shrunk(bins: Ints, time_share: Floats, before: tuple[float, ...], parameters: HistoryParameters) -> list[float]:
    counts = np.bincount(bins, minlength=len(before)) + parameters.shape_prior_faults * np.array(before)
    return list(counts / (len(bins) * time_share + parameters.shape_prior_faults))
