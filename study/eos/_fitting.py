"""Bounded least squares for a whole batch at once. SciPy's solvers take one problem at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from study._types import Array

POINTS = 48  # at which a family is fitted, and so the steps that stand for a smooth one
_BLOCK = 256  # rows at a time, whose Jacobians stay in the processor's cache
_TRIAL_STEPS = 5  # that each of several starts gets, before the best is chosen


class Misfit(NamedTuple):
    residual: Array  # (rows, points)
    jacobian: Array  # (rows, points, parameters), or without rows if all share it


Model = Callable[[Array, Array], Misfit]  # of parameters, and the rows that they belong to


def least_squares(
    model: Model,
    start: Array,
    low: ArrayLike,
    high: ArrayLike,
    tolerance: float = 1e-6,
    steps: int = 1000,
) -> Array:
    """Return the best parameters of each row within bounds; NaN if there are none.

    Parameters
    ----------
    model : callable
    start : ndarray, (rows, parameters) or (starts, rows, parameters)
        Of several starts, the one that is best after a few steps goes on.
    low, high : array_like
    tolerance : float
        A row is done when it expects to gain less than this share of its sum of squares.
    steps : int
        After so many, a row keeps the best that it has found.
    """
    if start.ndim == 3:
        trials = [_descend(model, one, low, high, tolerance, _TRIAL_STEPS) for one in start]
        tried, costs = map(np.array, zip(*trials, strict=True))
        start = tried[costs.argmin(axis=0), np.arange(costs.shape[1])]
    best, cost = _descend(model, start, low, high, tolerance, steps)
    best[np.isinf(cost)] = np.nan
    return best


def _descend(
    model: Model, start: Array, low: ArrayLike, high: ArrayLike, tolerance: float, steps: int
) -> tuple[Array, Array]:
    """Take Levenberg–Marquardt steps, and return the parameters and their sums of squares."""
    best = np.clip(start, low, high)
    identity = np.eye(best.shape[1])
    with np.errstate(all="ignore"):  # a trial that overflows is rejected like any other
        cost, gradient, hessian = _evaluate(model, best, np.arange(len(best)))
        rows = np.flatnonzero(np.isfinite(cost))
        gradient, hessian, damping = gradient[rows], hessian[rows], np.full(rows.size, 1e-6)
        for _ in range(steps):
            if not rows.size:
                break
            now = best[rows]
            ridge = damping * np.einsum("rii->r", hessian) / len(identity) + 1e-30
            step = _step(hessian + ridge[:, None, None] * identity, gradient, low - now, high - now)
            trial = np.clip(now + step, low, high)
            new_cost, new_gradient, new_hessian = _evaluate(model, trial, rows)
            # The gain that the quadratic model promises is all that is left to be had.
            going = -(step * gradient).sum(axis=1) > tolerance * cost[rows] + 1e-16
            better = new_cost <= cost[rows]
            best[rows[better]], cost[rows[better]] = trial[better], new_cost[better]
            gradient[better], hessian[better] = new_gradient[better], new_hessian[better]
            damping = np.where(better, np.maximum(damping / 5, 1e-13), damping * 5)
            rows, gradient, hessian, damping = (
                v[going] for v in (rows, gradient, hessian, damping)
            )
    return best, cost


def _evaluate(model: Model, parameters: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Return the sum of squares, or inf where it is unusable; and half its gradient and Hessian."""
    if len(rows) > _BLOCK:
        cuts = range(_BLOCK, len(rows), _BLOCK)
        blocks = zip(np.split(parameters, cuts), np.split(rows, cuts), strict=True)
        parts = [_evaluate(model, *block) for block in blocks]
        cost, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
        return cost, gradient, hessian
    residual, jacobian = model(parameters, rows)
    transposed, size = jacobian.swapaxes(-1, -2), parameters.shape[1]
    hessian = np.broadcast_to(transposed @ jacobian, (len(rows), size, size))
    cost = np.einsum("rp,rp->r", residual, residual)
    cost[~np.isfinite(cost + np.einsum("rii->r", hessian))] = np.inf
    return cost, (transposed @ residual[..., None])[..., 0], hessian


def _step(hessian: Array, gradient: Array, least: Array, most: Array) -> Array:
    """Return a step down a quadratic, between bounds on each of its parts.

    A parameter that meets its bound is held there, and the others go on. Merely clipping the step
    would stall a fit whose parameters are nearly degenerate.
    """
    free = ~(((least >= -1e-14) & (gradient > 0)) | ((most <= 1e-14) & (gradient < 0)))
    step, rows = np.zeros(gradient.shape), np.arange(len(gradient))
    while rows.size:
        matrix = hessian
        if not free.all():
            matrix = np.where(free[:, :, None] & free[:, None], hessian, np.eye(free.shape[1]))
        move = np.linalg.solve(matrix, -(gradient * free)[..., None])[..., 0] * free
        room = (np.where(move > 0, most[rows], least[rows]) - step[rows]) / move
        room[move == 0] = np.inf
        share = room.min(axis=1, keepdims=True, initial=1)
        step[rows] += share * move
        # Along its move, the gradient of the free parameters falls in proportion.
        stopped = share[:, 0] < 1
        free, gradient = (free & (room > share))[stopped], ((1 - share) * gradient)[stopped]
        rows, hessian = rows[stopped], hessian[stopped]
    return step
