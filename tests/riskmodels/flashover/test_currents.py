import pytest
from scipy.integrate import quad

from riskmodels.flashover.currents import (
    any_subsequent_exceedance,
    cigre_density_per_ka,
    cigre_exceedance,
    ieee_exceedance,
    subsequent_exceedance,
)


def test_first_strokes_follow_the_cigre_distribution():
    assert cigre_exceedance([3, 10, 50, 100, 200]) == pytest.approx(
        [0.9883, 0.9132, 0.2508, 0.03457, 0.00152], rel=2e-3
    )


@pytest.mark.parametrize(("low_ka", "high_ka"), [(3, 19), (21, 150)])
def test_the_density_integrates_to_the_distribution(low_ka, high_ka):
    between = cigre_exceedance(low_ka) - cigre_exceedance(high_ka)
    assert quad(cigre_density_per_ka, low_ka, high_ka)[0] == pytest.approx(between)


def test_the_ieee_medians_are_31_and_12_ka():
    assert (ieee_exceedance(31), subsequent_exceedance(12)) == (0.5, 0.5)


def test_about_half_of_flashes_have_a_later_stroke_above_a_low_current():
    assert any_subsequent_exceedance([3, 5, 10, 15]) == pytest.approx([0.55, 0.54, 0.48, 0.38], abs=0.005)
