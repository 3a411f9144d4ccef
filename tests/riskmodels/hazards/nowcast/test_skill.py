"""Forecast skill on real storms that the shipped weights were not fitted to."""

import numpy as np
import pytest

from riskmodels.times import HOUR, moment
from tests.riskmodels.hazards.nowcast.iberia import Stage, Tally, persistence, real_strokes

HOURS = np.arange(moment("2023-09-01T00:00Z"), moment("2023-09-11T00:00Z"), HOUR)


@pytest.mark.parametrize("kept", [1.0, 0.25])
def test_the_next_hour_sums_to_what_fell_and_beats_the_best_persistence(kept):
    stage, ours = Stage(real_strokes(kept)), Tally.as_given()
    peers = {(window_min, width_km): Tally.with_hindsight() for window_min in (10, 30) for width_km in (16, 32)}
    for at in HOURS:
        observed, count = stage.observed(at), stage.counter(at)
        ours.add(stage.forecast(at), observed)
        for setting, tally in peers.items():
            tally.add(persistence(count, *setting)[stage.scored], observed)
    assert ours.observed > 5000 * kept
    assert ours.forecast == pytest.approx(ours.observed, rel=0.2)
    assert ours.deviance < min(tally.deviance for tally in peers.values())
