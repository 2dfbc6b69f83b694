"""Whole curves, light stars, and the inside of a star."""

import numpy as np
import pytest

import study
from study.eos._batch import Batch
from study.eos._segments import Segments, State
from study.eos._units import G_PER_CM3, SOLAR_MASS


def test_solve_many__curves_are_within_the_stated_accuracy():
    rows = np.random.default_rng(0).uniform(1.5, 4.5, (12, 5))
    masses = np.linspace(1, 2.5, 151)
    found = study.solve_many(rows, family="polytrope", masses=masses).isel(mass=slice(0, None, 15))
    wanted = study.solve_many(
        rows, family="polytrope", masses=found.mass, engine="scipy", rtol=1e-8
    )
    clear = wanted.mass < wanted.max_mass - 0.005  # at a peak, R is ill conditioned
    assert (found.radius.isnull() == wanted.radius.isnull()).all()
    assert abs(found.radius - wanted.radius).where(clear).max() < 0.003
    for name, limit in (("moment_of_inertia", 5e-4), ("tidal_deformability", 3e-3)):
        assert abs(found[name] / wanted[name] - 1).where(clear).max() < limit


def test_solve_many__gives_a_row_the_same_stars_in_any_company():
    rows = np.random.default_rng(1).choice([1.5, 3.0, 4.0], (200, 5))  # which share many stars
    whole, part = (study.solve_many(some, family="polytrope") for some in (rows, rows[50:57]))
    np.testing.assert_allclose(whole.radius[50:57], part.radius, rtol=1e-12)


def test_solve__tides_of_a_light_star():
    found = study.solve("SLy", masses=[0.12, 0.2])["tidal_deformability"]
    tight = study.solve("SLy", masses=[0.2], engine="scipy", rtol=1e-10)["tidal_deformability"]
    assert found["0.12"] == pytest.approx(1.0129e8, rel=3e-3)
    assert found["0.2"] == pytest.approx(tight["0.2"], rel=3e-3)


def test_profile__is_schwarzschilds_at_uniform_density():
    energy, mass = 8e14 * G_PER_CM3, 1.4 * SOLAR_MASS
    pressure = energy * np.geomspace(1e-14, 2, 40)
    level = np.full(40, energy)
    eos = study.Eos("uniform", Batch.of(Segments.from_table(State(level, pressure, level))))
    found, radius = study.profile(eos, 1.4), (3 * mass / (4 * np.pi * energy)) ** (1 / 3)
    r = found.radius.values
    inner, outer = np.sqrt(1 - 2 * mass * r**2 / radius**3), np.sqrt(1 - 2 * mass / radius)
    assert r[-1] == pytest.approx(radius, rel=1e-6)
    np.testing.assert_allclose(found.mass, 1.4 * (r / radius) ** 3, atol=1e-6)
    np.testing.assert_allclose(found.g_tt, -((3 * outer - inner) ** 2) / 4, rtol=1e-6)
    np.testing.assert_allclose(found.g_rr, inner**-2, rtol=1e-6)
    share = found.pressure / found.energy_density / 2.99792458e10**2
    np.testing.assert_allclose(share, (inner - outer) / (3 * outer - inner), atol=1e-6)


def test_table__has_a_polytropes_index_and_sound_speed():
    table = study.Eos.piecewise_polytrope(1.4557e5, [2.0], top=3e15).table()
    share = table["pressure"] / table["rest_mass_density"] / 2.99792458e10**2
    np.testing.assert_allclose(table["adiabatic_index"], 2, rtol=1e-6)
    np.testing.assert_allclose(table["sound_speed_squared"], 2 * share / (1 + 2 * share), rtol=1e-6)


@pytest.mark.parametrize("family", ["sound_speed", "agnostic"])
def test_solve_many__crosses_many_segments_within_the_stated_accuracy(family):
    random = np.random.default_rng(3)
    if family == "agnostic":  # rough from step to step, and with phase transitions
        rows = np.geomspace(0.015, 30, 35).clip(0, 0.6) * random.lognormal(0, 0.5, (300, 35))
        rows = np.where(random.random(rows.shape) < 0.03, 0, rows.clip(0, 1))
    else:
        rows = random.uniform(0.1, 1, (300, 5))
    # The tight tolerance takes every segment by itself.
    found, wanted = (study.solve_many(rows, family=family, rtol=rtol) for rtol in (1e-5, 1e-9))
    clear = wanted.mass < wanted.max_mass - 0.005
    assert clear.mean() > 0.3
    np.testing.assert_allclose(found.max_mass, wanted.max_mass, rtol=0, atol=3e-4)
    assert abs(found.radius - wanted.radius).where(clear).max() < 0.003
    for name, limit in (("moment_of_inertia", 5e-4), ("tidal_deformability", 3e-3)):
        assert abs(found[name] / wanted[name] - 1).where(clear).max() < limit
