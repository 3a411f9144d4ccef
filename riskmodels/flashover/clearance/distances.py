"""The electrical distance for each overvoltage, and the yearly chance of sparkover at any distance (IEC 61865:2001)."""

import math
from dataclasses import dataclass, field

from riskmodels.errors import InputError, require_range
from riskmodels.flashover.clearance.air_gaps import (
    FAST_FRONT_RANGE_M,
    SCATTER,
    SLOW_FRONT_RANGE_M,
    AirGap,
    Wave,
    withstand_share,
)
from riskmodels.flashover.clearance.sparkover import (
    LEAST_TABLED_CHANCE,
    SlowFrontMethod,
    fast_front_chance,
    fast_front_factor,
    fixed_voltage_chance,
    slow_front_chance,
    slow_front_factor,
)

DISTANCE_RANGE_M = (0.05, SLOW_FRONT_RANGE_M[1])

_HOURS_A_YEAR = 8760
_TEMPORARY_DEVIATIONS = 4


@dataclass(frozen=True, slots=True)
class Overvoltages:
    """What a line is subject to. The defaults are those of the standard's example, but for the two marked assumed."""

    highest_voltage_kv: float  # line to line, rms
    tower_gap_m: float  # conductor to tower: it limits the lightning surges that travel along the line
    tower_gap_factor: float = 1.4
    lightning_per_year: float = 0.2  # surges that start within 10 km
    switching_pu: float = 2.5  # exceeded by 2% of operations
    switchings_per_year: float = 20.0
    reclosing_pu: float = 2.8
    reclosings_per_year: float = 1.0
    slow_front_mitigation: float = 0.4  # for negative polarity and harmless front times
    temporary_pu: float = 1.5
    temporary_per_year: float = 1.0  # assumed
    temporary_duration_s: float = 1.0  # assumed

    def __post_init__(self) -> None:
        if self.highest_voltage_kv == 45:
            raise InputError("IEC 61865 applies above 45 kV, so the range is from over 45 to 1200 kV.")
        require_range("For IEC 61865, the highest voltage", self.highest_voltage_kv, 45, 1200, "kV")
        require_range("The gap from conductor to tower", self.tower_gap_m, 0.2, FAST_FRONT_RANGE_M[1], "m")
        require_range("The tower's gap factor", self.tower_gap_factor, 1, 2)
        require_range("The switching overvoltage", self.switching_pu, 1, 5, "p.u.")
        require_range("The reclosing overvoltage", self.reclosing_pu, 1, 5, "p.u.")
        require_range("The temporary overvoltage", self.temporary_pu, 1, 2.5, "p.u.")
        require_range("The slow-front mitigation", self.slow_front_mitigation, 0.1, 1)
        require_range("The duration of temporary overvoltages", self.temporary_duration_s, 0.01, 3600, "s")
        for kind, count in (
            ("lightning surges", self.lightning_per_year),
            ("switchings", self.switchings_per_year),
            ("reclosings", self.reclosings_per_year),
            ("temporary overvoltages", self.temporary_per_year),
        ):
            require_range(f"The number of {kind}", count, 0, 10_000, "a year")

    @property
    def crest_kv(self) -> float:
        """Return one per unit."""
        return self.highest_voltage_kv * math.sqrt(2 / 3)


@dataclass(frozen=True, slots=True)
class Exposure:
    """A person or object near a line."""

    overvoltages: Overvoltages
    gap: AirGap = field(default_factory=AirGap)
    occupancy_h_per_year: float = 1.0
    accepted_probability: float = 1e-7  # of a sparkover, a year
    slow_front_method: SlowFrontMethod = "table"

    def __post_init__(self) -> None:
        require_range("The occupancy", self.occupancy_h_per_year, 0.001, _HOURS_A_YEAR, "h a year")
        require_range("The accepted probability", self.accepted_probability, 1e-12, 1e-2, "a year")


@dataclass(frozen=True, slots=True)
class Stress:
    """One kind of overvoltage, as the gap meets it."""

    name: str
    wave: Wave
    crest_kv: float
    trials_per_year: float  # while the gap is occupied


@dataclass(frozen=True, slots=True)
class Requirement:
    """The gap that one kind of overvoltage calls for."""

    stress: Stress
    statistical_factor: float | None  # Ks; a temporary overvoltage has none
    u50_kv: float
    distance_m: float


def requirements(exposure: Exposure) -> list[Requirement]:
    """Return the distance for each overvoltage, as if it were the only one. The electrical distance is the greatest."""
    needed = [_requirement(stress, exposure) for stress in _stresses(exposure)]
    for one in needed:
        longest_m = FAST_FRONT_RANGE_M[1] if one.stress.wave == "fast-front" else DISTANCE_RANGE_M[1]
        require_range(f"The distance needed for {one.stress.name} overvoltages", one.distance_m, 0, longest_m, "m")
    return needed


def within_slow_front_table(exposure: Exposure) -> bool:
    """Say whether the standard's table reaches the chance that each slow-front overvoltage may have."""
    trials = max(stress.trials_per_year for stress in _stresses(exposure) if stress.wave == "slow-front")
    return exposure.accepted_probability >= LEAST_TABLED_CHANCE * trials


def sparkovers_per_year(exposure: Exposure, distance_m: float) -> dict[str, float]:
    """Return each overvoltage's term of equation 6.

    The standard leaves out the operating voltage. It is added as one trial, because without it a gap too short for
    normal service would seem to fail only during overvoltages.
    """
    require_range("The distance", distance_m, *DISTANCE_RANGE_M, "m")
    operating = Stress("operating", "temporary", exposure.overvoltages.crest_kv, 1)
    return {
        stress.name: stress.trials_per_year * _chance(stress, exposure, distance_m)
        for stress in (*_stresses(exposure), operating)
    }


def annual_probability(exposure: Exposure, distance_m: float) -> float:
    """Return the chance of a sparkover in a year. The standard's sum holds for small chances, and is capped at 1."""
    return min(1.0, sum(sparkovers_per_year(exposure, distance_m).values()))


def combined_distance_m(exposure: Exposure) -> float | None:
    """Return the least distance, from the electrical distance up, at which all overvoltages together are accepted.

    None means that no distance in range can be shown to be enough.
    """
    short_m, long_m = max(needed.distance_m for needed in requirements(exposure)), DISTANCE_RANGE_M[1]
    if annual_probability(exposure, long_m) > exposure.accepted_probability:
        return None
    while long_m - short_m > 1e-6:
        middle_m = (short_m + long_m) / 2
        if annual_probability(exposure, middle_m) > exposure.accepted_probability:
            short_m = middle_m
        else:
            long_m = middle_m
    return long_m


def _stresses(exposure: Exposure) -> tuple[Stress, ...]:
    line = exposure.overvoltages
    occupied = exposure.occupancy_h_per_year / _HOURS_A_YEAR
    slow = occupied * line.slow_front_mitigation
    # Thin air weakens the tower's gap as much as the other, so altitude leaves the lightning distance as it is.
    surge_kv = AirGap(line.tower_gap_factor, exposure.gap.atmospheric_factor).u90_kv("fast-front", line.tower_gap_m)
    temporary_trials = occupied * line.temporary_per_year * line.temporary_duration_s
    return (
        # As in the standard's example, the crest meets a strength that is an rms value: a margin of √2.
        Stress("temporary", "temporary", line.temporary_pu * line.crest_kv, temporary_trials),
        Stress("lightning", "fast-front", surge_kv, occupied * line.lightning_per_year),
        Stress("switching", "slow-front", line.switching_pu * line.crest_kv, slow * line.switchings_per_year),
        Stress("reclosing", "slow-front", line.reclosing_pu * line.crest_kv, slow * line.reclosings_per_year),
    )


def _requirement(stress: Stress, exposure: Exposure) -> Requirement:
    if stress.wave == "temporary":
        u50_kv = stress.crest_kv * (1 + _TEMPORARY_DEVIATIONS * SCATTER[stress.wave])
        return Requirement(stress, None, u50_kv, exposure.gap.length_m(stress.wave, u50_kv))
    if not stress.trials_per_year:
        return Requirement(stress, None, 0.0, 0.0)
    chance = exposure.accepted_probability / stress.trials_per_year
    fast = stress.wave == "fast-front"
    factor = fast_front_factor(chance) if fast else slow_front_factor(chance, exposure.slow_front_method)
    u50_kv = factor * stress.crest_kv / withstand_share(stress.wave)
    return Requirement(stress, factor, u50_kv, exposure.gap.length_m(stress.wave, u50_kv))


def _chance(stress: Stress, exposure: Exposure, distance_m: float) -> float:
    if stress.wave == "temporary":
        return fixed_voltage_chance(stress.wave, stress.crest_kv / exposure.gap.u50_kv(stress.wave, distance_m))
    if stress.wave == "fast-front":
        # Where the strength formula ends, a longer gap is at least as strong.
        known_m = min(distance_m, FAST_FRONT_RANGE_M[1])
        return fast_front_chance(exposure.gap.u90_kv(stress.wave, known_m) / stress.crest_kv)
    return slow_front_chance(exposure.gap.u90_kv(stress.wave, distance_m) / stress.crest_kv, exposure.slow_front_method)
