"""The alarms of a replay, and how thickly they came."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from riskmodels.alarms.alarm import AlarmEvent, Condition
from riskmodels.phrases import counted
from riskmodels.times import minutes

_FLOOD_WINDOW_MIN = 10.0


@dataclass(frozen=True, slots=True)
class Entry:
    """One alarm, as it read when it was raised."""

    raised: np.datetime64
    condition: Condition
    cleared: np.datetime64 | None = None


class AlarmLog:
    """Follows the alarms that are raised within a replay."""

    def __init__(self) -> None:
        self._by_id: dict[int, Entry] = {}

    def add(self, events: Iterable[AlarmEvent]) -> None:
        """Take one decision's events."""
        for event in events:
            number = event.alarm.id
            if event.action == "raised":
                self._by_id[number] = Entry(event.time, event.alarm.condition)
            elif event.action == "cleared" and number in self._by_id:
                self._by_id[number] = replace(self._by_id[number], cleared=event.time)

    def entries(self) -> list[Entry]:
        """Return the alarms in the order in which they were raised."""
        return list(self._by_id.values())

    def summary(self) -> str:
        """Count the alarms, and the most that an operator would have had to take in at once."""
        if not self._by_id:
            return "No alarm was raised."
        raised = np.sort([entry.raised for entry in self._by_id.values()])
        most = (np.searchsorted(raised, raised + minutes(_FLOOD_WINDOW_MIN)) - np.arange(len(raised))).max()
        high = sum(entry.condition.priority == "high" for entry in self._by_id.values())
        return (
            f"{counted(len(raised), 'alarm')} raised, {high:,} at high priority, "
            f"and at most {most:,} in any {_FLOOD_WINDOW_MIN:g} min."
        )
