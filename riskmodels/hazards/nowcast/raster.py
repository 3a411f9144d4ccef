"""Gaussian smoothing of weighted points, on a raster that exists only where there are both points and readers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from riskmodels.columns import Floats, Ints

_CELL_PER_WIDTH = 0.7
_TILE = 48  # cells along a tile's side
_HALO = 4  # cells that the smoothing reaches: about three widths
_NODES = _TILE + 1  # a tile holds both its edges, so reading never needs a neighbour
_PADDED = _NODES + 2 * _HALO
# Rounding a point to its node and reading between nodes spread it too, by 1/12 and 1/6 of a cell squared.
_BLUR_CELLS = np.sqrt(_CELL_PER_WIDTH**-2 - 1 / 12 - 1 / 6)


def squares(x_km: Floats, y_km: Floats, side_km: float) -> tuple[Ints, int]:
    """Number the occupied squares of a fixed lattice. Return each point's square, and how many there are."""
    column, row = np.floor(x_km / side_km).astype(np.int64), np.floor(y_km / side_km).astype(np.int64)
    occupied, square = np.unique((column << 32) + row, return_inverse=True)
    return square, len(occupied)


def totals(group: Ints, weight: Floats, count: int) -> Floats:
    """Sum the weights of each of `count` groups."""
    return np.bincount(group, weight, count).astype(np.float64, copy=False)


@dataclass(frozen=True, slots=True, eq=False)
class Raster:
    """Square tiles that cover a set of readers, with cells to suit one width of smoothing."""

    cell_km: float
    _corner: tuple[int, int]  # the lattice position of `_tile_at[0, 0]`, in tiles
    _tile_at: Ints  # each tile's number, or -1 where it has no reader, as all around the rim
    _reading: sparse.csr_array  # [reader, node of every tile]: bilinear weights

    @classmethod
    def under(cls, x_km: Floats, y_km: Floats, width_km: float) -> Self:
        """Lay tiles under at least one reader. The lattice is fixed, so a reader's result ignores the others."""
        cell_km = _CELL_PER_WIDTH * width_km
        position = np.stack([x_km, y_km]) / cell_km
        node = np.floor(position).astype(np.int64)
        tile, within = np.divmod(node, _TILE)
        corner = tile.min(axis=1) - 1
        tile -= corner[:, None]
        used = np.zeros(tile.max(axis=1) + 2, bool)
        used[tile[0], tile[1]] = True
        tile_at = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)

        first = (tile_at[tile[0], tile[1]] * _NODES + within[0]) * _NODES + within[1]
        east, north = (position - node).astype(np.float32)
        shares = np.stack([(1 - east) * (1 - north), (1 - east) * north, east * (1 - north), east * north], axis=1)
        nodes = (first[:, None] + [0, 1, _NODES, _NODES + 1]).astype(np.int32)
        starts = np.arange(0, nodes.size + 1, 4, dtype=np.int32)
        reading = sparse.csr_array((shares.ravel(), nodes.ravel(), starts), (len(x_km), used.sum() * _NODES**2))
        return cls(cell_km, (int(corner[0]), int(corner[1])), tile_at, reading)

    def densities(self, x_km: Floats, y_km: Floats, weights: Sequence[Floats]) -> Floats:
        """Spread each set of weights around the points. Return weight per km² as [set, reader]."""
        point, tile, node = self._landings(x_km, y_km)
        result = np.zeros((len(weights), self._reading.shape[0]))
        if not len(point):
            return result
        struck = np.bincount(tile, minlength=self._reading.shape[1] // _NODES**2) > 0
        node += (struck.cumsum() - 1)[tile] * _PADDED**2
        smooth = np.zeros((len(struck), _NODES, _NODES), np.float32)
        for density, weight in zip(result, weights, strict=True):
            sums = totals(node, weight[point], int(struck.sum()) * _PADDED**2)
            smooth[struck] = _blurred(sums.reshape(-1, _PADDED, _PADDED))
            density[:] = self._reading @ smooth.ravel()
        return result / self.cell_km**2

    def _landings(self, x_km: Floats, y_km: Floats) -> tuple[Ints, Ints, Ints]:
        """List each point once for every tile that it reaches: the point, the tile, and its node there."""
        tile_x, node_x = self._along(x_km, 0)
        tile_y, node_y = self._along(y_km, 1)
        point = np.arange(len(x_km))
        for axis in (0, 1):
            # A point near a tile's lower edge is also in the halo of the tile before.
            again = np.flatnonzero((node_y if axis else node_x) < _PADDED - _TILE)
            point = np.concatenate([point, point[again]])
            tile_x = np.concatenate([tile_x, tile_x[again] - (1 - axis)])
            tile_y = np.concatenate([tile_y, tile_y[again] - axis])
            node_x = np.concatenate([node_x, node_x[again] + _TILE * (1 - axis)])
            node_y = np.concatenate([node_y, node_y[again] + _TILE * axis])
        tile = self._tile_at.ravel()[np.ravel_multi_index((tile_x, tile_y), self._tile_at.shape, mode="clip")]
        read = np.flatnonzero(tile >= 0)
        return point[read], tile[read], (node_x * _PADDED + node_y)[read].astype(np.int64)

    def _along(self, km: Floats, axis: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return the last tile along an axis that each point reaches, and its node there, counted from the halo."""
        node = np.rint(km / self.cell_km).astype(np.int32) + _HALO
        tile = node // _TILE
        return tile - self._corner[axis], node - tile * _TILE


def _blurred(tiles: Floats) -> NDArray[np.float32]:
    """Smooth each tile and cut off its halo."""
    kernel = np.exp(-0.5 * (np.arange(-_HALO, _HALO + 1) / _BLUR_CELLS) ** 2)
    kernel /= kernel.sum()
    rows = ndimage.correlate1d(tiles, kernel, axis=2, output=np.float32)[:, :, _HALO:-_HALO]
    blurred: NDArray[np.float32] = ndimage.correlate1d(rows, kernel, axis=1)[:, _HALO:-_HALO]
    return blurred
