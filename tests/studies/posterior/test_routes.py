"""Plain draws and the sampler: their evidence, and how each goes on after a stop."""

import json

import nautilus
import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm
from support import assert_same_store, parabola
from support.posteriors import STARS

import study

SMALL = {"segments": 2, "effective_samples": 100, "observations": STARS}
SAMPLED = {"segments": 3, "observations": STARS, "effective_samples": 1000, "method": "sampler"}
# Every EoS of this prior has a star of 1.1 M☉, and over half of them are rejected.
SILENT = {
    "observations": [{"mass": [1.1, 0.02]}],
    "mass_prior": "unnormalized",
    "causality": "reject",
    "prior": {f"gamma_{i}": [2.3, 3.5] for i in range(1, 6)},
}


@pytest.fixture
def plain_sampler(monkeypatch):
    """Nautilus without its networks, whose training is most of the time that a small run takes."""
    start = nautilus.Sampler.__init__

    def without_networks(sampler, *arguments, **options):
        start(sampler, *arguments, **options | {"n_networks": 0})

    monkeypatch.setattr(nautilus.Sampler, "__init__", without_networks)


@pytest.fixture
def reporting_nan(monkeypatch):
    """Nautilus that gives NaN effective samples whenever it pauses."""
    run, real = nautilus.Sampler.run, nautilus.Sampler.n_eff

    def leaving_nan(sampler, **options):
        monkeypatch.setattr(nautilus.Sampler, "n_eff", real)
        done = run(sampler, **options)
        monkeypatch.setattr(nautilus.Sampler, "n_eff", property(lambda _: np.nan))
        return done

    monkeypatch.setattr(nautilus.Sampler, "run", leaving_nan)


@pytest.mark.usefixtures("plain_sampler", "reporting_nan")
def test_one_parameter__has_the_evidence_and_the_median_of_quadrature(infer):
    """A mass cut stands for data, so what it removes counts as 0."""
    gamma = np.linspace(2, 3.4, 1401)
    stars = study.solve_many(gamma[:, None], family="polytrope", masses=[1.4], causality="end")
    likelihood = np.nan_to_num(norm.pdf(stars.radius[:, 0], 12, 0.3))
    cut = np.interp(0.3, likelihood.cumsum() / likelihood.sum(), stars.max_mass)
    likelihood *= stars.max_mass.values >= cut
    for method in ("prior", "sampler"):
        ds = infer(
            segments=1,
            prior={"gamma_1": [2, 3.4]},
            observations=[{"mass": 1.4, "radius": [12, 0.3]}],
            mass_cut=cut,
            method=method,
            effective_samples=2000,
        )
        found = study.summary(ds)
        assert found["route"] == method
        assert (error := found["log_evidence_error"]) < 0.03
        assert found["log_evidence"] == pytest.approx(np.log(likelihood.mean()), abs=4 * error)
        median = np.interp(0.5, likelihood.cumsum() / likelihood.sum(), gamma)
        assert found["parameters"]["gamma_1"][1] == pytest.approx(median, abs=0.01)


@pytest.mark.usefixtures("plain_sampler")
@pytest.mark.parametrize("method", ["prior", "sampler"])
def test_reject__leaves_the_evidence_of_silent_data_at_one(infer, method):
    ds = infer(**SILENT, method=method, effective_samples=2000)
    assert np.log(ds.prior_weight[:30_000].mean()) == pytest.approx(-0.84, abs=0.03)
    assert study.summary(ds)["log_evidence"] == pytest.approx(0, abs=0.05)


def test_reject__leaves_that_evidence_at_one_for_another_sampler():
    inference = study.Inference(**SILENT)
    values = inference.prior_transform(np.random.default_rng(0).random((6000, 5)))
    assert np.exp(inference.log_likelihood(values)).mean() == pytest.approx(1, abs=0.05)


def test_sampler__resumes_and_agrees_with_plain_draws(infer, tmp_path, monkeypatch):
    run, calls = nautilus.Sampler.run, []

    def counted(sampler, **options):
        calls.append(sampler.n_like)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run(sampler, **options)

    monkeypatch.setattr(nautilus.Sampler, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        infer(out=tmp_path / "p.zarr", **SAMPLED)
    ds = infer(out=tmp_path / "p.zarr", **SAMPLED)
    assert calls[3] == calls[2] >= 10_000  # it goes on from the likelihoods that it had
    made = len(calls)
    assert_same_store(infer(out=tmp_path / "p.zarr", **SAMPLED), ds)
    assert len(calls) == made

    sampled = study.summary(ds)
    plain = study.summary(infer(**SAMPLED | {"method": "prior"}))
    assert (sampled["route"], plain["route"]) == ("sampler", "prior")
    error = np.hypot(sampled["log_evidence_error"], plain["log_evidence_error"])
    assert sampled["log_evidence"] == pytest.approx(plain["log_evidence"], abs=4 * error)
    assert sampled["max_mass"] == pytest.approx(plain["max_mass"], abs=0.03)
    assert sampled["radius"]["1.4"] == pytest.approx(plain["radius"]["1.4"], abs=0.08)
    for name, expected in plain["parameters"].items():
        assert sampled["parameters"][name] == pytest.approx(expected, abs=0.3)
    assert sampled["before_data"]["max_mass"] == pytest.approx(
        plain["before_data"]["max_mass"], abs=0.02
    )


def test_draws__resume_and_export(infer, tmp_path, cli):
    whole = infer(out=tmp_path / "p.zarr", **SMALL)
    (tmp_path / "p.zarr" / "max_mass" / "3").unlink()
    assert_same_store(infer(out=tmp_path / "p.zarr", **SMALL), whole)
    assert xr.open_zarr(tmp_path / "p.zarr").weight.sum() > 0

    found = json.loads(cli("summary", "p.zarr", "--json", "--export", "p.csv").out)
    rows = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    median = np.quantile(rows["max_mass"], 0.5, method="inverted_cdf", weights=rows["weight"])
    assert median == pytest.approx(found["max_mass"][1], abs=1e-5)
    assert study.draws(whole).max_mass.median() == pytest.approx(median, abs=0.02)

    best = whole.weight.idxmax()
    values = list(study.eos_of(whole, best).parameters.values())
    own = study.Inference(**SMALL).log_likelihood(values)
    assert own == pytest.approx(float(whole.log_weight.sel(draw=best)), abs=1e-3)


def test_own_family__that_changes_at_low_density_is_not_resumed(infer, tmp_path):
    family = parabola()
    observed = {"observations": [{"mass": [1.4, 0.02], "radius": [12.2, 0.15]}]}
    ds = infer(out=tmp_path / "p.zarr", family=family, effective_samples=300, **observed)
    assert study.summary(ds)["radius"]["1.4"] == pytest.approx([11.95, 12.2, 12.45], abs=0.08)
    infer(out=tmp_path / "p.zarr", family=parabola(), effective_samples=300, **observed)

    def pressure(parameters, density, start_pressure):
        x = np.log(density)
        dent = 1 - 0.1 * np.sin(np.pi * (x / np.log(1.27)).clip(0, 1)) * (density < 1.27)
        return dent * start_pressure * np.exp(parameters["slope"] * x + parameters["bend"] * x**2)

    changed = study.Family("parabola", {"slope": (2, 5), "bend": (-0.4, 0.5)}, pressure)
    with pytest.raises(study.StudyError, match="different study"):
        infer(out=tmp_path / "p.zarr", family=changed, effective_samples=300, **observed)


def test_data__that_nothing_explains_are_named(infer):
    observations = [STARS[0], {"mass": [1.4, 0.1], "radius": [30, 0.2]}]
    with pytest.raises(study.StudyError, match=r"explains M = 1\.4 ± 0\.1, R = 30"):
        infer(observations=observations, population="mocks", sample=200)
