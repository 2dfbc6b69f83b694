"""Other people's EoS, and our own posteriors, as the prior."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support.posteriors import STARS

import study

ENSEMBLES = os.environ.get("EOS_STUDY_ENSEMBLES", "")
NUMBERS = np.array([1, 2, 3, 10, 11, 20, 100])
RADII, PEAKS = np.linspace(11, 13, 7), np.linspace(2.0, 2.3, 7)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Sequences with one radius each, so that their likelihoods are known in closed form."""
    path = tmp_path_factory.mktemp("stars")
    for number, radius, peak in zip(NUMBERS, RADII, PEAKS, strict=True):
        mass = np.linspace(0.5, peak, 60)
        rows = np.column_stack([radius - 1e-4 * mass, mass, 400 * (radius / 12 * 1.4 / mass) ** 6])
        np.savetxt(path / f"{number}.dat", rows)
    return str(path)


@pytest.mark.skipif(not ENSEMBLES, reason="EOS_STUDY_ENSEMBLES names no folder of ensembles")
def test_capano__gives_the_reference(infer):
    ds = infer(files=[str(Path(ENSEMBLES, "capano-nsat.zip"))], observations=STARS)
    means = ds.sel(mass=1.4).weighted(ds.weight).mean("draw")
    assert means.max_mass == pytest.approx(2.2055, abs=0.001)
    assert means.radius == pytest.approx(11.943, abs=0.003)
    assert means.tidal_deformability == pytest.approx(381.5, abs=1)
    found = study.summary(ds)
    assert found["effective_samples"] == pytest.approx(101, abs=1)
    assert found["log_evidence"] == pytest.approx(-3.843, abs=0.003)
    assert any("too small" in note for note in found["warnings"])


def test_weights__belong_to_members_in_numerical_order(infer, folder, tmp_path):
    weights = np.array([1, 5, 0, 2, 0.5, 7, 3])
    np.savetxt(tmp_path / "weights.txt", weights)
    ds = infer(
        files=[folder],
        weights=str(tmp_path / "weights.txt"),
        observations=[STARS[0], {"mass": [1.4, 0.05], "radius": [12, 0.6]}],
    )
    expected = weights * norm.cdf(PEAKS, 2.08, 0.07) * norm.pdf(RADII, 12, 0.6) / (PEAKS - 1) ** 2
    np.testing.assert_allclose(ds.weight / ds.weight.sum(), expected / expected.sum(), atol=0.002)
    found = study.summary(ds)
    assert found["log_evidence"] == pytest.approx(np.log(expected.sum() / weights.sum()), abs=0.005)
    assert found["before_data"]["max_mass"][1] == pytest.approx(PEAKS[5], abs=0.002)
    assert found["pressure"]["2"] == [None] * 3
    assert found["chances"]["phase_transition"] is None
    with pytest.raises(study.StudyError, match="only stars"):
        study.eos_of(ds, 0)
    assert len(study.figures(ds)["bands"].axes) == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"observations": ["pQCD"]},
        {"observations": [{"density": 2, "pressure": [4e34, 1e34]}]},
        {"observations": [{"mass": 1.338, "moment_of_inertia": [1.3, 0.1]}]},
        {"observations": STARS, "mass_prior": "central_density"},
        {"observations": STARS, "causality": "reject"},
    ],
    ids=["pQCD", "pressure", "inertia", "central_density", "reject"],
)
def test_stars_alone__are_not_asked_for_matter(infer, folder, keys):
    with pytest.raises(study.StudyError, match="only stars"):
        infer(files=[folder], **keys)


def test_stars_alone__take_a_merger_and_a_limit(infer, folder):
    ds = infer(files=[folder], observations=["GW170817", {"max_mass_below": [2.16, 0.17]}])
    merger, limit = ds.log_likelihood.values.T
    np.testing.assert_allclose(limit, norm.logsf(PEAKS, 2.16, 0.17), atol=0.005)
    assert merger[0] > merger[-1] > -np.inf


def test_posterior__as_the_prior_gives_the_same_intervals(infer, nicer_gw, nicer_gw_store):
    first = study.summary(nicer_gw)
    again = study.summary(infer(files=[str(nicer_gw_store)], observations=[]))
    assert again["max_mass"] == pytest.approx(first["max_mass"], abs=0.002)
    assert again["radius"]["1.4"] == pytest.approx(first["radius"]["1.4"], abs=0.01)
    assert again["pressure"]["8"] == pytest.approx(first["pressure"]["8"], rel=0.01)
    assert again["chances"] == pytest.approx(first["chances"], abs=0.005)
    ends = first["max_mass_at_causal_end"]
    assert again["max_mass_at_causal_end"] == pytest.approx(ends, abs=0.005)
    assert again["warnings"] == []


def test_posterior__as_the_population_of_run_says_who_is_left_out(
    nicer_gw, nicer_gw_store, threads, tmp_path
):
    keys = {"files": [str(nicer_gw_store)], "sample": 60, "segments": 5}
    ds = study.run(out=tmp_path / "s.zarr", scheduler=threads.scheduler.address, **keys).compute()
    ends = nicer_gw.end_density.sel(draw=ds.draw.values).values
    np.testing.assert_array_equal(ds.kept, ends >= 7.4)
    left_out = study.summary(ds)["left_out"]
    assert set(left_out) == {f"draw {draw}" for draw in ds.draw.values[ends < 7.4]}
    assert left_out
    assert all(why.startswith("ends at") for why in left_out.values())
