"""Strokes grouped into flashes, and sampled."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from riskmodels.hazards.nowcast.flashes import Region, recent_flashes
from riskmodels.hazards.nowcast.parameters import NowcastParameters
from riskmodels.hazards.nowcast.sampling import even_sample, fair_cap
from tests.riskmodels.hazards.nowcast.simulated import MAP, NOW, outbreak, strokes_at

REGION = Region.around(MAP, np.zeros(1), np.zeros(1))
DEFAULTS = NowcastParameters()


def flashes_of(strokes, parameters=DEFAULTS):
    return recent_flashes(strokes, REGION, NOW, parameters)


@pytest.mark.parametrize(
    ("x_km", "age_s", "in_cloud", "count"),
    [
        ([0, 1, 2], [60.9, 60.5, 60.1], False, 1),
        ([0, 1], [60.9, 60.3], False, 2),
        ([0, 11], [60.9, 60.8], False, 2),
        ([0, 1], [60.9, 60.8], [True, False], 2),
        ([0, 1], [61, 60], False, 1),  # a network that gives whole seconds
        ([0, 1], [62, 60], False, 2),
    ],
)
def test_strokes_within_half_a_second_and_ten_kilometres_are_one_flash(x_km, age_s, in_cloud, count):
    assert len(flashes_of(strokes_at(x_km, 0, np.divide(age_s, 60), in_cloud=in_cloud))) == count


@given(st.integers(0, 10_000), st.sampled_from([2.0, 10.0, 30.0]))
def test_grouping_agrees_with_comparing_every_pair_of_strokes(seed, radius_km):
    random = np.random.default_rng(seed)
    strokes = strokes_at(*random.uniform(-40, 40, (2, 150)), random.uniform(4.9, 5.1, 150))
    place = np.dot(np.c_[MAP.to_km(strokes.longitude_deg, strokes.latitude_deg)], [1, 1j])
    gap_ns = (strokes.time[:, None] - strokes.time).astype(int)
    follows = (gap_ns > 0) & (gap_ns <= 0.5e9) & (np.abs(place[:, None] - place) <= radius_km)
    first = flashes_of(strokes, replace(DEFAULTS, flash_radius_km=radius_km)).stroke
    assert first.tolist() == np.flatnonzero(~follows.any(axis=1)).tolist()


def test_a_sample_of_a_deluge_still_counts_each_flash_once():
    centres_km = np.random.default_rng(0).uniform(-150, 150, (40, 2))
    deluge = outbreak(centres_km, strokes_per_h=150_000)
    flashes = flashes_of(deluge)
    assert flashes.count.max() > 1

    place_km = np.c_[MAP.to_km(deluge.longitude_deg, deluge.latitude_deg)]
    half_seconds = (deluge.time - NOW) / np.timedelta64(500, "ms")
    earlier, later = KDTree(np.c_[place_km / 10, half_seconds]).query_pairs(1, p=np.inf, output_type="ndarray").T
    followers = np.unique(later[np.hypot(*(place_km[later] - place_km[earlier]).T) <= 10])
    assert flashes.count.sum() == pytest.approx(len(deluge) - len(followers), rel=0.02)


@given(st.lists(st.integers(0, 500), min_size=1, max_size=20), st.integers(1, 3000))
def test_the_fair_cap_spends_the_whole_budget_and_no_more(counts, budget):
    assert np.minimum(counts, fair_cap(np.array(counts), budget)).sum() == pytest.approx(min(budget, sum(counts)))


@given(st.lists(st.integers(0, 4), max_size=200), st.integers(1, 30))
def test_an_even_sample_stands_for_every_member_of_each_group(groups, cap):
    group = np.array(groups, np.int64)
    picked, stands_for = even_sample(group, cap)
    counts = np.bincount(group, minlength=5)
    assert (np.abs(np.bincount(group[picked], stands_for, 5) - counts) <= counts / cap + 1e-9).all()
    assert np.bincount(group[picked], minlength=5).max() <= cap + 1
