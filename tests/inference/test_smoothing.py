"""Smoothed samples against the exact densities that they were drawn from."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import study
from study.inference import samples

PUBLISHED = os.environ.get("EOS_STUDY_OBSERVATIONS")
CHIRP = 1.186


@pytest.fixture
def density_of(tmp_path):
    def save_and_read(**columns):
        np.savez(tmp_path / "s.npz", **columns)
        return samples.read({"samples": tmp_path / "s.npz"}).density

    return save_and_read


def points(values, weights):
    known = np.isfinite(values)
    return np.quantile(
        values[known], [0.05, 0.5, 0.95], weights=weights[known], method="inverted_cdf"
    )


def nodes(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count, (high - low) / count


def tilde(q, first, second):
    return 16 / 13 * ((1 + 12 * q) * first + (q + 12) * q**4 * second) / (1 + q) ** 5


def masses(q, chirp=CHIRP):
    heavier = chirp * (1 + q) ** 0.2 / q**0.6
    return heavier, q * heavier


class Draws:
    """Stars of the default prior's EoS that reach 2 M☉."""

    def __init__(self, count):
        self.mass = np.linspace(0.8, 2.3, 61)
        rows = np.random.default_rng(0).uniform(0, 6, (count, 5))
        stars = study.solve_many(rows, family="polytrope", masses=self.mass)
        heavy = stars.max_mass.values > 2
        self.radii = stars.radius.values[heavy]
        self.log_tides = np.log(stars.tidal_deformability.values[heavy])

    def _at(self, values, mass):
        place = np.interp(mass, self.mass, np.arange(len(self.mass)), np.nan, np.nan)
        below = np.minimum(np.nan_to_num(place).astype(int), len(self.mass) - 2)
        return values[:, below] + (place - below) * (values[:, below + 1] - values[:, below])

    def radius(self, mass):
        return self._at(self.radii, mass)

    def tide(self, mass):
        return np.exp(self._at(self.log_tides, mass))

    def likelihood(self, density):
        if isinstance(density, samples.StarDensity):
            mass, step = nodes(*density.mass_range, density.nodes)
            return step * density.at(mass, self.radius(mass)).sum(axis=1)
        tides = map(self.tide, masses(density.q, density.chirp_mass))
        return density.step * density.at(density.q, *tides).sum(axis=1)


@pytest.fixture(scope="module")
def draws():
    return Draws(4000)


@pytest.mark.parametrize("given", ["both", "tilde"])
@pytest.mark.parametrize(("error", "tilt"), [(15, 0), (5, 400), (150, 0)])
def test_merger__gives_the_posterior_of_its_exact_likelihood(density_of, draws, given, error, tilt):
    def exact(q, first, second):
        return np.exp(-0.5 * ((tilde(q, first, second) - 400 - tilt * (q - 0.85)) / error) ** 2)

    random = np.random.default_rng(1)
    q, first, second = random.uniform([[0.7], [0], [0]], [[1], [1500], [3500]], (3, 1_000_000))
    if given == "tilde":  # whose own prior must be flat
        first = second = first / 1.5 / tilde(q, 1, 1)
    kept = np.flatnonzero(random.random(len(q)) < exact(q, first, second))[:20_000]
    q, first, second = q[kept], first[kept], second[kept]
    tides = {"lambda_1": first, "lambda_2": second}
    if given == "tilde":
        tides = {"lambda_tilde": tilde(q, first, second)}
    density = density_of(chirp_mass_source=0 * q + CHIRP, q=q, **tides)

    fine = nodes(0.7, 1, 200)[0]
    expected = np.nansum(exact(fine, *map(draws.tide, masses(fine))), axis=1)
    tide = draws.tide(np.array([1.4]))[:, 0]
    found = points(tide, draws.likelihood(density))
    assert found == pytest.approx(points(tide, expected), abs=max(3, 0.1 * error))


def test_merger__loses_nothing_at_its_edges(density_of):
    q, first, second = np.random.default_rng(2).uniform([[0.6], [0], [0]], 1, (3, 200_000))
    density = density_of(mc_source=0 * q + CHIRP, q=q, lambda_1=1e3 * first, lambda_2=1e3 * second)
    corners = np.array([[0, 500], [500, 0], [60, 60], [400, 400]]).T[..., None]
    heights = density.at(density.q, *corners) * 0.4 * 1e6
    assert heights[:, -4:].mean(axis=1) == pytest.approx(1, abs=0.12)
    assert heights[:, -1].mean() == pytest.approx(1, abs=0.12)
    assert not density.at(density.q, np.array([[np.nan], [-50], [1e5]]), 300.0).any()
    lighter = masses(q)[1]
    assert density.share_below(1.2) == pytest.approx((lighter < 1.2).mean(), abs=0.01)


def test_black_hole__leaves_the_density_of_one_tide(density_of):
    random = np.random.default_rng(3)
    q, tide = random.normal(0.25, 0.02, 30_000), np.abs(random.normal(0, 800, 30_000))
    density = density_of(mc_source=0 * q + 2.4, q=q, lambda_2=tide)
    at = np.array([0, 400, 1200])
    found = density.step * density.at(density.q, 0.0, at[:, None]).sum(axis=1)
    assert found == pytest.approx(2 * norm.pdf(at, 0, 800), rel=0.06)


# Each maps two standard normal numbers to (M, R), and has the density that follows from that.
def _gaussian(correlation):
    tight = np.sqrt(1 - correlation**2)
    return (
        lambda x, y: (1.4 + 0.1 * x, 12 + 0.8 * (correlation * x + tight * y)),
        lambda m, r: (
            norm.pdf(m, 1.4, 0.1) * norm.pdf(r, 12 + 8 * correlation * (m - 1.4), 0.8 * tight)
        ),
    )


STARS = {
    "round": _gaussian(0),
    "correlation 0.99": _gaussian(0.99),
    "correlation -0.999": _gaussian(-0.999),
    "curved in mass": (
        lambda x, y: (1.4 + 0.1 * x, 12 + 0.5 * x - 0.2 * x**2 + 0.04 * y),
        lambda m, r: norm.pdf(m, 1.4, 0.1) * norm.pdf(r, 12 + (m - 1.4) * (33 - 20 * m), 0.04),
    ),
    "curved in radius": (
        lambda x, y: (1.3 + 0.04 * x**2 + 0.005 * y, 12 + 0.7 * x),
        lambda m, r: norm.pdf(r, 12, 0.7) * norm.pdf(m, 1.3 + 0.04 * ((r - 12) / 0.7) ** 2, 0.005),
    ),
    "two modes": (
        lambda x, y: (1.4 + 0.1 * x, 12 + 0.1 * y + (-1) ** np.arange(len(y))),
        lambda m, r: norm.pdf(m, 1.4, 0.1) * (norm.pdf(r, 11, 0.1) + norm.pdf(r, 13, 0.1)) / 2,
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", STARS)
def test_star__has_its_exact_density(density_of, draws, kind):
    draw, exact = STARS[kind]
    mass, radius = draw(*np.random.default_rng(4).normal(size=(2, 40_000)))
    density = density_of(mass=mass, radius=radius)
    # A density that is twice as thick as it should be has about 0.7 here.
    ratio = density.at(mass, radius) / exact(mass, radius)
    assert np.quantile(ratio, [0.25, 0.75]) == pytest.approx(1, abs=0.12)

    fine, step = nodes(0.85, 2, 600)
    expected = step * np.nansum(exact(fine, draws.radius(fine)), axis=1)
    found, middle = draws.likelihood(density), draws.radius(np.array([1.4]))[:, 0]
    assert found.sum() == pytest.approx(expected.sum(), rel=0.02)
    assert points(middle, found) == pytest.approx(points(middle, expected), abs=0.04)
    # A curve that happens to run along a thin ridge gets more.
    assert 0.2 < density.ceiling / expected.max() < 2.5
    assert density.share_below(1.35) == pytest.approx((mass < 1.35).mean(), abs=0.01)


@pytest.mark.parametrize("correlation", [0, 0.99])
def test_outline__is_the_ellipse_that_holds_68_percent(density_of, correlation):
    draw, exact = _gaussian(correlation)
    mass, radius = draw(*np.random.default_rng(5).normal(size=(2, 100_000)))
    (line,) = density_of(mass=mass, radius=radius).outline()
    assert len(line) < 400
    assert line[0] == pytest.approx(line[-1])
    assert exact(line[:, 1], line[:, 0]) / exact(1.4, 12) == pytest.approx(0.32, abs=0.06)


@pytest.mark.parametrize("name", samples.credits())
def test_built_in__is_normalised_and_small(name):
    found = samples.built_in(name.swapcase())
    assert found.name == name
    assert len(pickle.dumps(found)) < 250_000
    density = pickle.loads(pickle.dumps(found.density))
    if isinstance(density, samples.StarDensity):
        (mass, across), (radius, along) = nodes(*density.mass_range, 100), nodes(5, 20, 300)
        total = density.at(mass[:, None], radius).sum() * across * along
    else:
        tide, step = nodes(0, 6000, 300)
        total = density.at(density.q, *np.ix_(tide, tide, [0])[:2]).sum() * density.step * step**2
    assert total == pytest.approx(1, abs=0.01)


def test_built_in__names_the_nearest():
    with pytest.raises(study.StudyError, match="GW170817"):
        samples.built_in("GW17081")


@pytest.mark.skipif(not PUBLISHED, reason="EOS_STUDY_OBSERVATIONS names no folder of samples")
@pytest.mark.parametrize("name", samples.credits())
def test_built_in__has_the_likelihood_of_its_samples(draws, name):
    path = next(Path(PUBLISHED).glob(f"{name}.*"))
    built_in, read = samples.built_in(name).density, samples.read({"samples": path}).density
    radius = draws.radius(np.array([1.4]))[:, 0]
    found, expected = draws.likelihood(built_in), draws.likelihood(read)
    # A common factor moves no posterior, and this one moves ln Z by at most 0.15.
    assert found.sum() == pytest.approx(expected.sum(), rel=0.15)
    assert points(radius, found) == pytest.approx(points(radius, expected), abs=0.05)
