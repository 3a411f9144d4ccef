"""The transient ground impedance, against Carson's integral and a solution in the frequency domain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from riskmodels.flashover.induced.ground import (
    DECAY_TIMES_US,
    Soil,
    ground_impedance_ohm_per_m,
    transient_resistance_ohm_per_m,
)
from riskmodels.flashover.induced.line import Conductor, Pole, single_wire
from riskmodels.flashover.induced.network import pole_circuits, span_loss
from riskmodels.flashover.induced.waves import Switching, Waves, march

MU0, EPSILON0 = 4e-7 * np.pi, 8.854e-12
WIRES = (Conductor("A", -2, 10, 0.005, 0), Conductor("B", 2, 13, 0.005, 0))


def carson_ohm_per_m(laplace, heights_m, apart_m, soil_ohm_m):
    propagation_squared = laplace * MU0 * (1 / soil_ohm_m + laplace * 10 * EPSILON0)

    def integrand(wavenumber):
        decay = np.exp(-heights_m * wavenumber) * np.cos(apart_m * wavenumber)
        return decay / (wavenumber + np.sqrt(wavenumber**2 + propagation_squared))

    return laplace * MU0 / np.pi * quad(integrand, 0, 2, complex_func=True, limit=200)[0]


@pytest.mark.parametrize("soil_ohm_m", [10, 100, 1000])
@pytest.mark.parametrize("rad_per_us", [0.05, 0.5, 5])
def test_the_fitted_exponentials_follow_the_integral_of_carson_and_sunde(soil_ohm_m, rad_per_us):
    laplace = 1j * rad_per_us
    resistance = transient_resistance_ohm_per_m(WIRES, Soil(soil_ohm_m))
    fitted = np.tensordot(laplace / (laplace + 1 / DECAY_TIMES_US), resistance, 1)
    expected = [carson_ohm_per_m(1e6 * laplace, *pair, soil_ohm_m) for pair in ((20, 0), (23, 4))]
    assert fitted[0] == pytest.approx(expected, rel=0.05)


def test_a_surge_is_damped_along_the_line_as_the_frequency_domain_says():
    line = replace(single_wire(10, 125), poles=(Pole(),) * 31, ends=("matched", "matched"))
    soil, cells, steps, step_us = Soil(1000), 5, 900, 10 / 300
    time_us = step_us * np.arange(8 * steps)
    source_kv = np.sin(np.pi * np.minimum(time_us / 4, 1)) ** 2

    # An incident voltage at the first pole alone is a source in series with its matched load.
    incident = np.zeros((31, 1, steps))
    incident[0, 0] = -source_kv[:steps]
    circuits = pole_circuits(line)
    loss = span_loss(100 * transient_resistance_ohm_per_m(line.conductors, soil), circuits.wire_admittance, step_us)
    switching = Switching(circuits.clamp_kv.copy(), np.zeros(3), np.zeros((31, 1)), np.zeros((31, 3)))
    far_kv = march(circuits, switching, loss, cells, Waves(*np.zeros((2, 60, 1, steps + cells)), incident))[-1, 0]

    rad_per_us = np.maximum(1e-6, 2 * np.pi * np.fft.rfftfreq(len(time_us), step_us))
    surge_ohm = 60 * np.log(2 * 10 / 0.005)
    series = 1j * rad_per_us * surge_ohm / 300 + ground_impedance_ohm_per_m(line.conductors, soil, rad_per_us)[:, 0, 0]
    shunt = 1j * rad_per_us / (300 * surge_ohm)
    travel, mismatch = 3000 * np.sqrt(series) * np.sqrt(shunt), np.sqrt(series / shunt) / surge_ohm
    transfer = 1 / (2 * np.cosh(travel) + (mismatch + 1 / mismatch) * np.sinh(travel))
    expected_kv = np.fft.irfft(np.fft.rfft(source_kv) * transfer)[:steps]
    assert expected_kv.max() < 0.8 * 0.5  # without losses, half of the source would arrive
    assert np.abs(far_kv - expected_kv).max() < 0.03 * expected_kv.max()
