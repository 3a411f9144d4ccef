"""The decisions of a replay, one after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskmodels.columns import Times
from riskmodels.errors import InputError
from riskmodels.observations import Observations
from riskmodels.orders import Orders
from riskmodels.policy import Policy
from riskmodels.times import HOUR, iso, minutes
from service.decision import Decision, decide
from service.knowledge import Knowledge, Known, Models
from service.offline import Case
from service.store import decisions
from service.store.database import Database
from service.store.states import States

MAX_STEPS = 5_000_000

_CYCLES_PER_PAGE = 500


@dataclass(frozen=True, slots=True)
class Run:
    """A replay that is ready to go."""

    start: np.datetime64
    end: np.datetime64
    decisions: Callable[[], Iterator[Decision]]


def over_files(
    case: Case, policy: Policy, start: np.datetime64 | None, end: np.datetime64 | None, step: np.timedelta64
) -> Run:
    """Decide at every step and on every hour, except that quiet time gets its hourly index only.

    The radius rule always runs in shadow, and no operator is waited for.
    """
    policy = replace(policy, mode="automatic", radius_in_shadow=True)
    first, last = _period(case.observations, start, end)
    if (last - first) // step > MAX_STEPS:
        raise InputError(f"That is more than {MAX_STEPS:,} steps. Give a longer --step, or a shorter period.")
    hours = np.arange(_next_hour(first), last + np.timedelta64(1, "ns"), HOUR)
    moments = np.union1d(np.arange(first, last + np.timedelta64(1, "ns"), step), hours)
    parameters = case.model.parameters
    lightning_memory = minutes(max(parameters.nowcast.memory_min, policy.radius_clear_min))
    needed = (
        np.isin(moments, hours)
        | _any_within(case.observations.strokes.time, moments, lightning_memory)
        | _any_within(case.observations.fires.time, moments, minutes(60 * parameters.fire.memory_h))
        | _any_within(case.observations.weather.time, moments, step)
        | (moments == first)
    )

    def run() -> Iterator[Decision]:
        known, states = Known(case.model, policy, case.observations, Orders()), States()
        for at, weather in zip(moments, needed, strict=True):
            if weather or _counting_down(states):
                decision = decide(known, states, at)
                states = decision.states
                yield decision

    return Run(first, last, run)


def over_store(database: Database, models: Models, start: np.datetime64 | None, end: np.datetime64 | None) -> Run:
    """Run each recorded cycle again, on the arrivals and the setup that it recorded."""
    with database.reading() as connection:
        before = decisions.cycle_in_force(connection, start - np.timedelta64(1, "ns")) if start is not None else None
        resume, resumed = decisions.checkpoint(connection, before.id if before else 0)
        following = decisions.cycles_after(connection, resume, 1)
        if following and following[0].id != resume + 1:  # the store's first cycles are gone
            resume, resumed = decisions.first_checkpoint(connection)
            following = decisions.cycles_after(connection, resume, 1)
        final = decisions.get_cycle(connection, decisions.head_cycle(connection))
    if not following or final is None:
        raise InputError(f"{database.name} holds no cycle in that period.")
    first, last = following[0].at if start is None else start, final.at if end is None else end

    def run() -> Iterator[Decision]:
        knowledge, number, states = Knowledge(models), resume, resumed
        while number < final.id:
            with database.reading() as connection:
                for cycle in decisions.cycles_after(connection, number, _CYCLES_PER_PAGE):
                    if cycle.id > final.id or (end is not None and cycle.at > end):
                        return
                    known = knowledge.gather(connection, cycle.id, cycle.setup, cycle.last_arrival, cycle.at)
                    decision = decide(known, states, cycle.at)
                    number, states = cycle.id, decision.states
                    if start is None or cycle.at >= start:
                        yield decision

    return Run(first, last, run)


def _period(
    observations: Observations, start: np.datetime64 | None, end: np.datetime64 | None
) -> tuple[np.datetime64, np.datetime64]:
    """Default to whole hours, from before the first record until its activations have had time to clear."""
    times = np.concatenate([observations.strokes.time, observations.fires.time])
    if (start is None or end is None) and not len(times):
        raise InputError(
            "There is no stroke or fire to take the period from. Give --lightning or --fires, or --from and --to."
        )
    first = times.min().astype("datetime64[h]").astype("datetime64[ns]") if start is None else start
    last = _next_hour(times.max()) + 2 * HOUR if end is None else end
    if last < first:
        raise InputError(f"The period would run from {iso(first)} back to {iso(last)}. Check --from and --to.")
    return first, last


def _next_hour(moment: np.datetime64) -> np.datetime64:
    """Round up to the hour."""
    return (moment - np.timedelta64(1, "ns")).astype("datetime64[h]") + HOUR


def _any_within(times: Times, moments: Times, memory: np.timedelta64) -> np.ndarray:
    return np.searchsorted(times, moments, side="right") > np.searchsorted(times, moments - memory, side="right")


def _counting_down(states: States) -> bool:
    """Say whether anything is on that the mere passing of time may clear."""
    return any(
        hazard != "other" or timer.counted_until is not None
        for state in (states.list, states.radius)
        for timers in state.timers.values()
        for hazard, timer in timers.items()
    )
