"""The integrator in single precision."""

import numpy as np

import study
from study.stars import _lanes

ROWS = np.random.default_rng(2).uniform(1.5, 4.5, (40, 5))


def test_integrate_single__adds_little_to_the_tolerance(monkeypatch):
    single = study.solve_many(ROWS, family="polytrope")
    monkeypatch.setattr(_lanes, "integrate_single", _lanes.integrate)
    double = study.solve_many(ROWS, family="polytrope")
    assert 0 < abs(single.max_mass / double.max_mass - 1).median() < 1e-6
    np.testing.assert_allclose(single.max_mass, double.max_mass, rtol=2e-5)


def test_solve_many__repeats_in_double_precision_what_fails_in_single(monkeypatch):
    def failing(*arguments, solve=_lanes.integrate_single):
        stars = solve(*arguments)
        stars[::3] = np.nan
        return stars

    wanted = study.solve_many(ROWS, family="polytrope", rtol=1e-8)
    monkeypatch.setattr(_lanes, "integrate_single", failing)
    found = study.solve_many(ROWS, family="polytrope")
    np.testing.assert_allclose(found.max_mass, wanted.max_mass, rtol=0, atol=3e-4)
    np.testing.assert_allclose(found.radius, wanted.radius, rtol=0, atol=3e-3)
