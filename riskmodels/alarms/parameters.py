"""When an alarm is raised, grouped and cleared."""

from dataclasses import dataclass

from riskmodels.errors import require_range


@dataclass(frozen=True, slots=True)
class AlarmParameters:
    """All are assumed: a control room sets them to its own alarm philosophy."""

    on_severity: float = 1.0  # at 1, a contingency passes a deterministic limit
    times_normal: float = 5.0  # a chance below this multiple of its annual mean is not the weather's doing
    group_km: float = 60.0  # threats this near each other belong to one storm or fire
    clear_min: float = 10.0  # how long a threat must be gone before it leaves its alarm
    repeat_min: float = 5.0  # the least time before an acknowledged alarm sounds again for a new contingency
    first_word_min: float = 2.0  # how long a feed that has never been heard is waited for
    held_min: float = 120.0  # of a feed's silence, before the operator is asked about what it holds
    backlog_min: float = 2.0  # the age of the oldest message that has not been delivered

    def __post_init__(self) -> None:
        require_range("on_severity", self.on_severity, 0, 1e6)
        require_range("times_normal", self.times_normal, 0, 1e6)
        require_range("group_km", self.group_km, 0, 5000)
        for name in ("clear_min", "repeat_min", "first_word_min", "held_min", "backlog_min"):
            require_range(name, getattr(self, name), 0, 10_080)
