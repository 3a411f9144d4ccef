"""The severity functions: from flows, voltages and lost power to scores that are 1 at their limits.

The impacts are those of de Almeida, Pestana and Maciel Barbosa, who give no formulas. These are continuous ramps,
summed over elements.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskmodels.severity.parameters import SeverityParameters
from riskmodels.severity.study import IMPACTS, Finding, Severity

_Floats = NDArray[np.float64]
Label = Callable[[str], str]

# Smaller changes are within the solver's tolerance, and would add up over a large network.
_LOADING_NOISE = 0.001
_VOLTAGE_NOISE_PU = 0.0005
_POWER_NOISE_MW = 0.001
_FINDINGS_PER_IMPACT = 10


@dataclass(frozen=True, slots=True)
class Limits:
    """What flows and voltages are held against."""

    branches: tuple[str, ...]
    ratings: _Floats  # [A, MVA or MW; branch; side], infinite where there is none
    levels: tuple[str, ...]
    nominal_kv: _Floats
    low_pu: _Floats
    high_pu: _Floats


@dataclass(frozen=True, slots=True)
class Flows:
    """A solved state, in the order of its limits."""

    loading: _Floats  # share of the rating at each branch's worst end; 0 where it is out or has no rating
    power_mw: _Floats
    lowest_pu: _Floats  # of each voltage level's buses; NaN where it is dead
    highest_pu: _Floats


def overloads(base: Flows, after: Flows, limits: Limits, parameters: SeverityParameters, label: Label) -> list[Finding]:
    """Score each branch on a ramp from 0 at `overload_from` to 1 at its rating, less its score in the base case."""
    added = _added(base.loading - 1, after.loading - 1, 1 - parameters.overload_from, _LOADING_NOISE)
    return [
        Finding(
            "overload",
            limits.branches[index],
            f"{label(limits.branches[index])} at {after.loading[index]:.0%} of its rating "
            f"({after.power_mw[index]:.0f} MW), up from {base.loading[index]:.0%}",
            float(added[index]),
            float(after.power_mw[index]),
        )
        for index in np.flatnonzero(added)
    ]


def voltages(base: Flows, after: Flows, limits: Limits, parameters: SeverityParameters, label: Label) -> list[Finding]:
    """Score each voltage level on a ramp from 0 at `voltage_band_pu` inside a limit to 1 at the limit.

    The worst level counts in full and the others in part. Otherwise a slight sag over many substations would
    outrank an overload, and the score would grow with the detail of the model.
    """
    findings = []
    for sign, way, before_pu, after_pu, limit_pu in (
        (-1, "down", base.lowest_pu, after.lowest_pu, limits.low_pu),
        (1, "up", base.highest_pu, after.highest_pu, limits.high_pu),
    ):
        excess_before, excess_after = sign * (before_pu - limit_pu), sign * (after_pu - limit_pu)
        added = _added(excess_before, excess_after, parameters.voltage_band_pu, _VOLTAGE_NOISE_PU)
        for index in np.flatnonzero(added):
            level, nominal_kv = limits.levels[index], limits.nominal_kv[index]
            text = (
                f"{label(level)} at {after_pu[index] * nominal_kv:.1f} kV ({after_pu[index]:.3f} pu), {way} from "
                f"{before_pu[index] * nominal_kv:.1f} kV; its limit is {limit_pu[index] * nominal_kv:.1f} kV"
            )
            findings.append(Finding("voltage", level, text, float(added[index])))
    findings.sort(key=lambda finding: (-round(finding.score, 6), finding.element))
    further = [replace(finding, score=finding.score * parameters.further_levels_weight) for finding in findings[1:]]
    return findings[:1] + further


def lost_power(impact: str, lost_mw: Mapping[str, float], scale_mw: float, label: Label) -> list[Finding]:
    """Score lost load or lost generation in proportion to its megawatts."""
    what = impact.removeprefix("lost_")
    return [
        Finding(impact, element, f"{label(element)}: {power_mw:.1f} MW of {what} lost", power_mw / scale_mw, power_mw)
        for element, power_mw in lost_mw.items()
        if power_mw > _POWER_NOISE_MW
    ]


def margin_score(margin: float, parameters: SeverityParameters) -> float:
    """Score a load margin on a ramp from 0 at the largest margin tried to 1 at the required one."""
    largest = max(parameters.load_margins)
    return (largest - margin) / (largest - parameters.required_load_margin)


def passed_limits(base: Flows, limits: Limits, label: Label) -> tuple[Finding, ...]:
    """List the limits that a state passes. They are no contingency's doing, so they score 0."""
    findings = []
    for index in np.flatnonzero(base.loading > 1):
        branch, power_mw = limits.branches[index], float(base.power_mw[index])
        text = f"{label(branch)} at {base.loading[index]:.0%} of its rating ({power_mw:.0f} MW)"
        findings.append(Finding("overload", branch, text, 0.0, power_mw))
    too_low = base.lowest_pu < limits.low_pu - _VOLTAGE_NOISE_PU
    for index in np.flatnonzero(too_low | (base.highest_pu > limits.high_pu + _VOLTAGE_NOISE_PU)):
        voltage_pu = (base.lowest_pu if too_low[index] else base.highest_pu)[index]
        text = f"{label(limits.levels[index])} at {voltage_pu * limits.nominal_kv[index]:.1f} kV ({voltage_pu:.3f} pu)"
        findings.append(Finding("voltage", limits.levels[index], text, 0.0))
    return tuple(findings)


def severity_of(
    findings: Iterable[Finding], parameters: SeverityParameters, solution: str, *, solved: bool = True
) -> Severity:
    """Sum the findings into the six scores and the overall index. What is not solved gets the highest index."""
    ranked = sorted(findings, key=lambda finding: (-finding.score, finding.element))
    by_impact = {impact: [finding for finding in ranked if finding.impact == impact] for impact in IMPACTS}
    ceiling = parameters.unsolved_score
    scores = {impact: float(min(sum(item.score for item in found), ceiling)) for impact, found in by_impact.items()}
    overall = sum(getattr(parameters.weights, impact) * score for impact, score in scores.items())
    shown = [finding for found in by_impact.values() for finding in _shortened(found)]
    return Severity(
        **scores,
        overall=float(min(overall, ceiling) if solved else ceiling),
        solved=solved,
        solution=solution,
        findings=tuple(sorted(shown, key=lambda finding: (not finding.element, -finding.score))),
    )


def _added(excess_before: _Floats, excess_after: _Floats, band: float, noise: float) -> _Floats:
    """Return the rise along a ramp that is 1 where the excess over the limit is 0.

    A limit that is newly passed counts at least 1, however close the base case already was.
    """
    rise = np.maximum(1 + excess_after / band, 0) - np.maximum(1 + excess_before / band, 0)
    newly_passed = (excess_before <= 0) & (excess_after > 0)
    return np.where(excess_after - excess_before > noise, np.maximum(rise, newly_passed), 0.0)


def _shortened(findings: Sequence[Finding]) -> Sequence[Finding]:
    """Keep the worst findings of one impact and sum up the rest, so that they still add up to its score."""
    rest = findings[_FINDINGS_PER_IMPACT:]
    if len(rest) < 2:
        return findings
    impact = rest[0].impact
    power_mw = sum(finding.power_mw or 0.0 for finding in rest) if impact.startswith("lost_") else None
    text = f"{len(rest)} more under {impact.replace('_', ' ')}" + (f" ({power_mw:.1f} MW)" if power_mw else "")
    return [*findings[:_FINDINGS_PER_IMPACT], Finding(impact, "", text, sum(item.score for item in rest), power_mw)]
