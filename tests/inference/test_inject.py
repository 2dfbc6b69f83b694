"""Injection studies: calibration, the reference campaign, and their stores."""

import numpy as np
import pytest
from scipy.stats import binomtest, kstest
from support import assert_same_store

import study
from study.inference import _star_kernel
from study.statistics._intervals import of_share
from study.studies.injection._verdicts import trust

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
    assert found["above"]["max_mass"] > 0.25 and found["below"]["max_mass"] < 0.03
    assert list(found["twin_max_mass"].values()) == pytest.approx([0.08, 0.49], rel=0.2)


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


def test_inject__is_calibrated_under_the_agnostic_prior(inject):
    ds = inject(
        family="agnostic",
        population="prior",
        sample=500,
        draws=32768,
        coverage_only=True,
        campaign={"stars": 2, "radius_error": 0.7},
    ).compute()
    for name in ("radius", "max_mass", "tidal_deformability", "pressure"):
        ranks = ds[f"{name}_rank"].values[ds.kept.values].ravel()
        assert len(ranks) > 300 and kstest(ranks, "uniform").pvalue > 0.005, name
    found = study.summary(ds)
    assert found["segments"]["35"]["inversion"]["max_mass"] is None and found["why_null"]


def test_inject__says_what_a_file_starts_from(inject, cli):
    with pytest.warns(study.StudyWarning) as caught:
        found = study.summary(inject({"campaign": {}} | {"sample": 48, "draws": 8192}))
    said = " ".join(str(warning.message) for warning in caught)
    assert "are acausal" in said and "recipe.causal" in said
    assert "3.2 times its own" in said and "recipe.starting_eos" in said
    assert [str(warning.message) for warning in caught] == found["warnings"]
    first = cli("summary", "i.zarr").out.splitlines()[0]
    assert all(words in first for words in ("SLy and PS", "polytrope with n = 5", "10 stars"))


def test_inject__counts_the_twins_outside_the_prior(inject):
    found = study.summary(inject(family="spectral", sample=32, draws=4096, campaign={"stars": 1}))
    assert found["segments"]["5"]["twins_outside_prior"] > 0.7 * found["kept"]
    assert "outside the prior" in found["warnings"][0]


def test_inject__holds_a_pressure_that_the_prior_assumes_rightly(inject):
    ds = inject(sample=16, segments=2, draws=2048, pressures_at=[1], campaign={"stars": 1})
    assert study.summary(ds)["segments"]["2"]["coverage"]["pressure"]["1"] == 1


def test_inject__takes_truths_that_have_only_stars(inject, tmp_path):
    (tmp_path / "stars").mkdir()
    for number, name in enumerate(["SLy", "AP3", "MPA1"], 1):
        stars = study.sequence(name)
        rows = stars[["radius", "mass", "tidal_deformability"]].to_dataframe()[stars.stable.values]
        np.savetxt(tmp_path / "stars" / f"{number}.dat", rows.values)
    given = {"segments": 3, "draws": 8192, "campaign": {"stars": 3}}
    ds, of_matter = (
        inject(files=[tmp_path / "stars"], **given),
        inject(name="m.zarr", files=["SLy", "AP3", "MPA1"], **given),
    )
    np.testing.assert_allclose(
        *(d.radius_error.sel(part="total") for d in (ds, of_matter)), atol=0.02
    )
    found = study.summary(ds)
    row = found["segments"]["3"]
    assert row["total"]["max_mass"] > 0 and row["coverage"]["radius"]["1.4"] is not None
    assert row["parametrization"]["max_mass"] is row["total"]["pressure"]["2"] is None
    assert "only stars" in found["why_null"]
    with pytest.raises(study.StudyError, match="only stars"):
        study.eos_of(ds, 0)


@pytest.mark.parametrize(
    ("inside", "above", "below", "verdict"),
    [
        (900, 50, 50, "can be trusted"),
        (27, 2, 1, "too few truths to tell"),
        (32, 4, 4, "too few truths to tell"),
        (800, 100, 100, "too narrow"),
        (670, 320, 10, "biased low"),
        (990, 5, 5, "wider than need be"),
    ],
)
def test_verdict__goes_by_the_coverages_own_interval(inside, above, below, verdict):
    size = inside + above + below
    ends = of_share(inside / size, size)
    assert ends == pytest.approx(binomtest(inside, size).proportion_ci())
    parts = {"coverage": inside / size, "above": above / size, "below": below / size}
    parts = {
        key: {"max_mass": value} for key, value in (parts | {"coverage_interval": ends}).items()
    }
    assert trust(parts, "max_mass", None) == verdict
