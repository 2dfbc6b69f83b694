"""Choices that move a posterior are told, with their size and their key."""

import re

import numpy as np
import pytest
from scipy.stats import norm
from support.posteriors import STARS, points

import study

SMOOTH = {"population": "smooth", "sample": 1500}


def told(ds, words):
    return [note for note in study.summary(ds)["warnings"] if words in note]


def numbers_in(note):
    return [float(number) for number in re.findall(r"\d+\.\d+", note)]


def test_min_mass__that_cuts_off_a_star_is_told(infer):
    light = {"observations": [{"mass": [0.77, 0.2], "radius": [10.4, 0.9]}], **SMOOTH}
    with pytest.warns(study.StudyWarning, match="min_mass"):
        (note,) = told(infer(**light), "min_mass")
    assert f"{norm.cdf(1, 0.77, 0.2):.0%}" in note
    assert not told(infer(**light, min_mass=0.3), "min_mass")


def test_mass_prior__that_lowers_the_maximum_mass_is_told(infer):
    masses = [{"mass": [mass, 0.01]} for mass in np.linspace(1.25, 1.7, 10)]
    ds = infer(observations=[STARS[0], *masses], effective_samples=1000)
    (note,) = told(ds, "mass_prior")
    max_mass = ds.max_mass.values
    heavy = np.nan_to_num(norm.cdf(max_mass, 2.08, 0.07))
    span = np.nan_to_num(max_mass - 1, nan=1).clip(0.5)
    alone, with_ten = (points(max_mass, heavy / span**power, 0.95) for power in (1, 11))
    assert (alone, with_ten) == pytest.approx([2.65, 2.32], abs=0.03)
    assert numbers_in(note) == pytest.approx([points(max_mass, heavy, 0.95), with_ten], abs=0.01)


def test_unnormalized__leaves_out_the_range_of_masses(infer):
    ds = infer(observations=[STARS[0], {"mass": [1.4, 0.01]}], mass_prior="unnormalized", **SMOOTH)
    expected = norm.cdf(ds.max_mass, 2.08, 0.07) * norm.cdf(ds.max_mass, 1.4, 0.01)
    np.testing.assert_allclose(np.exp(ds.log_weight), np.nan_to_num(expected), atol=0.003)
    assert not told(ds, "mass_prior")


def test_population__that_is_cut_at_its_causal_ends_is_told(infer, mocks):
    (note,) = told(mocks, "causality = 'none'")
    uncut = infer(population="mocks", sample=2000, observations=[], causality="none")
    medians = [study.summary(ds)["max_mass"][1] for ds in (uncut, mocks)]
    assert numbers_in(note)[-2:] == pytest.approx(medians, abs=0.011)
    assert medians[0] - medians[1] > 0.2
    assert not told(uncut, "causality")


def test_posterior__that_piles_up_at_an_edge_is_told(infer):
    ds = infer(
        segments=2,
        prior={"gamma_1": [1, 2.6], "gamma_2": [2, 4]},
        observations=[{"mass": 1.4, "radius": [13, 0.6]}],
        effective_samples=300,
    )
    assert study.summary(ds)["parameters"]["gamma_1"][1] > 2.45
    (note,) = told(ds, "prior.gamma_1")
    assert "edge at 2.6" in note


@pytest.mark.parametrize("store", ["nicer_gw", "gaussians", "agnostic", "chiral"])
def test_ordinary_posterior__has_no_warning_but_of_the_mass_prior(request, store):
    ds = request.getfixturevalue(store)
    assert told(ds, "") == told(ds, "mass_prior")


def test_top__that_sets_the_maximum_mass_is_told(infer):
    ds = infer(family="agnostic", top=5, observations=[], effective_samples=100)
    at_top = float((ds.central_density > 4.999).weighted(ds.weight).mean())
    (note,) = study.summary(ds)["warnings"]
    told = re.search(r"in (\d+)% of the posterior, M_max is not at a peak", note)
    assert int(told[1]) / 100 == pytest.approx(at_top, abs=0.06)  # some end in a transition
    assert "5.0 ρ_sat" in note
