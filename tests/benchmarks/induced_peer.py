"""The textbook induced-voltage calculation in plain NumPy, as the solver's peer. It shares no code with the solver.

Fields are dipole sums over the channel and its image (Uman, McLain and Krider), binned by delay and convolved by
FFT, with Cooray-Rubinstein for lossy ground. Agrawal's equations for one matched wire are marched by leapfrog.
All in SI units.
"""

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import i0e

LIGHT = 3e8
EPSILON0 = 1 / (120 * np.pi * LIGHT)
CELL_M, ELEMENT_M = 5.0, 0.5
STEP_S = 0.9 * CELL_M / LIGHT


class Stroke:
    """An MTLE return stroke, and its fields at the moments `time_s`."""

    def __init__(self, base_current, duration_s, speed, decay_m):
        self.time_s = np.arange(0, duration_s, STEP_S)
        self.current = base_current(self.time_s)
        self.charge = (np.cumsum(self.current) - self.current / 2) * STEP_S
        self.steepness = np.gradient(np.r_[0, self.current], STEP_S)[1:]
        upper_m = np.arange(ELEMENT_M / 2, speed * duration_s, ELEMENT_M)
        self.element_m = np.r_[upper_m, -upper_m]
        self.strength = ELEMENT_M * np.exp(-np.abs(self.element_m) / decay_m)
        self.climb_s = np.abs(self.element_m) / speed

    def radial(self, radius, height):
        above, reach = self._geometry(radius, height)
        near = 3 * radius * above / reach**4
        weights = near / reach, near / LIGHT, radius * above / (LIGHT**2 * reach**3)
        return self._sum(reach, *weights) / (4 * np.pi * EPSILON0)

    def vertical(self, radius, height):
        above, reach = self._geometry(radius, height)
        near = (2 * above**2 - radius**2) / reach**4
        weights = near / reach, near / LIGHT, -(radius**2) / (LIGHT**2 * reach**3)
        return self._sum(reach, *weights) / (4 * np.pi * EPSILON0)

    def magnetic(self, radius):
        _, reach = self._geometry(radius, 0)
        return self._sum(reach, None, radius / reach**3, radius / (LIGHT * reach**2)) / (4 * np.pi)

    def _geometry(self, radius, height):
        above = height - self.element_m
        return above, np.sqrt(radius**2 + above**2)

    def _sum(self, reach, *weights):
        steps = len(self.time_s)
        delay = (self.climb_s + reach / LIGHT) / STEP_S
        bins = delay.astype(int)
        late = delay - bins
        field = np.zeros(steps)
        for weight, waveform in zip(weights, (self.charge, self.current, self.steepness), strict=True):
            if weight is not None:
                weighted = weight * self.strength
                response = np.bincount(bins, weighted * (1 - late), steps)[:steps]
                response += np.bincount(bins + 1, weighted * late, steps)[:steps]
                field += fftconvolve(response, waveform)[:steps]
        return field


def wire_voltages(stroke, length_m, height_m, radius_m, along_m, across_m, soil_ohm_m, watched_m):
    """Return the total voltage by watched place and time. The places must include both ends."""
    cells, steps = round(length_m / CELL_M), len(stroke.time_s)
    offset_m = (np.arange(cells) + 0.5) * CELL_M - along_m
    range_m = np.hypot(offset_m, across_m)
    radial = np.array([stroke.radial(radius, height_m) for radius in range_m])
    if soil_ohm_m:
        within_step_s = stroke.time_s[:, None] + STEP_S * (np.arange(20) + 0.5) / 20
        surface = 120 * np.pi / np.sqrt(10) * i0e(within_step_s / (2 * soil_ohm_m * EPSILON0 * 10)).mean(axis=1)
        changes = np.diff([stroke.magnetic(radius) for radius in range_m], prepend=0)
        radial -= fftconvolve(changes, surface[None], axes=1)[:, :steps]
    along_wire = (radial * (offset_m / range_m)[:, None]).T

    nodes, weights = np.polynomial.legendre.leggauss(3)
    incident = np.array(
        [
            -height_m / 2 * weights @ [stroke.vertical(radius, height_m * (1 + node) / 2) for node in nodes]
            for radius in np.hypot(watched_m - along_m, across_m)
        ]
    )

    impedance = 60 * np.log(2 * height_m / radius_m)
    inductance, shunt, load = impedance / LIGHT, CELL_M / (impedance * LIGHT * STEP_S), 1 / impedance
    watched = np.round(watched_m / CELL_M).astype(int)
    voltage, current, scattered = np.zeros(cells + 1), np.zeros(cells), np.zeros((len(watched), steps))
    for step in range(steps - 1):
        current += STEP_S / inductance * (along_wire[step] - np.diff(voltage) / CELL_M)
        voltage[1:-1] -= np.diff(current) / shunt
        for end, inflow in ((0, -current[0]), (-1, current[-1])):
            riser = load * (incident[end, step] + incident[end, step + 1])
            voltage[end] = ((shunt - load) * voltage[end] + 2 * inflow - riser) / (shunt + load)
        scattered[:, step + 1] = voltage[watched]
    return scattered + incident
