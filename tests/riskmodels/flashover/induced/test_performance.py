"""The three ways to a rate agree with each other, and with what the papers report."""

from dataclasses import replace

import numpy as np
import pytest

from riskmodels.flashover.currents import cigre_exceedance
from riskmodels.flashover.induced.ground import Soil
from riskmodels.flashover.induced.ieee1410 import ieee1410_rate
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Arrester, Conductor, Line, Pole, single_wire, tower_line
from riskmodels.flashover.induced.monte_carlo import draw_events, estimate, solved_stress_kv
from riskmodels.flashover.induced.peak_table import build_peak_table
from riskmodels.flashover.induced.performance import Sampling, line_performance
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import Channel
from riskmodels.flashover.induced.surroundings import Band, attraction_m, harmful_band
from riskmodels.flashover.towers import BUILT_IN_TOWERS

WIRE = single_wire(10, 125)
SHORT_LINE = Line(
    (Conductor("a", -0.7, 10, 0.005, 0), Conductor("b", 0, 10.8, 0.005, -120), Conductor("c", 0.7, 10, 0.005, 120)),
    (Pole(10),) * 5,
    span_m=150,
    cfo_kv=125,
    voltage_kv=20,
    ends=("matched", "matched"),
    insulated_from="ground",
)
BY_RUSCK = Sampling("rusck", lightning=Lightning("ieee1410"))


def test_monte_carlo_with_the_formula_of_rusck_agrees_with_the_ieee_sum():
    for rate in line_performance(Solver(WIRE), BY_RUSCK, [50, 200]).curve:
        assert rate.sampled.low < ieee1410_rate(10, rate.cfo_kv) < rate.sampled.high
        assert rate.sampled.high < 1.15 * rate.sampled.low


def test_the_interval_covers_the_true_rate_19_times_in_20():
    solver, truth = Solver(WIRE), ieee1410_rate(10, 125)
    found = [line_performance(solver, replace(BY_RUSCK, events=2000, seed=seed)).rate.sampled for seed in range(300)]
    assert 0.91 < np.mean([each.low < truth < each.high for each in found]) < 0.98


def test_a_seed_gives_the_same_result_again_and_another_seed_does_not():
    first, again, other = (line_performance(Solver(WIRE), replace(BY_RUSCK, seed=seed)).rate.best for seed in (1, 1, 2))
    assert first == again != other


def test_drawn_strokes_have_the_stated_fronts_and_correlation():
    lightning = Lightning()
    events = draw_events(WIRE, lightning, Band(3, 1000), 100_000, seed=0)
    slope, intercept = np.polyfit(lightning.score(events.peak_ka), np.log(events.front_us), 1)
    scatter = np.std(np.log(events.front_us) - slope * lightning.score(events.peak_ka))
    assert [np.exp(intercept), slope, scatter] == pytest.approx([3.83, 0.47 * 0.55, 0.55 * np.sqrt(1 - 0.47**2)], 0.02)


def test_the_weights_add_up_to_the_strokes_that_land_around_a_line_with_ends():
    edges_ka = np.arange(3.0, 201.0)
    nearest_km = attraction_m(SHORT_LINE, edges_ka[1:] - 0.5) / 1000
    area_km2 = 2 * 0.6 * (1 - nearest_km) + np.pi * (1 - nearest_km**2)
    events = draw_events(SHORT_LINE, Lightning(), Band(3, 1000), 200_000, seed=0)
    assert events.weight.sum() * 0.6 / 100 == pytest.approx(area_km2 @ -np.diff(cigre_exceedance(edges_ka)), rel=0.015)


@pytest.mark.parametrize("line", [WIRE, SHORT_LINE], ids=["endless wire", "live line with ends"])
def test_the_table_method_agrees_with_direct_monte_carlo(line):
    solver = Solver(line, Soil(300))
    direct = line_performance(solver, Sampling("direct", events=1500))
    by_table = line_performance(solver, Sampling("table"))
    assert direct.rate.sampled.low < by_table.rate.integral < direct.rate.sampled.high
    assert by_table.rate.sampled.low < by_table.rate.integral < by_table.rate.sampled.high
    # On the very same events there is no sampling error to hide behind.
    same_events = draw_events(line, Lightning(), direct.band, 1500, seed=0)
    interpolated = estimate(same_events, by_table.table.stress_kv(same_events) > line.withstand_kv)
    assert interpolated.rate == pytest.approx(direct.rate.best, rel=0.04)


def test_the_table_follows_the_bend_that_arresters_give_to_the_peaks():
    protected = Pole(10, arresters=(Arrester(("A", "earth"), 60, 3),))
    solver, lightning = Solver(replace(WIRE, poles=(protected, Pole())), Soil(300)), Lightning(front_deviation=0)
    table = build_peak_table(solver, lightning, Band(10, 500))
    events = draw_events(solver.line, lightning, table.band, 200, seed=0)
    error = table.stress_kv(events) / solved_stress_kv(solver, events) - 1
    assert abs(error.mean()) < 0.02 and error.std() < 0.05


@pytest.mark.parametrize("tower", ["60_SC", "60_DC"], ids=["lopsided", "mirrored"])
def test_the_table_holds_on_both_sides_of_a_live_tower_line(tower):
    solver = Solver(tower_line(BUILT_IN_TOWERS[tower], 30), Soil(1000))
    table = build_peak_table(solver, Lightning(), Band(50, 400))
    events = draw_events(solver.line, Lightning(), table.band, 100, seed=0)
    assert table.stress_kv(events) == pytest.approx(solved_stress_kv(solver, events), rel=0.025)


def test_no_stroke_outside_the_harmful_band_flashes_the_line_over():
    solver = Solver(SHORT_LINE, Soil(1000))
    band = harmful_band(solver, Lightning(), SHORT_LINE.withstand_kv)
    events = draw_events(SHORT_LINE, Lightning(), Band(3, 2 * band.farthest_m), 1500, seed=0)
    outside = events.take((events.peak_ka < band.least_ka) | (events.distance_m > band.farthest_m))
    assert len(outside) > 100
    assert solved_stress_kv(solver, outside).max() < SHORT_LINE.withstand_kv


def test_a_short_front_over_ideal_ground_comes_near_the_ieee_sum_and_lossy_ground_lies_above():
    sampling = Sampling(events=100, lightning=Lightning("ieee1410", front_median_us=1, front_deviation=0))
    ideal, lossy = (line_performance(Solver(WIRE, Soil(soil), Channel("TL")), sampling).rate.best for soil in (0, 1000))
    assert 0.8 * ieee1410_rate(10, 125) < ideal < ieee1410_rate(10, 125) < lossy


def test_the_highest_phase_flashes_most_and_poor_earthing_gives_more_multiple_faults():
    good, poor = (
        line_performance(Solver(replace(SHORT_LINE, poles=(Pole(ohm),) * 5), Soil(100)), Sampling()).faults
        for ohm in (10, 100)
    )
    assert good.by_phase.argmax() == poor.by_phase.argmax() == 1
    assert 0 < good.by_phase_count[1:].sum() < poor.by_phase_count[1:].sum()
    assert poor.by_phase_count @ [1, 2, 3] == pytest.approx(poor.by_phase.sum())


def test_insulation_out_of_reach_gives_zero_without_drawing_a_stroke():
    found = line_performance(Solver(single_wire(10, 3000)), Sampling("direct", events=2_000_000))
    assert (found.band, found.rate.best, found.rate.sampled.high) == (None, 0, 0)
