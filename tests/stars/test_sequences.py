"""All stable branches of many EoS at once, and EoS that have none."""

import numpy as np
import pytest

import study
from study.eos._batch import Batch
from study.eos._eos import as_eos, batch_of
from study.eos._model import model_for
from study.eos._units import SOLAR_MASS
from study.stars import _engine, _sequence, _surface
from study.stars._observables import observe
from study.stars._pieces import lay_out
from study.stars._sequences import SolvedSequences
from study.stars._status import Status


def with_transitions(size, seed):
    """Return EoS around one that has two stars of 1.9 M☉; every other one has a density jump."""
    low, high = [4.2, 0, 3.5, 1.7, 3.2], [5, 0.4, 6, 2.4, 3.9]
    rows = np.random.default_rng(seed).uniform(low, high, (size, 5))
    rows[::2, 1] = 0
    batch, valid = model_for("free_polytrope", 5, None).build(rows)
    assert valid.all()
    return batch


def test_sequences__hold_both_stars_of_one_mass():
    batch = batch_of(study.Eos.from_parameters("free_polytrope", [4.62, 0.073, 4.144, 2.05, 3.552]))
    found = SolvedSequences(batch, batch.top.pressure, 1.0, 1e-4)
    assert found.branches.row.tolist() == [0, 0]
    stars = found.on_branches([0, 1, 1], np.array([1.9, 0.9, 5.0]))
    np.testing.assert_allclose(stars.radius[:, 0], [13.88, 12.18, 12.18], atol=0.015)
    assert np.isnan(stars.radius[:, 1:]).all()
    assert found.at(np.array([1.9])).radius[0, 0] == stars.radius[0, 0]
    assert found.status[0] == Status.SEVERAL_PEAKS


def test_sequences__have_the_branches_of_a_dense_trace():
    batch, engine = with_transitions(60, 0), _engine.load("compiled")
    found = SolvedSequences(batch, batch.top.pressure, 1.0, 1e-5)
    assert (np.bincount(found.branches.row) > 1).sum() > 5
    for row in range(len(batch)):
        traced = _sequence.trace(batch.take([row]), engine, 1e-8)
        wanted = [traced.stars[traced.branch == n + 1] for n in range(traced.branch.max())]
        wanted = [stars for stars in wanted if stars[-1, 0] > SOLAR_MASS]
        which = np.flatnonzero(found.branches.row == row)
        assert len(which) == len(wanted)
        for index, stars in zip(which, wanted, strict=True):
            mass = stars[:, 0] / SOLAR_MASS
            assert found.branches.lightest[index] == pytest.approx(max(mass[0], 1), abs=3e-4)
            assert found.branches.heaviest[index] == pytest.approx(mass[-1], abs=3e-4)
            clear = (mass > max(mass[0] + 0.005, 1)) & (mass < mass[-1] - 0.005)
            read, true = found.on_branches([index], mass[clear]), _surface.observed(stars[clear])
            np.testing.assert_allclose(read.radius[0], true["radius"], atol=0.005)
            np.testing.assert_allclose(
                read.tidal_deformability[0], true["tidal_deformability"], rtol=5e-3
            )


def test_sequences__give_a_branchs_ends_despite_rounding():
    batch = with_transitions(100, 1)
    found = SolvedSequences(batch, batch.top.pressure, 1.0, 1e-4)
    row, lightest, heaviest = found.branches
    ends = np.column_stack([heaviest * (1 + 1e-15), lightest * (1 - 1e-15)])
    log_p = found.on_branches(np.arange(len(row)), ends).log_p
    assert (log_p[:, 0] > log_p[:, 1]).all()
    top = heaviest == found.max_mass[row]
    np.testing.assert_allclose(np.exp(log_p[top, 0]), found.peak_pressure[row[top]], rtol=1e-12)


def test_ended_at__leaves_causal_matter_and_its_stars():
    batch = with_transitions(100, 2)
    end = batch.causal_end()
    cut = batch.ended_at(end)
    np.testing.assert_allclose(cut.top.pressure, np.minimum(end, batch.top.pressure), rtol=1e-9)
    assert np.isinf(cut.causal_end()).all()
    np.testing.assert_allclose(cut.causal_end(0.9), batch.causal_end(0.9), rtol=1e-9)
    wanted = SolvedSequences(batch, cut.top.pressure, 1.0, 1e-5).max_mass
    np.testing.assert_allclose(observe(cut).max_mass, wanted, atol=3e-4)


def test_ended_at__cuts_a_table_at_its_own_stars():
    table = batch_of(as_eos("AP4"))
    centres = observe(table, [1.4, 1.8]).central_pressure[0]
    assert observe(table.ended_at(centres[:1])).max_mass[0] == pytest.approx(1.4, abs=3e-4)
    copies = Batch.of(table.crust, 3).ended_at(np.append(centres, np.inf))
    wanted = [1.4, 1.8, observe(table).max_mass[0]]
    np.testing.assert_allclose(observe(copies).max_mass, wanted, atol=3e-4)
    np.testing.assert_allclose(copies.causal_end(), [np.inf, np.inf, table.causal_end()[0]])


def test_observe__finds_neutron_stars_past_the_loops_of_white_dwarfs():
    # So soft about ρ_sat that the lowest central pressures give stars of thousands of km.
    random = np.random.default_rng(0)
    rows = np.geomspace(1e-3, 3, 35).clip(0, 0.9) * random.lognormal(0, 0.7, (200, 35))
    rows[:, :12] = random.lognormal(-7.5, 1, (200, 12))
    batch = model_for("agnostic", 35, None).build(rows.clip(0, 1)).batch
    log_p = np.log(batch.lowest_pressure())
    first = _engine.load("compiled").integrate(lay_out(batch), np.arange(200), log_p, 1e-5)
    assert (first[:, 1] > 1000).mean() > 0.5
    assert (observe(batch).max_mass > 0.5).all()


@pytest.mark.parametrize(
    ("gammas", "engine"),
    [
        *(([gamma], "compiled") for gamma in (1.21, 1.25, 1.3)),  # too soft for any star
        ([1.25], "scipy"),
        ([1.4], "compiled"),  # M falls from the lowest central pressure on
        ([1.4], "scipy"),
        ([1.5, 1.22], "compiled"),  # M rises only along the spiral
    ],
)
def test_solve__an_eos_with_no_stable_star_has_no_maximum_mass(gammas, engine):
    edges = [1e3] * (len(gammas) - 1)
    pressure = 1e34 * (1e3 / 2.7e14) ** gammas[-1]
    eos = study.Eos.piecewise_polytrope(pressure / 1e3 ** gammas[0], gammas, edges)
    batch = batch_of(eos)
    found = observe(batch, engine=engine)
    assert np.isnan(found.max_mass[0])
    assert np.isnan(found.radius).all()
    assert found.status[0] == Status.NO_STABLE_BRANCH
    if engine == "compiled":
        assert study.solve(eos)["branches"] == []
        sequences = SolvedSequences(batch, batch.top.pressure, 1.0, 1e-4)
        assert sequences.status[0] == Status.NO_STABLE_BRANCH
        assert not sequences.branches.row.size
        assert np.isnan(sequences.at(np.array([1.2])).radius).all()
