"""Storm motion, against simulated storms whose velocity is known."""

import numpy as np
import pytest

from riskmodels.hazards.nowcast.flashes import Region, recent_flashes
from riskmodels.hazards.nowcast.motion import storm_motion
from riskmodels.hazards.nowcast.parameters import NowcastParameters
from riskmodels.observations import Strokes
from tests.riskmodels.hazards.nowcast.simulated import MAP, NOW, storm, strokes_at

REGION = Region.around(MAP, np.zeros(1), np.zeros(1))


def velocity_near(place_km, *storms):
    flashes = recent_flashes(Strokes.merged(storms), REGION, NOW, NowcastParameters())
    motion = storm_motion(flashes)
    near = (np.hypot(flashes.x_km - place_km[0], flashes.y_km - place_km[1]) < 15) & (flashes.age_min < 15)
    return motion.east_km_h[near].mean(), motion.north_km_h[near].mean()


@pytest.mark.parametrize("per_h", [15, 120, 6000])
@pytest.mark.parametrize("velocity_km_h", [(0, 0), (14, -5), (-35, 48), (90, 20)])
def test_the_velocity_is_found_from_a_few_flashes_or_from_thousands(velocity_km_h, per_h):
    assert velocity_near((0, 0), storm((0, 0), velocity_km_h, per_h)) == pytest.approx(velocity_km_h, abs=6)


def test_two_storms_that_go_opposite_ways_each_keep_their_own_motion():
    storms = storm((0, 60), (40, 0)), storm((0, -60), (-40, 10), seed=1)
    assert velocity_near((0, 60), *storms) == pytest.approx((40, 0), abs=6)
    assert velocity_near((0, -60), *storms) == pytest.approx((-40, 10), abs=6)


def test_a_new_cell_borrows_the_motion_of_its_neighbours_and_alone_stands_still():
    newborn = strokes_at([0, 1], [0, 1], [1, 2])
    assert velocity_near((0, 0), newborn) == pytest.approx((0, 0), abs=0.01)
    assert velocity_near((0, 0), newborn, storm((0, 80), (45, 0))) == pytest.approx((45, 0), abs=7)


def test_cloud_pulses_show_the_motion_too():
    pulses = storm((0, 0), (0, -50), in_cloud=True)
    assert velocity_near((0, 0), pulses, strokes_at(0, 0, 1)) == pytest.approx((0, -50), abs=6)
