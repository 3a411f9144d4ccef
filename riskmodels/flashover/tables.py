"""Flashover tables of a tower type, and their look-up for each segment."""

from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Columns, Floats, Ints
from riskmodels.flashover.parameters import (
    FOOTING_RANGE_OHM,
    SOIL_RANGE_OHM_M,
    FlashoverParameters,
    require_ground_in_range,
)

__all__ = [
    "FOOTING_RANGE_OHM",
    "SOIL_RANGE_OHM_M",
    "FlashoverParameters",
    "FlashoverRates",
    "FlashoverTable",
    "Sheet",
    "beta_of_share",
]

# A high root is nearly as smooth as the logarithm over rates that span decades, and it also takes zero.
_DIRECT_ROOT = 16
_INDUCED_ROOT = 4


@dataclass(frozen=True, slots=True, eq=False)
class FlashoverRates(Columns):
    """Flashovers of one circuit, per km of line and per flash/km², and the shares that also trip its neighbour."""

    backflash: Floats
    shielding: Floats
    induced: Floats
    backflash_beta: Floats
    induced_beta: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Sheet:
    """Events on the tower line per 100 km a year at one flash/km² a year. Rows are footings and columns are soils."""

    footing_resistance_ohm: Floats
    soil_resistivity_ohm_m: Floats
    flashovers: Floats
    double_circuit_share: Floats


@dataclass(frozen=True, slots=True, eq=False)
class FlashoverTable:
    """All that the live cycle needs to know of a tower type."""

    circuits: int
    backflash: Sheet
    shielding: Sheet
    induced: Sheet

    def lookup(self, footing_resistance_ohm: Floats, soil_resistivity_ohm_m: Floats) -> FlashoverRates:
        """Interpolate the rates for each pair of footing and soil. A value outside the table is refused."""
        require_ground_in_range(footing_resistance_ohm, soil_resistivity_ohm_m)
        # Most segments repeat a few defaults, so each distinct pair is interpolated once.
        pairs = np.atleast_1d(np.asarray(footing_resistance_ohm) + 1j * np.asarray(soil_resistivity_ohm_m))
        distinct, rows = np.unique(pairs, return_inverse=True)
        backflash, backflash_beta = self._per_circuit(self.backflash, distinct.real, distinct.imag, 4, _DIRECT_ROOT)
        shielding, _ = self._per_circuit(self.shielding, distinct.real, distinct.imag, 2, 1)
        induced, induced_beta = self._per_circuit(self.induced, distinct.real, distinct.imag, 2, _INDUCED_ROOT)
        return FlashoverRates(backflash, shielding, induced, backflash_beta, induced_beta).take(rows)

    def _per_circuit(
        self, sheet: Sheet, footing_ohm: Floats, soil_ohm_m: Floats, points: int, root: int
    ) -> tuple[Floats, Floats]:
        """Return one circuit's rate and β, from polynomials through the nearest `points` of each axis."""
        first_row, row_weights = _stencil(sheet.footing_resistance_ohm, footing_ohm, points)
        first_column, column_weights = _stencil(sheet.soil_resistivity_ohm_m, soil_ohm_m, points)
        corner = first_row * len(sheet.soil_resistivity_ohm_m) + first_column
        rooted = sheet.flashovers ** (1 / root)
        events, share = np.zeros((2, len(footing_ohm)))
        for row, column in np.ndindex(points, points):
            weight = row_weights[row] * column_weights[column]
            cell = corner + (row * len(sheet.soil_resistivity_ohm_m) + column)
            events += weight * rooted.take(cell)
            share += weight * sheet.double_circuit_share.take(cell)
        per_km = np.maximum(events, 0) ** root / 100
        if self.circuits == 1:
            return per_km, np.zeros_like(per_km)
        share = np.clip(share, 0, 1)
        return per_km * (1 + share) / 2, beta_of_share(share)


def beta_of_share(double_circuit_share: Floats) -> Floats:
    """Return the share of one circuit's faults that are common, from the share of the tower's events that are."""
    return 2 * double_circuit_share / (1 + double_circuit_share)


def _stencil(axis: Floats, values: Floats, points: int) -> tuple[Ints, Floats]:
    """Return the first of the nearest nodes, and the nodes' Lagrange weights in the logarithm."""
    first = np.clip(np.searchsorted(axis, values) - points // 2, 0, len(axis) - points)
    nodes, position = np.log(axis)[first + np.arange(points)[:, np.newaxis]], np.log(values)
    weights = np.ones((points, len(values)))
    for node, other in np.ndindex(points, points):
        if node != other:
            weights[node] *= (position - nodes[other]) / (nodes[node] - nodes[other])
    return first, weights
