"""The one representation of matter, and the populations built from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import study
from study.eos import _catalogue, populations
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import DYN_PER_CM2, G_PER_CM3, SATURATION

near = st.floats(-1e-7, 1e-7)
gammas = st.floats(0, 6) | near.map(abs) | near.map(lambda small: 1 + small)


def first_law(pressure_at, density, first_energy):
    """Return ε at a density, from ρ = 1, by quadrature."""
    return density * (first_energy + quad(lambda x: pressure_at(x) / x**2, 1, density)[0])


@given(gammas, st.floats(1.01, 2.5))
def test_polytrope__obeys_the_first_law(gamma, end):
    row = Segments.from_pressures(np.array([1, end]), 0.1 * np.array([[1, end**gamma]]), 1.05)
    inside = np.array([[np.sqrt(end), end]])
    wanted = [first_law(lambda x: 0.1 * x**gamma, x, 1.05) for x in inside[0]]
    np.testing.assert_allclose(row.at_density(inside).energy_density[0], wanted, rtol=1e-11)


@given(st.floats(1e-9, 2), st.floats(1.01, 2.5))
def test_linear_segment__obeys_the_first_law(slope, end):
    def pressure(x):
        return 0.1 + slope * (x - 1)

    edges = np.array([1, end])
    row = Segments.from_pressures(edges, pressure(edges)[None], 1.05, 0.1 - slope)
    state = row.at_density(np.array([[np.sqrt(end)]]))
    assert state.pressure.item() == pytest.approx(pressure(np.sqrt(end)), rel=1e-9)
    assert state.energy_density.item() == pytest.approx(first_law(pressure, np.sqrt(end), 1.05))


@pytest.mark.parametrize(
    ("name", "pressure", "energy"),
    [("SLy", 3.78606e33, 2.771043e14), ("PS", 1.21522e34, 2.809479e14)],
)
def test_catalogue__has_the_reference_state_at_saturation(name, pressure, energy):
    state = Batch.of(_catalogue.table(name).segments).at_density(np.array([SATURATION]))
    assert state.pressure.item() / DYN_PER_CM2 == pytest.approx(pressure, rel=1e-4)
    assert state.energy_density.item() / G_PER_CM3 == pytest.approx(energy, rel=1e-5)


def test_catalogue__every_table_makes_stars():
    names = study.catalogue()["eos"]
    assert len(names) == 65
    for name in names:
        assert 1.3 < study.solve(name.lower())["max_mass"] < 3, name


def test_transitions__weights_add_up_to_the_papers_count():
    population = populations.get("transitions")(populations.Recipe())
    numbers = population.numbers(0, population.rows)
    assert len(np.unique(numbers)) == 917_506
    assert population.weights(numbers).sum() == population.total == 7_864_320


def test_smooth__is_causal_and_follows_its_seed():
    def speeds(seed):
        table = study.eos_of(study.dataset("smooth", seed=seed), 301).table()
        core = table["rest_mass_density"] > 2.7e14
        return (
            np.diff(table["pressure"][core]) / np.diff(table["energy_density"][core]) / 8.98755e20
        )

    assert 0 < speeds(0).min() < speeds(0).max() < 1
    np.testing.assert_array_equal(speeds(0), speeds(0))
    assert abs(speeds(0).mean() - speeds(1).mean()) > 1e-3


def test_causal_end__ignores_segments_of_no_width():
    crust = _catalogue.table("SLy").segments.below(SATURATION)
    low, ends = Batch.of(crust, 3), SATURATION * np.array([[1.7], [2.6], [4.0]])
    density = np.minimum(SATURATION * np.arange(1.0, 5.0), ends)
    squared = np.tile([0.3, 1.2, 0.5], (3, 1))
    batch = low.then(Segments.from_sound_speeds(density, squared, low.top))
    at_two = batch.core.pressure[2, 1]
    np.testing.assert_allclose(batch.causal_end(), [np.inf, at_two, at_two])
    assert np.isinf(batch.causal_end(1.1)).all()
