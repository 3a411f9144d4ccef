"""The induced-voltage solver against a plain NumPy coding, and the table method against direct Monte Carlo.

Run as `python -m tests.benchmarks.induced`. With `--all`, direct Monte Carlo solves every event and not a sample.
Times are CPU times on one core, after compilation.
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np

from riskmodels.flashover.induced.ground import Soil
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Pole, single_wire
from riskmodels.flashover.induced.monte_carlo import draw_events, estimate, solved_stress_kv
from riskmodels.flashover.induced.peak_table import build_peak_table
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import Channel, ramp_current
from riskmodels.flashover.induced.surroundings import Band, harmful_band, place_m
from service.cli.study.induced_line_file import read_line
from tests.benchmarks.induced_peer import Stroke, wire_voltages

WIRE = replace(single_wire(10, 125), poles=(Pole(),) * 11, ends=("matched", "matched"))
PEER_EVENTS, EVENTS, SAMPLE = 16, 80_000, 8000


def timed(work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    return result, time.process_time() - start


def peer_peak_kv(peak_ka, front_us, along_m, across_m, soil_ohm_m, until_us):
    """Return the peer's highest voltage at the poles of `WIRE`."""
    channel = Channel()
    stroke = Stroke(
        lambda time_s: 1e3 * peak_ka * np.minimum(1, 1e6 * time_s / front_us),
        1e-6 * until_us,
        1e6 * channel.speed_m_per_us,
        channel.decay_height_m,
    )
    volts = wire_voltages(stroke, 1000, 10, 0.005, along_m, across_m, soil_ohm_m, np.linspace(0, 1000, 11))
    return np.abs(volts).max() / 1e3


def solver_against_peer():
    events = draw_events(WIRE, Lightning(), Band(10, 1000), 100, seed=0).take(slice(PEER_EVENTS))
    places_m = place_m(WIRE, events.side, events.position, events.distance_m)
    strokes = list(zip(events.peak_ka, events.front_us, *places_m, strict=True))
    # The peer has no ground impedance, so the solver leaves it out too.
    solver, set_up_s = timed(Solver, WIRE, Soil(100, line_losses=False))
    surges, solver_s = timed(lambda: [solver.solve(ramp_current(*each[:2]), *each[2:]) for each in strokes])
    ends_us = [surge.time_us[-1] for surge in surges]
    peer_kv, peer_s = timed(lambda: [peer_peak_kv(*each, 100, end) for each, end in zip(strokes, ends_us, strict=True)])
    difference = np.array([surge.extremes_kv.max() for surge in surges]) / peer_kv - 1
    print(f"{PEER_EVENTS} random strokes near a 1 km wire over 100 ohm m")
    print(f"  plain NumPy  {1e3 * peer_s / PEER_EVENTS:9.2f} ms an event")
    print(f"  solver       {1e3 * solver_s / PEER_EVENTS:9.2f} ms an event, after {1e3 * set_up_s:.0f} ms of set-up")
    print(f"  ratio        {peer_s / solver_s:9.0f}, or {peer_s / (solver_s + set_up_s):.0f} with the set-up")
    print(f"  peaks differ by at most {np.abs(difference).max():.1%}")


def table_against_direct(sample):
    line, lightning = read_line("italian-20kv"), Lightning()
    solver = Solver(line, Soil(100))
    band, probe_s = timed(harmful_band, solver, lightning, line.withstand_kv)
    events, draw_s = timed(draw_events, line, lightning, band, EVENTS, 0)
    table, build_s = timed(build_peak_table, solver, lightning, band)
    table_kv, look_up_s = timed(table.stress_kv, events)
    solved = events.take(slice(sample))
    direct_kv, sample_s = timed(solved_stress_kv, solver, solved)
    table_s = probe_s + draw_s + build_s + look_up_s
    direct_s = probe_s + draw_s + sample_s * EVENTS / sample
    print(f"{EVENTS:,} events near the Italian 20 kV line over 100 ohm m")
    print(f"  direct       {direct_s:9.1f} s" + (f", scaled from {sample:,} events" if sample < EVENTS else ""))
    print(f"  table        {table_s:9.1f} s, with the {table.solved:,} strokes that it solves")
    print(f"  ratio        {direct_s / table_s:9.0f}")
    for name, stress_kv in (("direct", direct_kv), ("table", table_kv[:sample])):
        found = estimate(replace(solved, weight=solved.weight * EVENTS / sample), stress_kv > line.withstand_kv)
        print(f"  rate of the solved events, {name}: {found.rate:.3f} ({found.low:.3f} to {found.high:.3f})")


def main():
    # Compiles the loops, on a wire of another height so that the timed set-up finds nothing cached.
    Solver(single_wire(9, 125)).solve(ramp_current(30, 3), 0, 100)
    solver_against_peer()
    table_against_direct(EVENTS if "--all" in sys.argv else SAMPLE)
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    print(f"Peak memory of the whole run: {peak_kb / 1024:.0f} MB")


if __name__ == "__main__":
    main()
