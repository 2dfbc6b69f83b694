"""Fit `mixtures.json` to published samples: python regenerate.py FOLDER_WITH_THE_SAMPLES"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import nnls
from sklearn.mixture import GaussianMixture

from study._types import Json
from study.inference._density import MERGER_EDGES, Density, heights, mirrors, smoothed
from study.inference._samples import Samples, read_samples
from study.inference._weights import resampled

CREDITS = {
    "J0030-riley2019.csv": "PSR J0030+0451, NICER, model ST+PST: Riley et al. 2019",
    "J0030-vinciguerra2024.dat": "PSR J0030+0451, NICER, model ST+PDT: Vinciguerra et al. 2024",
    "J0740-salmi2024.csv": "PSR J0740+6620, NICER and radio mass: Salmi et al. 2024",
    "J0437-choudhury2024.csv": "PSR J0437-4715, NICER and radio mass: Choudhury et al. 2024",
    "J0614-mauviard2025.csv": "PSR J0614-3329, NICER and radio mass: Mauviard et al. 2025",
    "GW170817.csv": "GW170817, low spin: LIGO and Virgo, GWTC-1",
    "GW190425.csv": "GW190425: LIGO and Virgo 2020, with the NEoST team's weights",
}


def _rounded(values: np.ndarray) -> list[object]:
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def tuned(mixture: Json, density: Density) -> Json:
    """Fit a merger's weights again, most closely where two stars of one EoS lie: Λ₂ ≈ Λ₁/q⁶."""
    q, first, second = np.ix_(*map(density.centres, range(3)))
    near = np.abs(np.log(second * q**6 / first)) < 0.7
    # An EoS's curve has no width, so a small Λ is met more often than its volume suggests.
    care = (0.02 + near * (1000 / (first + 30)) ** 2) / (
        density.values + 0.02 * density.values.max()
    )
    parts = mixture["components"]
    basis = [heights(mixture | {"components": [part | {"weight": 1}]}).values for part in parts]
    *columns, wanted = ((values * np.sqrt(care)).ravel() for values in (*basis, density.values))
    weights = nnls(np.column_stack(columns), wanted)[0]
    pairs = zip(parts, weights / weights.sum(), strict=True)
    return mixture | {"components": [part | {"weight": _rounded(w)} for part, w in pairs if w]}


def fit(samples: Samples) -> Json:
    """Fit the density that the samples give as a user's file, so that both ways agree."""
    generator, (points, weights, chirp_mass, _) = np.random.default_rng(0), samples
    density, size = smoothed(points, weights), 60_000
    cells = resampled(density.values.ravel().astype(float), size, 0)
    places = np.column_stack(np.unravel_index(cells, density.values.shape))
    drawn = density.low + (places + generator.random(places.shape)) * density.cell
    scale = drawn.std(axis=0)
    mixture = GaussianMixture(
        24 if chirp_mass else 10, reg_covar=2e-3, tol=1e-4, warm_start=True, random_state=0
    ).fit(drawn / scale)
    if chirp_mass:
        # The mixture is to be folded at the edges. So each sample stands at one of its mirror
        # images, drawn by the mixture's density there, and the fit is repeated (stochastic EM).
        images = np.array([sign * drawn + shift for sign, shift in mirrors(MERGER_EDGES)]) / scale
        for _ in range(80):
            scores = np.array([mixture.score_samples(image) for image in images])
            chosen = (scores + generator.gumbel(size=scores.shape)).argmax(axis=0)
            mixture.set_params(max_iter=2).fit(images[chosen, np.arange(len(drawn))])
    parts = zip(mixture.weights_, mixture.means_, mixture.covariances_, strict=True)
    found = {
        "chirp_mass": chirp_mass and round(chirp_mass, 4),
        "low": _rounded(density.low),
        "high": _rounded(density.high),
        "components": [
            {
                "weight": _rounded(weight),
                "mean": _rounded(mean * scale),
                "covariance": _rounded(covariance * np.outer(scale, scale)),
            }
            for weight, mean, covariance in parts
        ],
    }
    return tuned(found, density) if chirp_mass else found


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn")  # that two steps do not converge
    fitted = {
        Path(name).stem: {"credit": credit} | fit(read_samples(Path(sys.argv[1], name)))
        for name, credit in CREDITS.items()
    }
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in fitted.items())
    Path(__file__).with_name("mixtures.json").write_text(f"{{\n{lines}\n}}\n")
