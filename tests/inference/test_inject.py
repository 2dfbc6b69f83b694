"""Injection studies: calibration, the reference campaign, and their stores."""

import numpy as np
import pytest
from scipy.stats import kstest
from support import assert_same_store

import study
from study.inference import _star_kernel

SMALL = {"sample": 48, "segments": [2, 3], "draws": 8192, "chunk_size": 16}


@pytest.fixture
def inject(threads, tmp_path):
    def inject(file=None, name="i.zarr", **settings):
        return study.inject(file, tmp_path / name, scheduler=threads.scheduler.address, **settings)

    return inject


@pytest.mark.parametrize("width", [1.0, 0.5])
def test_inject__is_calibrated_only_if_the_likelihood_has_the_right_width(
    inject, monkeypatch, width
):
    right = _star_kernel.star_likelihoods
    monkeypatch.setattr(
        _star_kernel, "star_likelihoods", lambda *given: right(*given[:-1], width * given[-1])
    )
    ds = inject(population="prior", sample=700, segments=3, draws=32768, campaign={"stars": 3})
    ranks = ds.radius_rank.values[ds.kept.values].ravel()
    coverage = study.summary(ds)["segments"]["3"]["coverage"]["radius"]["1.4"]
    assert len(ranks) > 200
    assert (kstest(ranks, "uniform").pvalue > 0.01) == (width == 1)
    assert (abs(coverage - 0.9) < 3 * np.sqrt(0.09 / len(ranks))) == (width == 1)


def test_inject__matches_the_reference_campaign(inject):
    found = study.summary(inject(draws=2**17))["segments"]["5"]
    table = {
        "data": ([0.34, 0.10, 0.11], {"rel": 0.2}),
        "inversion": ([0.16, 0.58, 0.13], {"rel": 0.2}),
        "parametrization": ([0.10, 0.08, 0.14], {"rel": 0.2}),
        "coverage": ([0.90, 0.64, 0.71], {"abs": 0.06}),
    }
    for part, (wanted, room) in table.items():
        ours = found[part]["radius"]["1.4"], found[part]["max_mass"], found[part]["pressure"]["2"]
        assert ours == pytest.approx(wanted, **room), part


def test_inject__resumes_and_its_parts_add_up(inject, tmp_path, cli):
    whole = inject(name="whole.zarr", **SMALL)
    inject(**SMALL)
    (tmp_path / "i.zarr" / "kept" / "1").unlink()
    assert_same_store(inject(**SMALL), whole)
    lazy = study.dataset(campaign={}, **SMALL).radius_error.isel(eos=slice(16))
    np.testing.assert_allclose(lazy, whole.radius_error.isel(eos=slice(16)), atol=1e-6)
    error = whole.radius_error.compute()
    parts = error.drop_sel(part="total").sum("part", skipna=False)
    assert parts.notnull().sum() > 30 and abs(parts - error.sel(part="total")).max() < 1e-5
    assert "The 90% intervals hold" in cli("summary", "i.zarr").out
    assert len(cli("plot", "i.zarr", "--out", "f").out.split()) == 4
    row = whole.isel(eos=int(whole.kept.argmax("eos")))
    assert study.solve(study.eos_of(whole, row))["max_mass"] == pytest.approx(
        float(row.max_mass), abs=1e-3
    )


def test_inject__each_further_measurement_tells_something(inject):
    def error(name, **campaign):
        ds = inject(name=name, **SMALL | {"segments": 3}, campaign={"stars": 1} | campaign)
        return abs(ds[["max_mass_error", "radius_error"]].sel(part="total")).mean().compute()

    plain = error("a")
    assert error("b", heavy_mass=[1.9, 4]).max_mass_error < plain.max_mass_error
    assert error("c", inertia_error=0.02).radius_error < plain.radius_error
    assert error("d", tidal_error=0.05).radius_error < plain.radius_error


def test_inject__flags_and_counts_truths_that_the_family_cannot_fit(inject):
    narrow = {"gamma_1": [5.9, 6], "gamma_2": [0, 6]}
    ds = inject(sample=16, segments=2, draws=1024, prior=narrow, campaign={"radius_error": 0.01})
    found = study.summary(ds)
    assert found["segments"]["2"]["flagged"] > found["kept"] / 2
    assert found["segments"]["2"]["total"]["max_mass"] is None
