"""Both engines against stars that are known in closed form. Lengths are in km, with G = c = 1."""

import numpy as np
import pytest
from support import ENGINES

from study.eos._batch import Batch
from study.eos._polytropes import from_vacuum
from study.eos._segments import Segments, State
from study.eos._units import INERTIA
from study.stars import _engine, _surface
from study.stars._baryons import baryon_mass
from study.stars._pieces import lay_out

TIGHTEST = _engine.TIGHTEST_RTOL
DENSITY = 7e-4
each_engine = pytest.mark.parametrize("engine", ENGINES)


def table(pressure, energy):
    return Segments.from_table(State(energy, pressure, energy))


def stars(segments, central_pressure, engine, rtol=TIGHTEST):
    log_p = np.log(np.atleast_1d(central_pressure))
    pieces = lay_out(Batch.of(segments))
    return _engine.load(engine).integrate(pieces, np.zeros(len(log_p), np.int64), log_p, rtol).T


def uniform(compactness):
    """Return the matter, central pressure and radius of Schwarzschild's interior solution."""
    root = np.sqrt(1 - 2 * compactness)
    pressure = np.geomspace(1e-19, 10, 47) * DENSITY
    return (
        table(pressure, np.full(47, DENSITY)),
        DENSITY * (1 - root) / (3 * root - 1),
        np.sqrt(3 * compactness / (4 * np.pi * DENSITY)),
    )


@each_engine
def test_integrate__uniform_density(engine):
    compactness = np.array([0.01, 0.1, 0.25, 0.4])
    matter, pressure, radius = uniform(compactness)
    found = stars(matter, pressure, engine)
    np.testing.assert_allclose(found[:2], [compactness * radius, radius], rtol=1e-7)


def test_baryon_mass__uniform_density():
    compactness = np.array([0.05, 0.3])
    matter, pressure, radius = uniform(compactness)
    angle = np.arcsin(np.sqrt(2 * compactness))
    volume = 2 * np.pi * (radius / np.sin(angle)) ** 3 * (angle - np.sin(2 * angle) / 2)
    found = baryon_mass(Batch.of(matter), np.log(pressure), _engine.load("compiled"), 1e-9)
    np.testing.assert_allclose(found, DENSITY * volume, rtol=1e-7)


@each_engine
def test_integrate__buchdahl(engine):
    scale, compactness = 3e-5, np.array([0.03, 0.1, 0.16])
    pressure = scale * np.geomspace(1e-11, 1, 30_000) ** 2
    matter = table(pressure, 12 * np.sqrt(scale * pressure) - 5 * pressure)
    radius = (1 - compactness) * np.sqrt(np.pi / (288 * scale * (1 - 2 * compactness)))
    found = stars(matter, 36 * scale * compactness**2, engine)
    np.testing.assert_allclose(found[:2], [compactness * radius, radius], rtol=1e-7)


@each_engine
@pytest.mark.parametrize("c", [0.1, 0.25])
def test_integrate__tolman_vii(engine, c):
    radius, depth = 11.0, np.geomspace(1e-9, 1, 60_000)  # 1 − r²/R²
    x = 1 - depth
    flat = 1 - c * x * (5 - 3 * x)
    energy = 15 * c / (8 * np.pi * radius**2) * depth
    # With g_tt = (1 − 5C/3) cos² φ, P is the integral of (ε + P) dh, and h = −ln √g_tt + const.
    w = np.log(x - 5 / 6 + np.sqrt(flat / (3 * c)))
    phi = (np.log(1 / 6 + np.sqrt((1 - 2 * c) / (3 * c))) - w) / 2
    phi += np.arctan(np.sqrt(c / (3 * (1 - 2 * c))))
    pressure = (np.sqrt(3 * c * flat) * np.tan(phi) - c / 2 * (5 - 3 * x)) / (4 * np.pi * radius**2)
    # The closed form cancels at the surface, where P goes as the depth squared.
    at = np.searchsorted(depth, 1e-4)
    pressure[:at] = pressure[at] * (depth[:at] / depth[at]) ** 2
    found = stars(table(pressure, energy), pressure[-1], engine)
    np.testing.assert_allclose(found[:2, 0], [c * radius, radius], rtol=1e-7)


def newtonian_limit(found):
    """Return I/MR² and k₂ of three light stars, extrapolated to no compactness."""
    mass, radius, w, y = found
    inertia = _surface.moment_of_inertia(radius, w) * INERTIA / (mass * radius**2)
    values = np.column_stack([inertia, _surface.love_number(mass / radius, y)])
    return np.polynomial.polynomial.polyfit(mass / radius, values, 2)[0]


@each_engine
def test_integrate__newtonian_polytrope(engine):
    density = np.array([1e-6, 2e-6, 3e-6])
    found = stars(from_vacuum(100.0, [2.0], [1e-3]), 100 * density**2, engine)
    exact = [2 / 3 - 4 / np.pi**2, (15 - np.pi**2) / (2 * np.pi**2)]
    np.testing.assert_allclose(newtonian_limit(found), exact, rtol=1e-7)


@each_engine
def test_integrate__surface_term_of_an_incompressible_star(engine):
    matter, pressure, _ = uniform(np.array([2e-4, 4e-4, 6e-4]))
    found = newtonian_limit(stars(matter, pressure, engine))
    np.testing.assert_allclose(found, [0.4, 0.75], rtol=1e-7)


@each_engine
def test_integrate__error_falls_with_the_tolerance(engine):
    compactness = np.linspace(0.05, 0.35, 16)
    matter, pressure, radius = uniform(compactness)
    tolerances = np.array([1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
    errors = [np.abs(stars(matter, pressure, engine, t)[1] / radius - 1).max() for t in tolerances]
    assert (errors < 5 * tolerances).all()
    assert 0.6 < np.polyfit(np.log(tolerances), np.log(errors), 1)[0] < 1.4


@each_engine
def test_integrate__a_star_does_not_depend_on_its_neighbours(engine):
    matter, pressure, radius = uniform(np.append(0.42, np.full(3000, 0.01)))
    assert stars(matter, pressure, engine, 1e-6)[1, 0] == pytest.approx(radius[0], rel=5e-6)


def test_love_number__series_meets_the_closed_form():
    edge = _surface._SERIES_BELOW * np.array([1 - 1e-12, 1 + 1e-12])
    below, above = _surface.love_number(edge, np.array([0.7, 0.7]))
    assert below == pytest.approx(above, rel=1e-8)
