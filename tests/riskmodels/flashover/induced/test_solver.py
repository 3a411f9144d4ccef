"""The solver against published peaks, closed forms and an independent coding."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from riskmodels.errors import InputError
from riskmodels.flashover.induced.formulas import rusck_waveform_kv
from riskmodels.flashover.induced.ground import Soil
from riskmodels.flashover.induced.line import Arrester, Conductor, Line, Load, Pole, single_wire, tower_line
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import Channel, heidler_ka, ramp_current, sampled_current
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from tests.benchmarks.induced import WIRE, peer_peak_kv
from tests.shared_data import data_file

_TIME_US = np.r_[0, np.geomspace(0.005, 30, 200)]
SUBSEQUENT_STROKE = sampled_current(
    _TIME_US, heidler_ka(_TIME_US, 10.7, 0.25, 2.5) + heidler_ka(_TIME_US, 6.5, 2.1, 230)
)
FIRST_STROKE = ramp_current(40, 3)
SURGE_OHM = 60 * np.log(2 * 10 / 0.005)
MUTUAL_OHM = 60 * np.log(21 / 1)
LOWER, UPPER = Conductor("A", 0, 10, 0.005, 0), Conductor("B", 0, 11, 0.005, -120)


def at_middle(pole, conductors=(LOWER,), flashovers=False, angle_rad=None, **line):
    """Return the voltages at a lone pole in the middle of a matched line, where closed forms hold exactly."""
    bare = (Pole(watched=False),) * 5
    line = replace(WIRE, conductors=conductors, poles=(*bare, pole, *bare), **line)
    return Solver(line).solve(FIRST_STROKE, 500, 50, flashovers=flashovers, angle_rad=angle_rad)


@pytest.mark.parametrize(
    ("spans", "along_m", "across_m", "speed", "published_kv"),
    [(10, 500, 50, 130, 66), (10, 500, 50, 60, 69), (10, 500, 50, 200, 61), (5, -50, 0, 130, 33)],
)
def test_line_end_peaks_match_those_published_by_nucci(spans, along_m, across_m, speed, published_kv):
    solver = Solver(replace(WIRE, poles=(Pole(),) * (spans + 1)), channel=Channel("MTLE", speed))
    surge = solver.solve(SUBSEQUENT_STROKE, along_m, across_m)
    assert surge.insulator_kv[0].max() == pytest.approx(published_kv, rel=0.03)


@pytest.mark.parametrize("along_m", [0, 300])
def test_the_waveform_of_a_step_matches_rusck(along_m):
    front_us = 0.05
    solver = Solver(single_wire(10, 125), channel=Channel("TL"))
    surge = solver.solve(ramp_current(10, front_us), 0, 100, duration_us=6)
    delays_us = front_us * (np.arange(20) + 0.5) / 20
    expected_kv = np.mean([rusck_waveform_kv(surge.time_us - delay, along_m, 10, 10, 100) for delay in delays_us], 0)
    (voltage_kv,) = surge.insulator_kv[surge.pole_m == along_m, 0]
    assert np.abs(voltage_kv - expected_kv).max() < 0.02 * expected_kv.max()


def test_peaks_over_lossy_ground_match_an_independent_fdtd():
    for row in pd.read_csv(data_file("reference/induced_peak_formulas.csv")).itertuples():
        solver = Solver(single_wire(row.h_m, 125), Soil(row.rho_ohm_m, line_losses=False), Channel("TL", row.v_m_us))
        surge = solver.solve(ramp_current(row.i_ka, row.front_us), 0, row.d_m)
        assert surge.insulator_kv[surge.pole_m == 0].max() == pytest.approx(row.fdtd_kv, rel=0.02)


def test_lossy_ground_reverses_the_voltage_at_the_line_end_as_in_an_independent_fdtd():
    for row in pd.read_csv(data_file("reference/induced_nucci_case.csv")).query("case == 'lossy'").itertuples():
        solver = Solver(WIRE, Soil(row.rho_ohm_m, line_losses=False), Channel("MTLE", row.v_m_us))
        end_kv, middle_kv = solver.solve(SUBSEQUENT_STROKE, 500, 50).insulator_kv[[0, 5]]
        expected_kv = [row.end_max_kv, row.end_min_kv, row.centre_max_kv]
        assert [end_kv.max(), end_kv.min(), middle_kv.max()] == pytest.approx(expected_kv, abs=0.5)


def test_an_oblique_stroke_gives_the_peak_of_the_plain_dipole_sum():
    surge = Solver(WIRE, Soil(300, line_losses=False)).solve(ramp_current(50, 1.5), -80, 60)
    assert surge.extremes_kv.max() == pytest.approx(peer_peak_kv(50, 1.5, -80, 60, 300, surge.time_us[-1]), rel=0.02)


@pytest.mark.parametrize("earthing_ohm", [1, 30, 300])
def test_an_earthed_shield_wire_lowers_the_voltage_by_its_coupling(earthing_ohm):
    wires = (LOWER, replace(UPPER, angle_deg=None))
    phase_kv, shield_kv = at_middle(Pole(), wires).conductor_kv[0]
    current_ka = shield_kv / (30 * np.log(22 / 0.005) + earthing_ohm)
    surge = at_middle(Pole(earthing_ohm, bonded=("B",)), wires)
    expected_kv = phase_kv - MUTUAL_OHM / 2 * current_ka
    assert surge.conductor_kv[0, 0] == pytest.approx(expected_kv, abs=0.02)
    assert surge.insulator_kv[0, 0] == pytest.approx(expected_kv - earthing_ohm * current_ka, abs=0.02)


def test_a_load_divides_the_voltage_with_the_line_and_the_earthing():
    open_kv = at_middle(Pole()).insulator_kv
    loaded_kv = at_middle(Pole(40, loads=(Load(("A", "earth"), 100),))).insulator_kv
    assert loaded_kv == pytest.approx(open_kv * 100 / (100 + 40 + SURGE_OHM / 2))


def test_an_open_end_doubles_the_voltage_of_a_matched_one():
    matched, opened = (
        Solver(replace(WIRE, ends=(end, "matched"))).solve(FIRST_STROKE, 300, 80, duration_us=9).insulator_kv[0]
        for end in ("matched", "open")
    )
    assert opened == pytest.approx(2 * matched)


@pytest.mark.parametrize("angle_rad", [0, np.pi])
def test_an_arrester_clamps_the_sum_of_the_surge_and_the_service_voltage_and_then_lets_go(angle_rad):
    steady_kv = 20 * np.sqrt(2 / 3) * np.cos(angle_rad)
    open_kv = at_middle(Pole()).insulator_kv[0, 0] + steady_kv
    current_ka = np.maximum(0, open_kv - 90) / (SURGE_OHM / 2 + 10 + 5)
    surge = at_middle(Pole(10, arresters=(Arrester(("earth", "A"), 90, 5),)), angle_rad=angle_rad, voltage_kv=20)
    assert current_ka.max() > 0.1 and current_ka[-1] == 0
    assert surge.insulator_kv[0, 0] + steady_kv == pytest.approx(open_kv - (SURGE_OHM / 2 + 10) * current_ka)


def test_a_flashed_phase_stays_earthed_and_shields_its_neighbour():
    lower_kv, upper_kv = at_middle(Pole(), (LOWER, UPPER)).insulator_kv[0]
    cfo_kv = 0.8 * upper_kv.max() / 1.5
    surge = at_middle(Pole(10), (LOWER, UPPER), flashovers=True, cfo_kv=cfo_kv, insulated_from="ground")
    arcing = np.maximum.accumulate(upper_kv > 1.5 * cfo_kv)
    current_ka = arcing * upper_kv / (30 * np.log(22 / 0.005) + 10)
    assert lower_kv.max() > 1.5 * cfo_kv
    assert surge.flashed.tolist() == [[False, True]]
    assert surge.insulator_kv[0, 0] == pytest.approx(lower_kv - MUTUAL_OHM / 2 * current_ka)
    assert surge.insulator_kv[0, 1, arcing] == pytest.approx(10 * current_ka[arcing])


def test_the_service_voltage_decides_a_close_call():
    cfo_kv = (at_middle(Pole()).insulator_kv.max() + 8) / 1.5
    flashed = [
        at_middle(Pole(), flashovers=True, angle_rad=angle, cfo_kv=cfo_kv, voltage_kv=20).flashed.any()
        for angle in (0, np.pi / 2, np.pi)
    ]
    assert flashed == [True, False, False]


_TOWER_LINE = tower_line(BUILT_IN_TOWERS["60_SC"], 30)
_DEFAULT, _FINE = (Solver(_TOWER_LINE, Soil(3000), refinement=refinement) for refinement in (1, 3))


@pytest.mark.parametrize("front_us", [0.7, 1, 4, 12])
@pytest.mark.parametrize(
    ("along_m", "distance_m", "tolerance"),
    # From twenty spans away poles are merged, which costs a little more.
    [(0, 50, 0.005), (110, 150, 0.005), (60, 1000, 0.005), (0, 4300, 0.005), (0, 4500, 0.025), (0, 8000, 0.025)],
)
def test_a_finer_and_longer_march_finds_the_same_peak(front_us, along_m, distance_m, tolerance):
    stroke = ramp_current(30, front_us), along_m, distance_m
    surge = _DEFAULT.solve(*stroke)
    finer = _FINE.solve(*stroke, duration_us=1.5 * np.ptp(surge.time_us))
    assert surge.extremes_kv.max() == pytest.approx(finer.extremes_kv.max(), rel=tolerance)


def test_a_far_stroke_sees_merged_poles_as_it_sees_the_real_ones():
    real = replace(_TOWER_LINE, span_m=60, poles=_TOWER_LINE.poles * 2)
    merged_kv, real_kv = (
        Solver(line, Soil(1000)).solve(FIRST_STROKE, 0, 2500).extremes_kv[0]
        for line in (replace(real, poles=_TOWER_LINE.poles), real)
    )
    assert merged_kv == pytest.approx(real_kv, rel=0.01)


def test_a_long_march_over_the_poorest_soil_dies_away():
    shielded = replace(tower_line(BUILT_IN_TOWERS["220_DC"], 5), ends=("matched", "matched"), poles=(Pole(),) * 6)
    surge = Solver(shielded, Soil(20_000), Channel("TL")).solve(ramp_current(30, 5), 900, 300, duration_us=400)
    assert np.abs(surge.insulator_kv[..., -20:]).max() < 0.5 * surge.extremes_kv.max()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Conductor("A", 0, -1, 0.005), "2 to 300 m"),
        (lambda: Soil(np.nan), "0 to 20000 ohm m"),
        (lambda: Channel(speed_m_per_us=300), "50 to 250"),
        (lambda: ramp_current(30, 0), "0.05 to 100"),
        (lambda: sampled_current(np.array([0.0, 1.0]), np.array([1.0, 2.0])), "starting from 0 kA"),
        (lambda: Solver(WIRE).solve(FIRST_STROKE, 500, 1), "5 to 20000 m"),
        (lambda: Solver(WIRE).solve(FIRST_STROKE, 500, np.nan), "5 to 20000 m"),
        (lambda: Solver(WIRE, refinement=16).solve(ramp_current(1, 0.05), 0, 50, duration_us=500), "mesh points"),
        (lambda: replace(WIRE, ends=("open", "open")), "no path to earth"),
        (lambda: replace(WIRE, voltage_kv=400), "391.9"),
        (lambda: Line((LOWER, replace(LOWER, name="B")), (Pole(),), 100, 125), "touch"),
        (lambda: Line((LOWER,), (Pole(bonded=("A",)),), 100, 125), "is live"),
        (lambda: Line((LOWER,), (Pole(arresters=(Arrester(("A", "earth"), 10),)),), 100, 125, 20), "16.3 to 5000"),
    ],
)
def test_what_the_method_cannot_answer_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
