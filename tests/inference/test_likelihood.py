"""The likelihood of single EoS, against plain quadrature along their sequences."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support.posteriors import STARS, Sequence, merger_masses, points

import study

SAMPLES = os.environ.get("EOS_STUDY_OBSERVATIONS", "")
TWINS = [4.62, 0.073, 4.144, 2.05, 3.552]  # of free_polytrope: two stars of 1.9 M☉
MASS_PRIORS = ["uniform", "unnormalized", "central_density"]
PLAIN = [3, 3, 3, 2.5, 2.5]


def of_twins(observation, **settings):
    names = study.Eos.from_parameters("free_polytrope", TWINS).parameters
    inference = study.Inference(
        family="free_polytrope",
        segments=3,
        prior=dict(names) | {"gamma_1": [4.6, 4.7]},
        observations=[observation],
        **{"causality": "none"} | settings,
    )
    return inference.log_likelihood(TWINS[:1])


@pytest.fixture(scope="module")
def twins():
    return Sequence(study.Eos.from_parameters("free_polytrope", TWINS))


@pytest.fixture(scope="module")
def plain():
    return Sequence(study.Eos.from_parameters("polytrope", PLAIN))


def test_second_branch__is_seen(twins):
    assert np.exp(twins.at("radius", 1.9)) == pytest.approx([13.88, 12.18], abs=0.01)
    eos = study.Eos.from_parameters("free_polytrope", TWINS)
    ended = Sequence(eos, study.solve(eos, causality="end")["max_mass"])
    expected = ended.log_average(lambda m, r: norm.pdf(m, 1.9, 0.02) * norm.pdf(r, 12.18, 0.1))
    star = {"mass": [1.9, 0.02], "radius": [12.18, 0.1]}
    assert of_twins(star, causality="end") == pytest.approx(expected, abs=0.01)
    # With a precise mass the branch's slope does not count: half of the peak, over M_max − 1.
    star["mass"] = [1.9, 0.001]
    assert of_twins(star, causality="end") == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("mass_prior", MASS_PRIORS)
@pytest.mark.parametrize("radius", [(12.18, 0.1), (13.88, 0.1), (13, 1)], ids=str)
def test_star__is_averaged_over_every_branch(twins, radius, mass_prior):
    expected = twins.log_average(
        lambda m, r: norm.pdf(m, 1.9, 0.02) * norm.pdf(r, *radius), mass_prior
    )
    found = of_twins({"mass": [1.9, 0.02], "radius": radius}, mass_prior=mass_prior)
    # The sequence has only a few stars in the soft segment, which holds much of ln ε_c.
    assert found == pytest.approx(expected, abs=0.1 if mass_prior == "central_density" else 0.02)


@pytest.mark.parametrize("name", ["radius", "moment_of_inertia", "tidal_deformability"])
def test_exact_mass__shares_equally_among_its_stars(twins, name):
    both = np.exp(twins.at(name, 1.9))
    for value in both:
        expected = np.log(norm.pdf(both, value, 0.1 * value).mean())
        found = of_twins({"mass": 1.9, name: [value, 0.1 * value]})
        assert found == pytest.approx(expected, abs=0.01)
    assert of_twins({"mass": twins.max_mass + 0.01, name: [both[0], both[0]]}) == -np.inf


@pytest.mark.parametrize(
    ("pair", "mass_prior"),
    [
        ((0, 0), "uniform"),
        ((1, 0), "uniform"),
        ((1, 1), "uniform"),
        pytest.param(
            (0, 0),
            "central_density",
            marks=pytest.mark.xfail(reason="a cell in q whose middle is past a peak counts as 0"),
        ),
        ((1, 0), "central_density"),
        ((1, 1), "central_density"),
    ],
    ids=str,
)
def test_merger__takes_every_pair_of_branches(twins, tmp_path, pair, mass_prior):
    """The samples are Gaussian in both tides, about those of one pair, and flat in q."""
    chirp, generator, size = 1.88 / 2**0.2, np.random.default_rng(0), 40_000
    tides = np.exp(twins.at("tidal_deformability", 1.88))[list(pair)]
    q = generator.uniform(0.9, 1, size)
    np.savez(
        tmp_path / "merger.npz",
        **dict(zip(("mass_1_source", "mass_2_source"), merger_masses(q, chirp), strict=True)),
        lambda_1=generator.normal(tides[0], 0.2 * tides[0], size).clip(0),
        lambda_2=generator.normal(tides[1], 0.2 * tides[1], size).clip(0),
    )
    q = np.linspace(0.9, 1, 4001)
    first, second = (
        np.nansum(
            twins.prior(mass_prior, mass)
            * norm.pdf(np.exp(twins.at("tidal_deformability", mass)), tide, 0.2 * tide),
            axis=0,
        )
        for mass, tide in zip(merger_masses(q, chirp), tides, strict=True)
    )
    found = of_twins({"samples": str(tmp_path / "merger.npz")}, mass_prior=mass_prior)
    assert found == pytest.approx(np.log((first * second).mean()), abs=0.25)


def test_mass__keeps_its_slope_far_past_the_maximum():
    max_mass = study.solve_many([PLAIN], family="polytrope", causality="end").max_mass.item()
    for mass in (2.1, 2.3, 3.0):
        found = study.Inference(observations=[{"mass": [mass, 0.02]}]).log_likelihood(PLAIN)
        expected = norm.logcdf(max_mass, mass, 0.02) - np.log(max_mass - 1)
        assert found == pytest.approx(expected, rel=0.01)
        assert mass != 2.3 or found == pytest.approx(-168, abs=2)


def test_central_density__is_not_moved_by_a_soft_segment():
    inference = study.Inference(observations=[{"mass": [1.4, 0.05]}], mass_prior="central_density")
    found = inference.log_likelihood([[4, 4, 0.31, 3, 2], [4, 4, 0.35, 3, 2]])
    assert found == pytest.approx([-1.456, -1.456], abs=0.015)


@pytest.mark.parametrize("mass_prior", MASS_PRIORS)
def test_mass_prior__integrates_to_one(mass_prior):
    """Gaussians on a grid add up to a constant, so their likelihoods add up to the integral."""
    chosen = [PLAIN, [4, 4, 0.31, 3, 2], [4, 3.5, 0, 4, 3], [3, 0, 0, 5, 4], [5.5, 0.1, 4, 3, 2]]
    rows = np.vstack([chosen, np.random.default_rng(0).uniform(0, 6, (300, 5))])
    rows[-100:, 1], rows[-50:, 2] = 0, 0
    max_mass = study.solve_many(rows, family="polytrope", causality="end").max_mass.values
    rows, max_mass = rows[max_mass > 1.02], max_mass[max_mass > 1.02]
    step = 0.25
    total = step * sum(
        np.exp(
            study.Inference(
                observations=[{"mass": [mass, 0.2]}], mass_prior=mass_prior
            ).log_likelihood(rows)
        )
        for mass in np.arange(0.1, max_mass.max() + 1, step)
    )
    assert len(rows) > 200
    expected = max_mass - 1 if mass_prior == "unnormalized" else 1
    # Where much of ln ε_c lies at one mass, that mass is known only to a cell of the quadrature.
    np.testing.assert_allclose(total, expected, atol=0.015)
    assert np.quantile(np.abs(total - expected), 0.95) < 0.002


def _scores(values, mode, below, above):
    return (values - mode) / np.where(values < mode, below, above)


@pytest.mark.parametrize("correlation", [0, 0.7, -0.95])
def test_split_errors__are_half_gaussians_of_one_height(plain, correlation):
    mass, radius = [1.4, 0.03, 0.12], [12.39, 0.98, 0.4]

    def shape(m, r):
        x, y = _scores(m, *mass), _scores(r, *radius)
        return np.exp(-0.5 * (x**2 - 2 * correlation * x * y + y**2) / (1 - correlation**2))

    m, r = np.linspace(1, 2.4, 1401), np.linspace(5, 16, 1101)
    area = np.trapezoid(np.trapezoid(shape(m[:, None], r), r), m)
    star = {"mass": mass, "radius": radius, "correlation": correlation}
    found = study.Inference(observations=[star], causality="none").log_likelihood(PLAIN)
    assert found == pytest.approx(plain.log_average(shape) - np.log(area), abs=0.01)


@pytest.mark.parametrize("mode", [10.5, 13])
def test_split_errors__hold_at_an_exact_mass(plain, mode):
    score = _scores(np.exp(plain.at("radius", 1.4)[0]), mode, 0.98, 0.4)
    inference = study.Inference(observations=[{"mass": 1.4, "radius": [mode, 0.98, 0.4]}])
    expected = np.log(norm.pdf(score) * 2 / (0.98 + 0.4))
    assert inference.log_likelihood(PLAIN) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("given_as", ["numbers", "samples"])
@pytest.mark.parametrize("correlation", [0.99, -0.99])
def test_tight_correlation__is_not_blurred(plain, tmp_path, correlation, given_as):
    radius = np.exp(plain.at("radius", 1.4)[0]) + 0.3
    star = {"mass": [1.4, 0.08], "radius": [radius, 0.5], "correlation": correlation}
    width = np.sqrt(1 - correlation**2)
    if given_as == "samples":
        x, y = np.random.default_rng(0).standard_normal((2, 30_000))
        np.savez(
            tmp_path / "star.npz",
            mass=1.4 + 0.08 * x,
            radius=radius + 0.5 * (correlation * x + width * y),
        )
        star = {"samples": str(tmp_path / "star.npz")}
    expected = plain.log_average(
        lambda m, r: (
            norm.pdf(m, 1.4, 0.08)
            * norm.pdf(r, radius + 0.5 * correlation * (m - 1.4) / 0.08, 0.5 * width)
        )
    )
    found = study.Inference(observations=[star], causality="none").log_likelihood(PLAIN)
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    "pair", [["J0030-riley2019", "J0030-vinciguerra2024"], ["J0740-salmi2024", STARS[0]]]
)
def test_inference__warns_of_a_source_that_counts_twice(pair):
    with pytest.warns(study.StudyWarning, match="counts twice"):
        study.Inference(observations=pair)


@pytest.mark.skipif(not SAMPLES, reason="EOS_STUDY_OBSERVATIONS names no folder of samples")
@pytest.mark.parametrize("name", study.catalogue()["observations"])
def test_built_in__gives_the_posterior_of_its_samples(name):
    rows = np.random.default_rng(0).uniform(0, 6, (6000, 5))
    radius = study.solve_many(rows, family="polytrope", masses=[1.4]).radius[:, 0]
    found = [
        points(radius, np.exp(study.Inference(observations=[entry]).log_likelihood(rows)))
        for entry in ({"name": name}, {"samples": str(next(Path(SAMPLES).glob(f"{name}.*")))})
    ]
    np.testing.assert_allclose(*found, atol=0.05)
