"""Fit the mixtures of `mixtures.json` again: python regenerate.py FILE_OF_SAMPLES..."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import nnls
from sklearn.mixture import GaussianMixture

from study._types import Array, Json
from study.inference.samples import MergerDensity, StarDensity, read
from study.inference.samples._built_in import MERGER_EDGES, heights, mirrors, mixtures
from study.inference.samples._merger import tidal_weights

_DRAWN = 40_000


def _rounded(values: Array) -> list[object]:
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def _tides(q: Array, tilde: Array, part: Array) -> tuple[Array, Array]:
    a, b = tidal_weights(q)
    return tilde * part / a, tilde * (1 - part) / b


def _drawn(density: StarDensity | MergerDensity, generator: np.random.Generator) -> Array:
    """Return points of the smoothed density, in (M, R) or in (q, Λ₁, Λ₂)."""
    if isinstance(density, StarDensity):
        shares, axes = density.raster.values[0], [density.raster.x, density.raster.y]
    else:
        cells = density.cells
        shares, axes = density.values * cells.volume(), [cells.q, cells.tide, cells.part]
    shares = shares.astype(float)
    chosen = generator.choice(shares.size, _DRAWN, p=shares.ravel() / shares.sum())
    x, y, *z = (
        axis.low + (index + generator.random(_DRAWN)) * axis.step
        for axis, index in zip(axes, np.unravel_index(chosen, shares.shape), strict=True)
    )
    if isinstance(density, StarDensity):
        points = np.column_stack([x, y + density.raster.ridge(x)])
        return points[:, ::-1] if density.transposed else points
    part = z[0] + cells.part_by_q(x) + cells.part_by_tide(y)
    return np.column_stack([x, *np.abs(_tides(x, y + cells.tide_by_q(x), part))])


def _tuned(mixture: Json, density: MergerDensity) -> Json:
    """Fit a merger's weights again, most closely where two stars of one EoS lie: Λ₂ ≈ Λ₁/q⁶."""
    q, tilde, part = density.cells.centres()
    first, second = _tides(q, tilde, part)
    near = np.abs(np.log(second * q**6 / first)) < 0.7
    # An EoS's curve has no width, so a small Λ is met more often than its volume suggests.
    care = (0.02 + near * (1000 / (first + 30)) ** 2) * density.cells.volume()
    care /= density.values + 0.02 * density.values.max()
    parts = mixture["components"]
    basis = [
        heights(mixture | {"components": [one | {"weight": 1}]}, q, first, second) for one in parts
    ]
    *columns, wanted = ((values * np.sqrt(care)).ravel() for values in (*basis, density.values))
    weights = nnls(np.column_stack(columns), wanted)[0]
    pairs = zip(parts, weights / weights.sum(), strict=True)
    return mixture | {"components": [one | {"weight": _rounded(w)} for one, w in pairs if w]}


def fit(density: StarDensity | MergerDensity) -> Json:
    """Fit the density that the samples give as a user's file, so that both ways agree."""
    generator, is_merger = np.random.default_rng(0), isinstance(density, MergerDensity)
    drawn = _drawn(density, generator)
    scale = drawn.std(axis=0)
    mixture = GaussianMixture(
        24 if is_merger else 10, reg_covar=2e-3, tol=1e-3, warm_start=True, random_state=0
    ).fit(drawn / scale)
    if is_merger:
        # The mixture is to be folded at the edges. So each sample stands at one of its mirror
        # images, drawn by the mixture's density there, and the fit is repeated (stochastic EM).
        images = np.array([sign * drawn + shift for sign, shift in mirrors(MERGER_EDGES)]) / scale
        for _ in range(60):
            scores = np.array([mixture.score_samples(image) for image in images])
            chosen = (scores + generator.gumbel(size=scores.shape)).argmax(axis=0)
            mixture.set_params(max_iter=2).fit(images[chosen, np.arange(len(drawn))])
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    if is_merger:
        low[1:], high[0] = 0, 1
    parts = zip(mixture.weights_, mixture.means_, mixture.covariances_, strict=True)
    found = {
        "chirp_mass": round(density.chirp_mass, 4) if isinstance(density, MergerDensity) else None,
        "low": _rounded(low),
        "high": _rounded(high),
        "components": [
            {
                "weight": _rounded(weight),
                "mean": _rounded(mean * scale),
                "covariance": _rounded(covariance * np.outer(scale, scale)),
            }
            for weight, mean, covariance in parts
        ],
    }
    return _tuned(found, density) if isinstance(density, MergerDensity) else found


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn")  # that two steps do not converge
    fitted = mixtures()
    for sampled in (read({"samples": path}) for path in sys.argv[1:]):
        fitted[sampled.name] |= fit(sampled.density)
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in fitted.items())
    Path(__file__).with_name("mixtures.json").write_text(f"{{\n{lines}\n}}\n")
