"""Bounded least squares for a whole batch at once. SciPy's solvers take one problem at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from study._types import Array

POINTS = 48  # at which every family is fitted, and so the steps that stand for a smooth one

# (parameters, the rows they belong to) → residuals (rows, points) and their Jacobian
Model = Callable[[Array, Array], tuple[Array, Array]]


def least_squares(
    model: Model, start: Array, low: ArrayLike, high: ArrayLike
) -> tuple[Array, Array]:
    """Return the best parameters of each row, and whether they were found.

    The method is Levenberg–Marquardt. A parameter that presses on its bound is held there.
    """
    best = np.clip(start, low, high)
    rows, converged = np.arange(len(best)), np.zeros(len(best), bool)
    damping, identity = np.full(len(best), 1e-6), np.eye(best.shape[1])

    def evaluate(parameters: Array) -> tuple[Array, Array, Array]:
        residual, jacobian = model(parameters, rows)
        transposed = jacobian.swapaxes(-1, -2)
        normal = np.broadcast_to(transposed @ jacobian, (len(rows), *identity.shape))
        return (residual**2).sum(axis=1), (transposed @ residual[..., None])[..., 0], normal

    with np.errstate(all="ignore"):  # a trial that overflows is rejected like any other
        cost, gradient, normal = evaluate(best)
        for _ in range(100):
            now = best[rows]
            free = ~(((now <= low) & (gradient > 0)) | ((now >= high) & (gradient < 0)))
            ridge = damping * np.einsum("rii->r", normal) / len(identity) + 1e-30
            matrix = normal * (free[:, :, None] & free[:, None]) + ridge[:, None, None] * identity
            step = np.linalg.solve(matrix, -(gradient * free)[..., None])[..., 0]
            trial = np.clip(now + step, low, high)
            new_cost, new_gradient, new_normal = evaluate(trial)
            better = (new_cost <= cost) & np.isfinite(new_normal).all(axis=(1, 2))
            # The gain that the linear model promises is all that is left to be had.
            done = np.abs((step * gradient).sum(axis=1)) <= 1e-6 * cost + 1e-16
            best[rows[better]], converged[rows[done]] = trial[better], True
            cost = np.where(better, new_cost, cost)[~done]
            gradient = np.where(better[:, None], new_gradient, gradient)[~done]
            normal = np.where(better[:, None, None], new_normal, normal)[~done]
            damping = np.where(better, np.maximum(damping / 5, 1e-12), damping * 10)[~done]
            rows = rows[~done]
            if not rows.size:
                break
    return best, converged
