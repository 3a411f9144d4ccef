"""The level of lightning protection that a structure needs (IEC 61024-1-1, as given by Lo, 2008)."""

from dataclasses import dataclass

from riskmodels.errors import require_range


@dataclass(frozen=True, slots=True)
class ProtectionLevel:
    """The shares of flashes that a protection system catches, carries safely, and both (as the standard rounds it)."""

    name: str
    interception_efficiency: float
    sizing_efficiency: float
    efficiency: float

    def critical_events(self, flashes: float) -> float:
        """Return how many of the flashes defeat the protection."""
        return flashes * (1 - self.efficiency)


# From the lightest to the strongest.
PROTECTION_LEVELS = (
    ProtectionLevel("IV", 0.84, 0.97, 0.80),
    ProtectionLevel("III", 0.91, 0.97, 0.90),
    ProtectionLevel("II", 0.97, 0.98, 0.95),
    ProtectionLevel("I", 0.99, 0.99, 0.98),
)


def required_efficiency(flashes_per_year: float, permitted_events_per_year: float) -> float:
    """Return the least efficiency that keeps failures of the protection to the permitted number, or 0."""
    require_range("The permitted number of critical events", permitted_events_per_year, 1e-7, 100, "a year")
    return 1 - permitted_events_per_year / max(flashes_per_year, permitted_events_per_year)


def lightest_level(efficiency: float) -> ProtectionLevel | None:
    """Return the lightest level that reaches the efficiency, or None if even level I needs further measures."""
    return next((level for level in PROTECTION_LEVELS if level.efficiency >= round(efficiency, 12)), None)
