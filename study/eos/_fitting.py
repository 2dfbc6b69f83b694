"""Bounded least squares for a whole batch at once. SciPy's solvers take one problem at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from study._types import Array

POINTS = 48  # at which every family is fitted, and so the steps that stand for a smooth one
_MOST_STEPS = 10_000  # a guard against a loop without end: no fit of ours needs a tenth of it


class Misfit(NamedTuple):
    residual: Array  # (rows, points)
    jacobian: Array  # (rows, points, parameters), or without rows if all share it
    bending: Array | float = 0.0  # Σ residual · its second derivatives, if they are known


Model = Callable[[Array, Array], Misfit]  # of parameters, and the rows that they belong to


def _evaluate(model: Model, parameters: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Return the sum of squares, and half of its gradient and of its Hessian."""
    residual, jacobian, bending = model(parameters, rows)
    transposed, size = jacobian.swapaxes(-1, -2), parameters.shape[1]
    hessian = np.broadcast_to(transposed @ jacobian + bending, (len(rows), size, size))
    return (residual**2).sum(axis=1), (transposed @ residual[..., None])[..., 0], hessian


def least_squares(model: Model, start: Array, low: ArrayLike, high: ArrayLike) -> Array:
    """Return the best parameters of each row near `start`; NaN if there are none.

    The method is Levenberg–Marquardt. A parameter that presses on its bound is held there.
    """
    best = np.clip(start, low, high)
    identity = np.eye(best.shape[1])
    with np.errstate(all="ignore"):  # a trial that overflows is rejected like any other
        cost, gradient, hessian = _evaluate(model, best, np.arange(len(best)))
        sound = np.isfinite(cost) & np.isfinite(hessian).all(axis=(1, 2))
        best[~sound] = np.nan
        rows, damping = np.flatnonzero(sound), np.full(sound.sum(), 1e-6)
        cost, gradient, hessian = cost[sound], gradient[sound], hessian[sound]
        for _ in range(_MOST_STEPS):
            if not rows.size:
                break
            now = best[rows]
            free = ~(((now <= low) & (gradient > 0)) | ((now >= high) & (gradient < 0)))
            ridge = damping * np.abs(np.einsum("rii->ri", hessian)).mean(axis=1) + 1e-30
            matrix = hessian * (free[:, :, None] & free[:, None]) + ridge[:, None, None] * identity
            step = np.linalg.solve(matrix, -(gradient * free)[..., None])[..., 0]
            trial = np.clip(now + step, low, high)
            new_cost, new_gradient, new_hessian = _evaluate(model, trial, rows)
            better = (new_cost <= cost) & np.isfinite(new_hessian).all(axis=(1, 2))
            best[rows[better]] = trial[better]
            # The gain that the quadratic model promises is all that is left to be had.
            promised = -(step * gradient).sum(axis=1)
            going = (promised > 1e-6 * cost + 1e-16) | (promised < -1e-16)
            cost = np.where(better, new_cost, cost)[going]
            gradient = np.where(better[:, None], new_gradient, gradient)[going]
            hessian = np.where(better[:, None, None], new_hessian, hessian)[going]
            damping = np.where(better, np.maximum(damping / 3, 1e-13), damping * 5)[going]
            rows = rows[going]
    best[rows] = np.nan
    return best
