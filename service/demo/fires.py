"""Simulated forest fires that spread towards a corridor, written as a satellite's detections."""

import numpy as np

from riskmodels.times import HOUR, minutes
from service.demo.island import SEED, degrees
from service.demo.routes import point_on

HEADER = "latitude,longitude,scan,track,acq_date,acq_time,satellite,confidence,frp\n"
LOOK_EVERY = minutes(10)

# One fire follows another, each upwind of the next of these places on a corridor.
_SITES = (("L407", 20.0), ("L405", 15.0), ("L113", 9.0))
_FIRST_LIT_H = -3.0
_EVERY_H = 8.0
_UPWIND_KM = 3.2
_HEAD_KM_H = 0.8
_DOWNWIND = np.exp(1j * np.radians(30))  # east is real and north imaginary
_PIXEL_KM = 0.5


def fires_file(started: np.datetime64, after: np.datetime64, until: np.datetime64) -> bytes:
    """Write the detections of a span in NASA FIRMS's layout. With none, the file is its header alone."""
    origin = started.astype("datetime64[m]")
    lit = origin + minutes(60 * _FIRST_LIT_H)
    looks = range(max(int((after - lit) // LOOK_EVERY) + 1, 1), int((until - lit) // LOOK_EVERY) + 1)
    return (HEADER + "".join(_detections(look, lit + look * LOOK_EVERY) for look in looks)).encode()


def _detections(look: int, at: np.datetime64) -> str:
    """Return the burning pixels on the front of an ellipse that grows downwind from where the fire was lit."""
    number, age_h = divmod(float(look * LOOK_EVERY / HOUR), _EVERY_H)
    random = np.random.default_rng([SEED, 5, look])
    lit_km = complex(*point_on(*_SITES[int(number) % len(_SITES)])) - _UPWIND_KM * _DOWNWIND
    angle = np.radians(np.linspace(-80, 80, 17))
    front_km = lit_km + _DOWNWIND * _HEAD_KM_H * age_h / 2 * (1 + np.cos(angle) + 0.55j * np.sin(angle))
    pixels_km = np.unique(np.round(front_km / _PIXEL_KM)) * _PIXEL_KM
    power_mw = random.lognormal(np.log(15 + 150 * np.sin(np.pi * age_h / _EVERY_H)), 0.4, len(pixels_km))
    day, clock = str(at.astype("datetime64[m]")).replace(":", "").split("T")
    return "".join(
        f"{latitude:.4f},{longitude:.4f},{_PIXEL_KM},{_PIXEL_KM},{day},{clock},simulated,90,{power:.1f}\n"
        for (longitude, latitude), power in zip(degrees(np.c_[pixels_km.real, pixels_km.imag]), power_mw, strict=True)
    )
