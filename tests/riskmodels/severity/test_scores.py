"""Each of the six severities on a case that is worked out on paper."""

import pytest

from riskmodels.severity.parameters import Weights
from riskmodels.severity.study import IMPACTS
from tests.riskmodels.severity.small_networks import parallel_lines, receiving_pu


def scores(severity):
    return {impact: getattr(severity, impact) for impact in IMPACTS if getattr(severity, impact)}


def test_overload_is_ten_times_the_loading_above_ninety_percent():
    # One line of 16 ohm carries all 550 MW: V = 0.99848 pu, and 550 / 0.99848 / 500 = 110.17% of its rating.
    severity = parallel_lines(550, rating_mw=500).study().severities["L1"]

    assert scores(severity) == {"overload": pytest.approx(2.017, abs=0.002)}
    assert severity.overall == severity.overload
    (finding,) = severity.findings
    assert finding.text == "L2 at 110% of its rating (550 MW), up from 55%"
    assert (finding.element, finding.power_mw) == ("L2", pytest.approx(550, abs=0.1))


def test_only_what_a_contingency_adds_to_an_overloaded_base_case_counts():
    study = parallel_lines(330, count=3, rating_mw=100).study(cascade_rounds=0)
    before, after = 1.10 / receiving_pu(110, 16), 1.65 / receiving_pu(165, 16)

    assert study.severities["L1"].overload == pytest.approx(2 * 10 * (after - before), abs=0.005)
    assert [finding.element for finding in study.base_case] == ["L1", "L2", "L3"]


def test_an_overload_that_a_contingency_does_not_touch_is_not_its_doing():
    sketch = parallel_lines(100).bus("C").line("R", "A", "C", rating_mw=50).load("E", "C", 80)

    assert sketch.study().severities["L1"].overall == 0


def test_a_rating_that_is_newly_passed_scores_at_least_one():
    # Eleven lines at 95% become ten at 104.5%, which is a rise of only 0.95 along the ramp.
    assert parallel_lines(1045, count=11, rating_mw=100).study().severities["L1"].overload == pytest.approx(10)


def test_voltage_scores_one_at_its_limit_and_one_more_for_each_two_percent_past_it():
    # PX = 0.3 pu, so V² = (1 + √(1 − 0.36)) / 2 = 0.9 and V = 0.94868 pu. With both lines V = 0.98842 pu.
    severity = parallel_lines(300, x_ohm=160, low_pu=0.95).study().severities["L1"]

    assert scores(severity) == {"voltage": pytest.approx(1 + (0.95 - 0.9**0.5) / 0.02, abs=0.002)}
    assert severity.findings[0].text == "VL_B at 379.5 kV (0.949 pu), down from 395.4 kV; its limit is 380.0 kV"


def test_voltage_levels_that_sag_with_the_worst_one_count_a_tenth_each():
    sketch = parallel_lines(300, x_ohm=160, low_pu=0.95).bus("C", low_pu=0.95).line("R", "B", "C")

    assert sketch.study().severities["L1"].voltage == pytest.approx(1.1 * 1.0658, abs=0.002)


def test_current_rises_in_a_branch_whose_power_stays_as_the_voltage_sags():
    sketch = parallel_lines(200, x_ohm=160).bus("C").line("R", "B", "C", 0.1, rating_mw=108).load("E", "C", 100)
    before, after = (100 / 108 / receiving_pu(300, x_ohm) for x_ohm in (80, 160))

    assert sketch.study().severities["L1"].overload == pytest.approx(10 * (after - before), abs=0.002)


@pytest.mark.parametrize(("load_mw", "score"), [(450, 0), (460, 0.5), (470, 1), (480, 1.5), (490, 2)])
def test_instability_follows_the_distance_to_the_nose_of_the_curve(load_mw, score):
    # One line of 160 ohm carries at most V² / 2X = 500 MW: margins of 11.1, 8.7, 6.4, 4.2 and 2.0%.
    severity = parallel_lines(load_mw, x_ohm=160).study().severities["L1"]

    assert severity.solved
    assert severity.instability == pytest.approx(score)


def test_a_thin_margin_in_the_base_case_is_not_charged_to_a_contingency():
    sketch = parallel_lines(100).bus("C").line("R", "A", "C", 160).load("E", "C", 470)

    assert sketch.study().severities["L1"].instability == 0


def test_a_case_past_the_nose_is_marked_unsolved_and_ranked_highest():
    severity = parallel_lines(520, x_ohm=160).study(unsolved_score=77).severities["L1"]

    assert (severity.solved, severity.overall, severity.instability) == (False, 77, 77)
    assert "not solved" in severity.solution


def test_a_case_that_needs_more_reactive_power_than_there_is_says_so():
    # Holding B at 1 pu under 600 MW takes 1000 × (1 − cos 36.9°) = 200 Mvar, and its machine has 20.
    sketch = parallel_lines(600, x_ohm=160).generator("C", "B", 0, max_mw=1, max_mvar=20.0)
    severity = sketch.study().severities["L1"]

    assert (severity.solution, severity.instability) == ("solved only without reactive limits", 10)


def test_lost_load_scores_one_for_each_25_mw():
    sketch = parallel_lines(100).bus("C").line("R", "B", "C").load("E", "C", 50).load("F", "C", 10)
    severity = sketch.study().severities["R"]

    assert scores(severity) == {"lost_load": pytest.approx(2.4)}
    assert [(finding.element, finding.power_mw) for finding in severity.findings] == [("E", 50), ("F", 10)]


def test_the_findings_of_many_lost_loads_still_add_up():
    sketch = parallel_lines(100).bus("C").line("R", "B", "C")
    for number in range(15):
        sketch.load(f"E{number}", "C", 2)
    findings = sketch.study().severities["R"].findings

    assert findings[-1].text == "5 more under lost load (10.0 MW)"
    assert sum(finding.power_mw for finding in findings) == pytest.approx(30)


def test_a_wind_farm_within_the_reserve_ranks_below_an_overload():
    sketch = parallel_lines(505, rating_mw=500).bus("W").line("R", "A", "W").generator("wind", "W", 200)
    severities = sketch.load("E", "A", 200).study().severities

    assert scores(severities["R"]) == {"lost_generation": pytest.approx(200 / 1000)}
    assert severities["n-1:wind"].overall == pytest.approx(0.2)
    assert severities["L1"].overall > 1


def test_a_cascade_counts_its_trips_and_what_they_cut_off():
    # Two lines carry 150 MW each (125%), one trips, the last carries 300 MW (250%) and trips too.
    sketch = parallel_lines(300, count=3, rating_mw=120).load("local", "A", 50)
    severity = sketch.study().severities["L1"]

    assert severity.cascade == pytest.approx(2 + 300 / 25)
    assert severity.lost_load == 0
    assert sorted(finding.text for finding in severity.findings if finding.impact == "cascade") == [
        "A cascade trips L2 in round 1, at 125% of its rating (150 MW)",
        "A cascade trips L3 in round 2, at 250% of its rating (300 MW), "
        "which cuts off 300 MW of load and 0 MW of generation",
    ]


def test_no_branch_trips_below_the_trip_level():
    assert parallel_lines(285, count=3, rating_mw=120).study().severities["L1"].cascade == 0


def test_a_cascade_that_ends_in_collapse_takes_the_highest_score():
    # Two lines of 160 ohm carry 600 MW, and one cannot.
    severity = parallel_lines(600, count=3, x_ohm=160, rating_mw=250).study().severities["L1"]

    assert (severity.solved, severity.cascade, severity.overall) == (True, 100, 100)


def test_a_blackout_loses_all_load_and_generation():
    severity = parallel_lines(100).study(("L1", "L2")).severities["L1+L2"]

    assert scores(severity) == {"lost_load": pytest.approx(4), "lost_generation": pytest.approx(0.1)}


def test_scales_and_weights_can_be_set():
    weights = Weights(lost_load=3, lost_generation=0)
    severity = parallel_lines(100).study(("L1", "L2"), lost_load_mw=50, weights=weights).severities["L1+L2"]

    assert (severity.lost_load, severity.overall) == pytest.approx((2, 6))


def test_lines_without_a_rating_are_reported_or_take_the_default():
    sketch = parallel_lines(550)

    assert "2 of 2 branches have no rating" in sketch.study().warnings[0]
    assert sketch.study(default_rating_a=721.69).severities["L1"].overload == pytest.approx(2.017, abs=0.002)
