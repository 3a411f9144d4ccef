"""The probability cycle on Europe's grid under simulated storms, beside two plain searches for nearby strokes.

Run it as `python -m tests.benchmarks.continent`. Times are CPU seconds, the best of a few runs.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import shapely
from scipy.spatial import KDTree

from riskmodels.activation import ListState, step
from riskmodels.assessment import assess
from riskmodels.hazards.nowcast.forecast import nowcast
from riskmodels.observations import Observations
from riskmodels.orders import Orders
from riskmodels.policy import Policy
from riskmodels.times import MINUTE
from service.inputs import load_model
from service.settings import load_settings
from tests.riskmodels.hazards.nowcast.simulated import NOW, outbreak
from tests.shared_data import data_file

RADIUS_KM = 20.0


def best_s(action, runs=5):
    times = []
    for _ in range(runs):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def simulate(grid, strokes_per_h, clusters):
    """Lay storms over the lines. Another process does it, so that its scratch arrays are not counted as ours."""
    under = np.random.default_rng(1).choice(len(grid.segments), clusters)
    centres_km = np.c_[grid.segments.x_km[under], grid.segments.y_km[under]]
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        return other.submit(outbreak, centres_km, strokes_per_h, grid.projection).result()


def time_cycle(model, strokes):
    """Time a cycle that follows one a minute earlier, the first cycle of all, and the nowcast alone."""

    def cycle(state, at=NOW):
        observations = Observations(strokes=strokes, last_seen={"lightning": at})
        return step(state, assess(model, observations, at), Orders(), Policy())

    running = ListState()
    for minutes_ago in (20, 15, 10, 5, 1):
        running, _ = cycle(running, NOW - minutes_ago * MINUTE)
    return {
        "cycle_s": best_s(lambda: cycle(running)),
        "changes": len(cycle(running)[1]),
        "first_s": best_s(lambda: cycle(ListState()), 3),
        "first_changes": len(cycle(ListState())[1]),
        "nowcast_s": best_s(lambda: nowcast(strokes, model.places, NOW, model.parameters.nowcast)),
    }


def time_peers(grid, strokes):
    """Time the two searches. Their strokes are projected, and the tree of lines is built, free of charge."""
    recent = strokes.between(NOW - 30 * MINUTE, NOW)
    points_km = np.c_[grid.projection.to_km(recent.longitude_deg, recent.latitude_deg)]
    middles_km = np.c_[grid.segments.x_km, grid.segments.y_km]
    routes = [circuit.route for circuit in grid.circuits]
    lines = shapely.STRtree(shapely.transform(routes, grid.projection.to_km, interleaved=False))
    return (
        best_s(lambda: lines.query(shapely.points(points_km), "dwithin", RADIUS_KM), 1),
        best_s(lambda: KDTree(points_km).query(middles_km, distance_upper_bound=RADIUS_KM), 3),
    )


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clusters", type=int, default=100, help="clusters of four storm cells")
    parser.add_argument("--ten-million", action="store_true", help="also time ten million strokes an hour")
    options = parser.parse_args()
    model = load_model(load_settings(None, {"grid": data_file("europe/circuits.geojson")}))
    print(f"{len(model.grid.segments):,} segments, {len(model.catalogue.contingencies):,} contingencies")
    print("Simulated strokes/h  Cycle s  Changes  Nowcast's share  First cycle s  Changes  Peak MB")

    results = {}
    for rate in [100_000, 1_000_000] + [10_000_000] * options.ten_million:
        results[rate] = row = time_cycle(model, simulate(model.grid, rate, options.clusters))
        print(
            f"{rate:>19,}  {row['cycle_s']:7.3f}  {row['changes']:7}  {row['nowcast_s'] / row['cycle_s']:15.0%}"
            f"  {row['first_s']:13.3f}  {row['first_changes']:7}  {peak_mb():7.0f}"
        )

    cycle_s = results[1_000_000]["cycle_s"]
    strtree_s, kd_tree_s = time_peers(model.grid, simulate(model.grid, 1_000_000, options.clusters))
    print(f"STRtree, lines within 20 km: {strtree_s:.2f} s, {strtree_s / cycle_s:.1f} × the cycle (at least 5)")
    print(f"KD-tree, nearest stroke: {kd_tree_s:.2f} s; the cycle is {cycle_s / kd_tree_s:.2f} × that (at most 2)")
    for rate in list(results)[1:]:
        growth = results[rate]["cycle_s"] / results[rate // 10]["cycle_s"]
        print(f"From {rate // 10:,} to {rate:,} strokes: {growth:.2f} × the time (at most 3)")


if __name__ == "__main__":
    main()
