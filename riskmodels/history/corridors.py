"""How often a fire has had all the circuits of a corridor out together."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from riskmodels.contingencies.contingency import circuits_id
from riskmodels.history.counts import MeanCounts, spread_between
from riskmodels.history.events import incidents, trip_groups
from riskmodels.history.outages import stamped_to_the_second
from riskmodels.history.parameters import HistoryParameters
from riskmodels.history.report import CorridorRate
from riskmodels.model import RiskModel
from riskmodels.observations import Faults

_FLEET_PRIOR_EVENTS = 1.0


def corridor_rates(
    outages: Faults, prior: RiskModel, covered: Collection[str], years: float, parameters: HistoryParameters
) -> tuple[CorridorRate, ...]:
    """Estimate the group rate of each corridor whose circuits the record covers, shrunk toward that of them all."""
    grid = prior.grid
    by_fire = outages.cause == "fire"
    fires, to_the_second = outages.take(by_fire), stamped_to_the_second(outages.time)[by_fire]
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, circuit in enumerate(fires.circuit):
        rows_of[circuit].append(row)
    pairs = {pair.circuits for pair in grid.pairs}

    names, counts, lengths_km = [], [], []
    for corridor in grid.corridors:
        ids = tuple(sorted(grid.circuits[circuit].id for circuit in corridor.circuits))
        if not all(name in covered for name in ids):
            continue
        rows = np.array(sorted(row for name in ids for row in rows_of[name]), np.int64)
        count = sum(incident.most_out == len(ids) for incident in incidents(fires.take(rows), parameters))
        if corridor.circuits in pairs:
            # These are in the pair's β, which the assessment adds to the group rate.
            count -= trip_groups(fires.take(rows[to_the_second[rows]]), parameters)["fire", ids]
        names.append(circuits_id(ids))
        counts.append(max(count, 0))
        lengths_km.append(corridor.length_km)
    if not names:
        return ()

    observed, share = np.array(counts, float), np.array(lengths_km) / sum(lengths_km)
    prior_per_year = prior.parameters.background.corridor_faults_per_100km_year * np.array(lengths_km) / 100
    fleet = MeanCounts.shrunk(
        observed.sum(keepdims=True), years * prior_per_year.sum(keepdims=True), _FLEET_PRIOR_EVENTS
    )
    expected = fleet.mean * share
    rates = MeanCounts.updated(observed, expected, 1 / spread_between(observed, expected))
    estimates = rates.estimates(years, parameters.confidence)
    return tuple(CorridorRate(*row) for row in zip(names, counts, estimates, prior_per_year.tolist(), strict=True))
