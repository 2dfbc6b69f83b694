"""Telling samples from the points of curves and contours, which is what most papers publish."""

import numpy as np
from scipy.spatial import KDTree

from study._types import Array

_MOST_PROBED = 2000  # points whose neighbours are looked at


def _whitened(points: Array) -> Array | None:
    """Return points with unit covariance, or None if they lie on a straight line."""
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    variances, axes = np.linalg.eigh(np.cov(scaled.T))
    return scaled @ axes / np.sqrt(variances) if variances[0] > 1e-9 else None


def _follow_a_path(points: Array, white: Array) -> bool:
    """Tell whether each row mostly goes on in the direction of the last. A chain does not."""
    steps = np.diff(white, axis=0)
    # Rounded samples, once sorted, go on along one axis.
    oblique: Array = np.all(np.diff(points, axis=0), axis=1)
    moved = steps.any(axis=1)
    steps, oblique = steps[moved], oblique[moved]
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    straight = (steps[1:] * steps[:-1]).sum(axis=1) > 0.8
    return bool((straight & oblique[1:] & oblique[:-1]).sum() > 0.5 * max(len(straight), 8))


def _lie_on_lines(points: Array, white: Array) -> bool:
    """Tell whether the nearest neighbours of many points are in a row, whatever their order."""
    near = KDTree(white).query(white[:: len(white) // _MOST_PROBED + 1], 5)[1]
    patches = white[near] - white[near].mean(axis=1, keepdims=True)
    length, width = np.linalg.svd(patches, compute_uv=False).T
    # Rounded samples lie in rows too, but along one axis.
    oblique = np.ptp(points[near], axis=1).all(axis=1)
    return bool(((width < 0.1 * length) & oblique).mean() > 0.3)


def _on_a_grid(values: Array) -> bool:
    """Tell whether values occur equally often, as rounding by chance never has them."""
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) < 8 or counts.max() < 3:
        return False
    full = counts == counts.max()
    # Curves that start at one mass end one by one, each at its maximum.
    changes = np.diff(counts)
    ending = (changes <= 0).all() and ((changes == 0) & (counts[1:] >= 5)).sum() >= 4
    return bool(ending or full.mean() > (0.4 if counts.max() >= 5 else 0.9))


def _form_a_ring(white: Array) -> bool:
    """Tell whether points lie all around a centre that is empty."""
    angles = np.histogram(np.arctan2(*white.T), 12, (-np.pi, np.pi))[0]
    hollow = np.quantile(np.hypot(*white.T), 0.01) > 0.7
    return bool(hollow and angles.min() > 0.02 * len(white))


def are_lines(points: Array, weights: Array) -> bool:
    """Tell whether points in a plane trace curves or contours, and are no samples."""
    distinct, first = np.unique(points, axis=0, return_index=True)
    if len(distinct) < 10:
        return False
    white = _whitened(points)
    if white is None:
        return True
    weighted = np.ptp(weights) > 0
    gridded = [_on_a_grid(values) for values in distinct.T]
    if weighted and all(gridded):
        return False  # a density on a grid, which weighted samples describe as well
    # Curves that are tabulated at the same masses. Repeated rows mean rounded samples.
    if any(gridded) and len(distinct) > 0.9 * len(points):
        return True
    stride = int(np.clip(len(points) // 60, 1, 16))  # which steps over rounding and a shaky hand
    return (
        _follow_a_path(points, white)
        or _follow_a_path(points[::stride], white[::stride])
        or _lie_on_lines(distinct, white[first])
        or (not weighted and _form_a_ring(white))
    )
