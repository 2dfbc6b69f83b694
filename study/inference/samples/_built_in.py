"""The observations that ship with the package. See `../data/README.md` for their source."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np

from study._types import Array, Json
from study.inference.samples._merger import FEWEST_NODES, Cells, MergerDensity, tidal_weights
from study.inference.samples._raster import Axis, Raster
from study.inference.samples._smoothing import normalised
from study.inference.samples._star import StarDensity

# The masses from radio timing that these sources' NICER posteriors already hold.
RADIO_MASSES = {"J0740": (2.08, 0.07), "J0437": (1.418, 0.044), "J0614": (1.44, 0.07)}
MERGER_EDGES = (1.0, 0.0, 0.0)  # of (q, Λ₁, Λ₂), where the density ends without falling to 0


@cache
def mixtures() -> dict[str, Json]:
    return json.loads((files("study.inference") / "data" / "mixtures.json").read_text("utf-8"))


def credits() -> dict[str, str]:
    """Return who measured each built-in observation, by its name."""
    return {name: mixture["credit"] for name, mixture in mixtures().items()}


def mirrors(edges: Sequence[float]) -> list[tuple[Array, Array]]:
    """Return every combination of reflections in some edges, as x → sign · x + shift."""
    signs = map(np.array, product((1, -1), repeat=len(edges)))
    return [(sign, (1 - sign) * np.array(edges)) for sign in signs]


def heights(mixture: Json, *points: Array) -> Array:
    """Return a mixture at points, not normalised. A merger's is folded at its edges."""
    low, high = np.array(mixture["low"]), np.array(mixture["high"])
    axes = [axis.astype(np.float32) for axis in points]
    total = np.zeros(np.broadcast_shapes(*map(np.shape, axes)), np.float32)
    folds = mirrors(MERGER_EDGES) if len(low) == 3 else [(np.ones(2), np.zeros(2))]
    for part, (sign, shift) in product(mixture["components"], folds):
        covariance, mean = np.array(part["covariance"]), sign * part["mean"] + shift
        outside = np.maximum(np.maximum(low - mean, mean - high), 0)
        if (outside**2 > 20 * np.diag(covariance)).any():
            continue
        whiten = np.linalg.inv(np.linalg.cholesky(covariance * np.outer(sign, sign))).tolist()
        offsets = [axis - centre for axis, centre in zip(axes, mean.tolist(), strict=True)]
        exponent = sum(
            sum(row[j] * offsets[j] for j in range(i + 1)) ** 2 for i, row in enumerate(whiten)
        )
        height = float(part["weight"] / np.sqrt(np.linalg.det(covariance)))
        total += height * np.exp(-0.5 * np.minimum(exponent, 100))
    return total


@cache
def density(name: str) -> StarDensity | MergerDensity:
    """Return a built-in mixture on a grid."""
    mixture = mixtures()[name]
    low, high = mixture["low"], mixture["high"]
    if not mixture["chirp_mass"]:
        mass, radius = Axis(low[0], high[0], 128), Axis(low[1], high[1], 128)
        values = heights(mixture, *np.ix_(mass.centres, radius.centres))
        raster = Raster(normalised(values, mass.step * radius.step)[None], mass, radius)
        return StarDensity(raster, (mass.low, mass.high))
    tide = Axis(0.0, 0.5 * (high[1] + high[2]), 128)
    cells = Cells(Axis(low[0], high[0], FEWEST_NODES), tide, Axis(0.0, 1.0, 24))
    q, tilde, part = cells.centres()
    a, b = tidal_weights(q)
    first, second = tilde * part / a, tilde * (1 - part) / b
    values = heights(mixture, q, first, second) * ((first < high[1]) & (second < high[2]))
    return MergerDensity(mixture["chirp_mass"], cells, normalised(values, cells.volume()))
