"""The family `agnostic`, its prior and its population, held to an independent solver's values."""

import numpy as np
import pytest

import study
from study.eos import families, populations
from study.eos._eos import batch_of
from study.eos._model import model, twins_of
from study.eos._units import SATURATION

FAMILY = families.get("agnostic")
EDGES = np.array(FAMILY.own_densities) * SATURATION
RISING = np.minimum(0.012 * 1.25 ** np.arange(35), 0.8)
PLATEAU = np.where(np.isin(np.arange(1, 36), [18, 19, 20]), 0, RISING)


def draws(size):
    return FAMILY.own_prior.transform(np.random.default_rng(1).random((size, 43)))


@pytest.mark.parametrize(
    ("values", "max_mass", "radii"),
    [(RISING, 2.4090, [12.478, 12.426]), (PLATEAU, 2.0754, [12.478, 11.440])],
)
def test_member__has_the_reference_stars(values, max_mass, radii):
    found = study.solve(study.Eos.from_parameters("agnostic", values), masses=[1.4, 1.8])
    assert found["max_mass"] == pytest.approx(max_mass, abs=5e-4)
    assert list(found["radius"].values()) == pytest.approx(radii, abs=0.003)
    assert found["tidal_deformability"]["1.4"] == pytest.approx(468.8, rel=2e-3)


def test_prior__has_the_reference_statistics():
    values = draws(16384)
    assert (values == 0).any(axis=1).mean() == pytest.approx(0.3, abs=0.012)
    stars = study.solve_many(values, family="agnostic", masses=[1.4])
    heavy = stars.sel(eos=stars.max_mass >= 1.9)
    assert heavy.sizes["eos"] / len(values) == pytest.approx(0.661, abs=0.012)
    points = [0.05, 0.5, 0.95]
    assert np.quantile(heavy.max_mass, points) == pytest.approx([1.958, 2.47, 3.51], rel=0.012)
    assert np.nanquantile(heavy.radius, points) == pytest.approx([10.83, 13.76, 16.6], rel=0.01)


def test_prior__is_matter_at_the_corners_of_its_cube():
    corners = np.random.default_rng(0).integers(0, 2, (200, 43)).astype(float)
    corners[:2] = [[0], [1]]
    batch, valid = model(FAMILY, 35).build(FAMILY.own_prior.transform(corners))
    assert valid.all() and np.isfinite(batch.core.edges).all()


def test_prior__orders_its_process_from_low_density_up():
    unit = np.full((2, 43), 0.5)
    unit[1, FAMILY.own_prior.names.index("process_20")] = 0.9
    before, after = FAMILY.own_prior.transform(unit)
    assert after[:19] == pytest.approx(before[:19], rel=1e-12) and after[19] > before[19]


def test_chiral__takes_the_place_of_the_steps_that_it_covers():
    rows = np.tile([*RISING, 0.3], (3, 1))
    rows[1, :11], rows[2, 11] = 0.9, 0.9
    chosen = model(FAMILY, 35, "chiral")
    core = chosen.build(rows).batch.core
    assert chosen.low_density_end / SATURATION == pytest.approx(1.4889, abs=1e-4)
    assert core.rest_mass_density[0, 2:] == pytest.approx([chosen.low_density_end, *EDGES[12:]])
    assert (core.pressure[1] == core.pressure[0]).all() and core.pressure[2, 3] > core.pressure[
        0, 3
    ]


def test_twins__of_draws_are_the_draws():
    values = draws(200)
    twins = twins_of(model(FAMILY, 35).build(values).batch, FAMILY, EDGES)
    assert twins.values == pytest.approx(values, abs=1e-9)
    assert ((twins.values == 0) == (values == 0)).all()


def test_twin__of_a_short_eos_ends_with_it_and_keeps_its_last_value():
    short = study.Eos.from_parameters("polytrope", [3.0], densities=[1, 3], top=3.1)
    twins = twins_of(batch_of(short), FAMILY, EDGES)
    assert twins.batch.top.rest_mass_density / SATURATION == pytest.approx(3.1)
    assert (twins.values[0, 18:] == twins.values[0, 17]).all()  # step 18 ends at 2.97 ρ_sat
    own = batch_of(short).at_density(EDGES[:19]).pressure
    assert twins.batch.at_density(EDGES[:19]).pressure == pytest.approx(own, rel=1e-9)


def test_twin__of_acausal_matter_is_luminal():
    twins = twins_of(batch_of(study.Eos.from_parameters("polytrope", [4.0])), FAMILY, EDGES)
    assert twins.valid[0] and twins.values[0, -1] == 1


def test_model__gives_twins_on_the_middle_of_the_chiral_band():
    chosen = model(FAMILY, 35, "chiral")
    twins = chosen.twins(chosen.build(np.array([[*PLATEAU, 0.5]])).batch)
    assert twins.values[0, 11:] == pytest.approx([*PLATEAU[11:], 0.5], abs=1e-9)


@pytest.mark.parametrize(
    ("family", "settings", "message"),
    [
        ("agnostic", {"densities": np.geomspace(1, 7.4, 36)}, "its own 36 densities"),
        ("recommended", {"densities": [1, 2, 3, 4, 5, 6]}, "its own 6 densities"),
        ("recommended", {"low_density": "chiral"}, "such as fitted_polytrope"),
    ],
)
def test_own_densities__are_not_overruled(family, settings, message):
    rule = families.get(family)
    with pytest.raises(study.StudyError, match=message):
        model(rule, rule.fixed_count, **settings)


def test_population__draws_depend_only_on_seed_and_number():
    def pressures(numbers, **settings):
        population = populations.get("agnostic")(populations.Recipe(), **settings)
        ((_, batch),) = population.batches(np.array(numbers))
        flat = (np.diff(batch.core.pressure) == 0).any(axis=1)
        assert (population.labels(np.array(numbers))["has_transition"] == flat).all()
        return batch.core.pressure

    assert (pressures(range(600))[[3, 599]] == pressures([3, 599], sample=10**6)).all()
    assert (pressures([3]) != pressures([3], seed=1))[0, 1:].all()


def test_population__has_as_many_draws_as_are_asked_for():
    kind, recipe = populations.get("agnostic"), populations.Recipe(size=50)
    assert kind(recipe).numbers(0, 99).tolist() == list(range(50))
    assert kind(recipe, sample=70).numbers(0, 99).tolist() == list(range(70))
