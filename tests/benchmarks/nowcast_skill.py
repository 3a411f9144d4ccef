"""The next hour's flashes on real storms: the nowcast beside persistence and pysteps' extrapolation.

Run it as `python -m tests.benchmarks.nowcast_skill`, with the `benchmarks` extra installed. With `--probes` it
replays random probe lines beside the radius rule instead. The default period is one that the fit has not seen.
"""

import argparse
import contextlib
import io
import json
import tempfile
import warnings
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

from riskmodels.times import HOUR, moment
from service.cli.main import main as faultcast
from tests.riskmodels.hazards.nowcast.iberia import Stage, Tally, persistence, probe_grid, real_strokes, smoothed
from tests.scenes import stroke_csv

WINDOWS_MIN, WIDTHS_KM = (10, 20, 60), (4, 8, 16, 32)
FRAME_MIN = 10


def extrapolations(count):
    """Yield pysteps' forecasts: Lucas-Kanade motion from four frames, then semi-Lagrangian steps of 5 min."""
    with contextlib.redirect_stdout(io.StringIO()):  # it prints on import
        from pysteps import extrapolation, motion

    frames = np.array([smoothed(count(age, age + 2 * FRAME_MIN), 6) for age in FRAME_MIN * np.arange(3, -1, -1)])
    frames = np.log1p(frames / 0.01)
    velocity = motion.get_method("lucaskanade")(frames) if frames[-1].any() else np.zeros((2, *frames[0].shape))
    advect = extrapolation.get_method("semilagrangian")
    for window_min in WINDOWS_MIN:
        rate = persistence(count, window_min, WIDTHS_KM[0])
        # The raster shows the storm as it stood half a window ago.
        leads = (window_min / 2 + np.arange(2.5, 60, 5)) / FRAME_MIN
        hour = advect(rate, velocity, leads.tolist(), outval=0.0).mean(axis=0) if rate.any() else rate
        for width_km in WIDTHS_KM:
            yield (window_min, width_km), smoothed(hour, np.sqrt(width_km**2 - WIDTHS_KM[0] ** 2))


def compare_forecasts(strokes, start, end):
    stage, ours = Stage(strokes), Tally.as_given()
    peers = defaultdict(lambda: defaultdict(Tally.with_hindsight))
    for at in np.arange(start, end, HOUR):
        observed, count = stage.observed(at), stage.counter(at)
        ours.add(nowcast := stage.forecast(at), observed)
        peers["Faultcast, scaled as the peers"][()].add(nowcast, observed)
        peers["Persistence of the past hour"][60, 0].add(persistence(count, 60, 0)[stage.scored], observed)
        for setting in product(WINDOWS_MIN, WIDTHS_KM):
            peers["Persistence, smoothed"][setting].add(persistence(count, *setting)[stage.scored], observed)
        for setting, forecast in extrapolations(count):
            peers["pysteps extrapolation"][setting].add(forecast[stage.scored], observed)

    print(f"Flashes: {ours.forecast:,.0f} forecast, {ours.observed:,.0f} observed, {ours.forecast / ours.observed:.2f}")
    print("Lower is better. For each score a peer has its best scale, floor and (window min, width km), in hindsight.")
    print(f"{'':32}{'Deviance per flash':20}Brier, against never")
    print(f"{'Faultcast':32}{ours.deviance:<20.3f}{ours.brier:.3f}")
    for name, tallies in peers.items():
        deviance, by_deviance = min((tally.deviance, setting) for setting, tally in tallies.items())
        brier, by_brier = min((tally.brier, setting) for setting, tally in tallies.items())
        print(f"{name:32}{deviance:<7.3f}{by_deviance or ''!s:13}{brier:<6.3f}{by_brier or ''}")


def replay_probes(strokes, start, end):
    with tempfile.TemporaryDirectory() as name:
        grid, lightning = Path(name, "probes.geojson"), Path(name, "strokes.csv")
        grid.write_text(json.dumps(probe_grid()))
        lightning.write_bytes(stroke_csv(strokes))
        options = {"--grid": grid, "--lightning": lightning, "--from": start, "--to": end, "--out": name}
        faultcast(["replay", *(f"{option}={value}" for option, value in options.items())])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--from", dest="start", default="2023-08-01T00:00Z")
    parser.add_argument("--to", dest="end", default="2023-09-11T00:00Z")
    parser.add_argument("--kept", type=float, default=1.0, help="the share of strokes kept, for a sparser network")
    parser.add_argument("--probes", action="store_true")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", module="pysteps")
    strokes = real_strokes(options.kept)
    if options.probes:
        replay_probes(strokes, options.start, options.end)
    else:
        compare_forecasts(strokes, moment(options.start), moment(options.end))


if __name__ == "__main__":
    main()
