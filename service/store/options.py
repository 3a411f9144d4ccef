"""The `[retention]` section of the settings."""

from dataclasses import dataclass

from riskmodels.errors import require_range

_LONGEST_DAYS = 36_500


@dataclass(frozen=True, slots=True)
class RetentionOptions:
    """How much the store keeps. Only hours in which the service ran count, so a wrong clock ages nothing."""

    days: float = 90.0  # for which a past moment can be recomputed
    index_days: float = 3650.0  # of hourly indices, which are never kept for less than `days`
    compress_after_days: float = 7.0  # with TimescaleDB

    def __post_init__(self) -> None:
        require_range("days", self.days, 0.125, _LONGEST_DAYS)
        require_range("index_days", self.index_days, 0.125, _LONGEST_DAYS)
        require_range("compress_after_days", self.compress_after_days, 1, _LONGEST_DAYS)
