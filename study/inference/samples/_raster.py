"""Values on a grid of cells that follows a ridge, and their interpolation."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from study._types import Array
from study.stars._jit import kernel

NO_RIDGE = Polynomial([0.0])


class Axis(NamedTuple):
    """Equal cells that fill a range."""

    low: float
    high: float
    cells: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.cells

    @property
    def centres(self) -> Array:
        return self.low + (np.arange(self.cells) + 0.5) * self.step

    def share_inside(self, centres: Array, low: float, high: float) -> Array:
        """Return how much of the cells at `centres` lies between two bounds."""
        overlap = np.minimum(centres + self.step / 2, high) - np.maximum(
            centres - self.step / 2, low
        )
        return np.maximum(overlap / self.step, 0)


class Raster(NamedTuple):
    """Layers of values at the centres of cells in x and in y − ridge(x).

    That shear keeps areas, so a density needs no Jacobian for it.
    """

    values: Array  # (layers, x, y)
    x: Axis
    y: Axis
    ridge: Polynomial = NO_RIDGE

    def at(self, x: Array, y: Array, layer: Array | int = 0) -> Array:
        """Interpolate, with broadcasting. Outside the grid, and at NaN, the value is 0."""
        shape = np.broadcast_shapes(np.shape(x), np.shape(y), np.shape(layer))
        found = np.empty(shape)
        _interpolate(
            self.values,
            (self.x.low, 1 / self.x.step, self.y.low, 1 / self.y.step),
            (*map(float, self.ridge.mapparms()), self.ridge.coef),
            _flat(layer, shape, np.intp),
            _flat(x, shape, np.float64),
            _flat(y, shape, np.float64),
            found.reshape(-1),
        )
        return found


def _flat(values: Array | int, shape: tuple[int, ...], kind: type) -> Array:
    """Return a read-only row, so that the kernel is compiled for one type only."""
    row: Array = np.ascontiguousarray(np.broadcast_to(values, shape), kind).reshape(-1)
    row.flags.writeable = False
    return row


@kernel
def _interpolate(
    values: Array,
    cells: tuple[float, float, float, float],
    ridge: tuple[float, float, Array],
    layer: Array,
    x: Array,
    y: Array,
    found: Array,
) -> None:
    x_low, per_x, y_low, per_y = cells
    offset, scale, coefficients = ridge
    _, rows, columns = values.shape
    for n in range(len(found)):
        scaled, centre = offset + scale * x[n], 0.0
        for power in range(len(coefficients) - 1, -1, -1):
            centre = centre * scaled + coefficients[power]
        u, v = (x[n] - x_low) * per_x, (y[n] - centre - y_low) * per_y
        if not (0 <= u <= rows and 0 <= v <= columns):
            found[n] = 0.0
            continue
        # The outer half of each outermost cell has that cell's value.
        u, v = max(u - 0.5, 0.0), max(v - 0.5, 0.0)
        i, j, k = int(u), int(v), layer[n]
        next_i, next_j = min(i + 1, rows - 1), min(j + 1, columns - 1)
        near = values[k, i, j] + (v - j) * (values[k, i, next_j] - values[k, i, j])
        far = values[k, next_i, j] + (v - j) * (values[k, next_i, next_j] - values[k, next_i, j])
        found[n] = near + (u - i) * (far - near)
