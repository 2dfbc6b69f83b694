"""Posteriors, against an independent solver and against quadrature."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm
from support import assert_same_store, parabola, reference

import study

STARS = [
    {"mass": [2.08, 0.07]},
    {"mass": [1.4, 0.1], "radius": [12.0, 0.8], "correlation": 0.5},
    {"mass": [1.8, 0.05], "radius": [11.8, 0.6]},
]
CASES = {
    "gaussians": {"observations": STARS},
    "gaussians-reject": {"observations": STARS, "causality": "reject", "effective_samples": 2500},
    "gaussians-inertia": {
        "observations": [*STARS, {"mass": 1.338, "moment_of_inertia": [1.3, 0.1]}]
    },
    "nicer": {"file": "nicer"},
    "nicer-gw": {"file": "nicer-gw"},
}
SAMPLES = os.environ.get("EOS_STUDY_OBSERVATIONS", "")
SMALL = {"segments": 2, "effective_samples": 500, "observations": STARS}


@pytest.fixture
def infer(threads, tmp_path):
    def infer(file=None, name="p.zarr", **settings):
        return study.infer(file, tmp_path / name, scheduler=threads.scheduler.address, **settings)

    return infer


@pytest.mark.parametrize("case", CASES)
def test_infer__matches_the_reference(infer, case):
    found = study.summary(infer(**{"effective_samples": 8000} | CASES[case]))
    ours = {
        "max_mass": (found["max_mass"], {"atol": 0.02}),
        "radius_1.4": (found["radius"]["1.4"], {"atol": 0.05}),
        "tidal_1.4": (found["tidal_deformability"]["1.4"], {"rtol": 0.04}),
        "pressure_2": (found["pressure"]["2"], {"rtol": 0.04}),
    }
    rows = [row for row in reference("posteriors") if row["case"] == case]
    assert len(rows) == 4
    for row in rows:
        points, room = ours[row["quantity"]]
        room = {key: value * (2 if "nicer" in case else 1) for key, value in room.items()}
        np.testing.assert_allclose(points, [float(row[q]) for q in ("q05", "q50", "q95")], **room)


@pytest.mark.parametrize("method", ["prior", "sampler"])
def test_infer__has_the_evidence_and_the_median_of_quadrature(infer, method):
    gamma = np.linspace(2, 3.4, 1401)
    stars = study.solve_many(gamma[:, None], family="polytrope", masses=[1.4])
    likelihood = np.nan_to_num(norm.pdf(stars.radius[:, 0], 12, 0.3))
    found = study.summary(
        infer(
            segments=1,
            prior={"gamma_1": [2, 3.4]},
            observations=[{"mass": 1.4, "radius": [12, 0.3]}],
            method=method,
            effective_samples=2000,
        )
    )
    assert found["route"] == method
    error = found["log_evidence_error"]
    assert error < 0.03
    assert found["log_evidence"] == pytest.approx(np.log(likelihood.mean()), abs=4 * error)
    median = np.interp(0.5, likelihood.cumsum() / likelihood.sum(), gamma)
    assert found["parameters"]["gamma_1"][1] == pytest.approx(median, abs=0.01)


def test_infer__resumes_exports_and_draws(infer, tmp_path, cli):
    whole = infer(name="whole.zarr", **SMALL)
    infer(**SMALL)
    (tmp_path / "p.zarr" / "max_mass" / "3").unlink()
    assert_same_store(infer(**SMALL), whole)
    assert xr.open_zarr(tmp_path / "p.zarr").weight.sum() > 0

    found = json.loads(cli("summary", "p.zarr", "--json", "--export", "p.csv").out)
    rows = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    median = np.quantile(rows["max_mass"], 0.5, method="inverted_cdf", weights=rows["weight"])
    assert median == pytest.approx(found["max_mass"][1], abs=1e-5)
    assert study.draws(whole).max_mass.median() == pytest.approx(median, abs=0.02)
    assert len(cli("plot", "p.zarr", "--out", "f").out.split()) == 4

    best = whole.weight.idxmax().compute()
    values = list(study.eos_of(whole, best).parameters.values())
    own = study.Inference(**SMALL).log_likelihood(values)
    assert own == pytest.approx(float(whole.log_weight.sel(draw=best)), abs=1e-3)


@pytest.mark.parametrize(
    "prior",
    [{"population": "smooth"}, {"family": parabola()}, {"mass_prior": "central_density"}],
    ids=str,
)
def test_infer__finds_a_measured_radius_under_any_prior(infer, prior):
    observed = [{"mass": [1.4, 0.02], "radius": [12.2, 0.15]}]
    found = study.summary(infer(observations=observed, effective_samples=300, **prior))
    assert found["radius"]["1.4"] == pytest.approx([11.95, 12.2, 12.45], abs=0.08)


def test_infer__names_the_data_that_nothing_explains(infer):
    with pytest.raises(study.StudyError, match=r"explains M = 1\.4 ± 0\.1, R = 30"):
        infer(observations=[STARS[0], {"mass": [1.4, 0.1], "radius": [30, 0.2]}], segments=2)


@pytest.mark.parametrize(
    "pair", [["J0030-riley2019", "J0030-vinciguerra2024"], ["J0740-salmi2024", STARS[0]]]
)
def test_inference__warns_of_a_source_that_counts_twice(pair):
    with pytest.warns(study.StudyWarning, match="counts twice"):
        study.Inference(observations=pair)


@pytest.mark.skipif(not SAMPLES, reason="EOS_STUDY_OBSERVATIONS names no folder of samples")
@pytest.mark.parametrize("name", study.catalogue()["observations"])
def test_built_in__gives_the_posterior_of_its_samples(name):
    rows = np.random.default_rng(0).uniform(0, 6, (24_000, 5))
    radius = study.solve_many(rows, family="polytrope", masses=[1.4]).radius.values[:, 0]
    points = []
    for entry in ({"name": name}, {"samples": str(next(Path(SAMPLES).glob(f"{name}.*")))}):
        weights = np.exp(study.Inference(observations=[entry]).log_likelihood(rows))
        known = np.isfinite(radius)
        points.append(
            np.quantile(
                radius[known], [0.05, 0.5, 0.95], method="inverted_cdf", weights=weights[known]
            )
        )
    room = [0.08 if name == "GW170817" else 0.05, 0.05, 0.05]  # the exception that the docs state
    assert (np.abs(np.subtract(*points)) < room).all(), points
