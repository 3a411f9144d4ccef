"""The IEEE 1410 sum and the closed formulas under it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.errors import InputError
from riskmodels.flashover.induced.formulas import paulino_peak_kv, rusck_peak_kv, rusck_waveform_kv
from riskmodels.flashover.induced.ieee1410 import ieee1410_rate
from tests.shared_data import data_file

# Equations 5 and 7 to 10 of Borghetti, Nucci and Paolone, summed independently for a wire at 10 m.
CHECKED_RATES = {50: 26.56, 75: 13.80, 100: 7.54, 125: 4.047, 150: 2.093, 200: 0.513, 250: 0.105}


@pytest.mark.parametrize(("cfo_kv", "expected"), CHECKED_RATES.items())
def test_the_sum_matches_the_checked_table(cfo_kv, expected):
    assert ieee1410_rate(10, cfo_kv) == pytest.approx(expected, rel=0.005)


def test_the_sum_over_lossy_ground_matches_an_independent_coding():
    for row in pd.read_csv(data_file("reference/induced_flashover_rate_own.csv")).itertuples():
        rates = [ieee1410_rate(row.h_m, row.cfo_kv, soil) for soil in (0, 100, 1000)]
        # That coding takes each 1 kA interval at its middle, which gives about 2% more.
        assert rates == pytest.approx(row[3:], rel=0.03, abs=5e-4)


def test_the_peak_formulas_match_an_independent_coding():
    for row in pd.read_csv(data_file("reference/induced_peak_formulas.csv")).itertuples():
        assert rusck_peak_kv(row.i_ka, row.h_m, row.d_m) == pytest.approx(row.rusck_step_kv, abs=0.06)
        lossy_kv = paulino_peak_kv(row.i_ka, row.h_m, row.d_m, row.rho_ohm_m)
        assert lossy_kv == pytest.approx(row.paulino_38us_k090_kv, rel=0.002)


def test_the_waveform_of_rusck_peaks_where_his_peak_formula_says():
    waveform_kv = rusck_waveform_kv(np.linspace(0, 5, 2000), 0, 10, 10, 100)
    assert waveform_kv.max() == pytest.approx(rusck_peak_kv(10, 10, 100), rel=0.006)


@given(st.floats(3, 60), st.floats(20, 1000), st.floats(1, 10_000))
def test_stronger_insulation_and_better_soil_never_raise_the_rate(height_m, cfo_kv, soil_ohm_m):
    rate = ieee1410_rate(height_m, cfo_kv, soil_ohm_m)
    assert (
        0
        <= ieee1410_rate(height_m, 1.1 * cfo_kv, soil_ohm_m)
        <= rate
        <= ieee1410_rate(height_m, cfo_kv, 2 * soil_ohm_m)
    )


@pytest.mark.parametrize(
    ("arguments", "limits"), [((-2, 125), "3 to 60 m"), ((10, np.nan), "20 to 10000 kV"), ((10, 125, -1), "0 to 20000")]
)
def test_a_value_outside_the_method_is_refused_with_its_range(arguments, limits):
    with pytest.raises(InputError, match=limits):
        ieee1410_rate(*arguments)
