"""Fit the reach of fire, and the fixed buffer that it must beat, to successive satellite passes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from riskmodels.columns import Floats, Ints
from riskmodels.errors import InputError
from riskmodels.grid.projection import Projection
from riskmodels.hazards.fire.parameters import FireParameters, StaticSource
from riskmodels.hazards.fire.trials import Trials
from riskmodels.observations import Fires

# Each fitted setting with its start, which owes nothing to an earlier fit, and its bounds.
_SEARCH = {
    "persistence_h": (1.0, 0.01, 100.0),
    "persistence_power_exponent": (0.5, 0.0, 2.0),
    "spread_km": (0.5, 0.01, 10.0),
    "spread_power_exponent": (0.5, 0.0, 2.0),
    "spread_time_exponent": (0.5, 0.0, 1.0),
}
FITTED_SETTINGS = tuple(_SEARCH)
_MIN_BURNING_POINTS = 100
_STATIC_SOURCE_KM = 1.5  # flagged detections this close are one source
_STATIC_SOURCE_DAYS = 3  # on which a source must be flagged to be masked


@dataclass(frozen=True, slots=True)
class Buffer:
    """The forecast of a fixed buffer: one chance within a radius of any detection, and another beyond."""

    radius_km: float
    inside: float
    outside: float

    def forecast(self, trials: Trials) -> Floats:
        """Return the chance of fire at each point."""
        return np.where(trials.nearest_km() <= self.radius_km, self.inside, self.outside)


def fit_reach(trials: Trials, parameters: FireParameters) -> FireParameters:
    """Return the parameters with the fitted settings that give the lowest Brier score, to three figures."""
    if (found := int(trials.burning.sum())) < _MIN_BURNING_POINTS:
        raise InputError(
            f"The next pass found fire at {found} points, and a fit needs {_MIN_BURNING_POINTS}. "
            "Give at least one whole fire season."
        )

    def with_values(values: Floats) -> FireParameters:
        return replace(parameters, **dict(zip(_SEARCH, values.tolist(), strict=True)))

    def relative_score(values: Floats) -> float:
        return trials.brier_score(trials.forecast(with_values(values))) / float(trials.burning.mean())

    search = np.array(list(_SEARCH.values()))
    best = minimize(relative_score, search[:, 0], method="L-BFGS-B", bounds=search[:, 1:], options={"ftol": 1e-8})
    return with_values(np.array([float(f"{value:.3g}") for value in best.x]))


def fit_buffer(trials: Trials) -> Buffer:
    """Return the buffer with the lowest Brier score, of all radii and both chances."""
    nearest_km = trials.nearest_km()
    order = np.argsort(nearest_km)
    hits, inside = np.cumsum(trials.burning[order])[:-1], np.arange(1, len(order))
    missed, outside = trials.burning.sum() - hits, len(order) - inside
    # With each side given its own frequency, the squared error is the number of fires less this.
    best = np.argmax(hits**2 / inside + missed**2 / outside)
    return Buffer(float(nearest_km[order[best]]), float(hits[best] / inside[best]), float(missed[best] / outside[best]))


def find_static_sources(fires: Fires) -> tuple[StaticSource, ...]:
    """Return the places that an archive flags as static again and again, to mask in live data, which has no flag."""
    flagged = fires.take(fires.static)
    if not len(flagged):
        return ()
    projection = Projection.around(flagged.longitude_deg, flagged.latitude_deg)
    place = np.c_[projection.to_km(flagged.longitude_deg, flagged.latitude_deg)]
    cluster = clusters(place, _STATIC_SOURCE_KM)
    sources = []
    for members in (cluster == label for label in np.flatnonzero(np.bincount(cluster) >= _STATIC_SOURCE_DAYS)):
        if len(np.unique(flagged.time[members].astype("datetime64[D]"))) >= _STATIC_SOURCE_DAYS:
            longitude, latitude = projection.to_degrees(*place[members].mean(axis=0))
            sources.append(StaticSource(round(float(longitude), 3), round(float(latitude), 3)))
    return tuple(sources)


def clusters(points: Floats, distance: float) -> Ints:
    """Label the points that chains of steps no longer than `distance` join."""
    near = KDTree(points).query_pairs(distance, output_type="ndarray")
    links = coo_array((np.ones(len(near)), near.T), shape=(len(points), len(points)))
    labels: Ints = connected_components(links, directed=False)[1]
    return labels
