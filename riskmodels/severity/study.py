"""What power flow found for each contingency, as plain data that crosses processes and is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from riskmodels.contingencies.contingency import Contingency

IMPACTS = ("overload", "voltage", "instability", "lost_load", "lost_generation", "cascade")


@dataclass(frozen=True, slots=True)
class Finding:
    """One element behind a score."""

    impact: str  # one of IMPACTS
    element: str
    text: str  # for an operator, such as "L012 at 118% of its rating (412 MW), up from 71%"
    score: float
    power_mw: float | None = None


@dataclass(frozen=True, slots=True)
class Severity:
    """What one contingency adds to the base case. Each score is 1 at its deterministic limit."""

    overload: float
    voltage: float
    instability: float
    lost_load: float
    lost_generation: float
    cascade: float
    overall: float
    solved: bool = True  # False where no step solved it; it is then ranked as severe
    solution: str = ""  # the step that solved it, or why none did
    findings: tuple[Finding, ...] = ()  # worst first


@dataclass(frozen=True, slots=True)
class NetworkStudy:
    """The severities of all contingencies on one snapshot of the network."""

    severities: Mapping[str, Severity] = field(default_factory=dict)  # by contingency id
    equipment: tuple[Contingency, ...] = ()  # the contingencies of equipment that is not in the grid file
    circuits_out: tuple[str, ...] = ()  # circuits that the snapshot shows out of service
    unmapped: tuple[str, ...] = ()  # element ids that the snapshot does not hold
    warnings: tuple[str, ...] = ()
