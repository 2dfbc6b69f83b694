"""Sequences that are given as rows, and EoS that are written out and read in again."""

import h5py
import numpy as np
import pytest

from study.eos._model import model_for
from study.eos._units import G_PER_CM3
from study.eos.ensembles import Member, Reading, read, write_folder, write_groups
from study.eos.populations import Recipe
from study.eos.populations._files import Files
from study.stars._members import members_of
from study.stars._sequences import SolvedSequences
from study.stars._tabulated import TabulatedSequences


def line(lightest, heaviest, radius, points=21):
    """A branch with R = radius − M and Λ = 2000/M⁶, which are interpolated exactly."""
    mass = np.linspace(lightest, heaviest, points)
    return np.column_stack([mass, radius - mass, 2000 / mass**6])


ONE = line(0.5, 2.0, 14)
DWARFS = np.array([[0.6, 9000, 1e16], [1.3, 2000, 1e12], [0.7, 500, 1e9], [0.1, 200, 1e10]])
PAST_PEAK = np.array([[1.95, 11.0, 9], [1.7, 9.5, 8], [1.5, 9.2, 7]])
SPIRAL = np.array([[1.55, 9.9, 8], [1.6, 10.2, 9]])
FIRST, UNSTABLE, SECOND = line(0.5, 1.6, 15), np.array([[1.5, 12.0, 90]]), line(1.3, 2.1, 12)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "parts",
    [
        [ONE],
        [DWARFS, ONE],
        [ONE, PAST_PEAK],
        [DWARFS, ONE, PAST_PEAK, SPIRAL],
        [ONE, np.full((5, 3), np.nan)],
        [ONE, np.zeros((5, 3))],
        [ONE, ONE[[-1] * 5]],
    ],
)
def test_rows__that_are_no_stable_neutron_stars_are_ignored(parts, order):
    sequences = TabulatedSequences([np.vstack(parts)[::order]])
    masses = np.array([0.4, 0.5, 1.234, 1.58, 2.0, 2.01])
    stars, exists = sequences.at(masses), np.array([np.nan, 1, 1, 1, 1, np.nan])
    assert np.array(sequences.branches).tolist() == [[0], [0.5], [2.0]]
    assert sequences.max_mass == [2.0]
    np.testing.assert_allclose(stars.radius[0], (14 - masses) * exists)
    np.testing.assert_allclose(stars.tidal_deformability[0], 2000 / masses**6 * exists)
    assert np.isnan([stars.log_p, stars.moment_of_inertia]).all()


@pytest.mark.parametrize("parts", [[FIRST, UNSTABLE, SECOND], [FIRST, SECOND]])
def test_two_branches__are_kept_apart(parts):
    sequences = TabulatedSequences([ONE, np.empty((0, 3)), np.vstack(parts)], lightest=1.0)
    assert np.array(sequences.branches).T.tolist() == [[0, 1, 2], [2, 1, 1.6], [2, 1.3, 2.1]]
    np.testing.assert_allclose(sequences.max_mass, [2, np.nan, 2.1])
    np.testing.assert_allclose(
        sequences.at([0.9, 1.4, 1.61]).radius,
        [[np.nan, 12.6, 12.39], [np.nan] * 3, [np.nan, 13.6, 10.39]],
    )
    on_each = sequences.on_branches([2, 1, 2], [[1.4, 1.2], [1.4, 1.7], [2.1, np.nan]]).radius
    np.testing.assert_allclose(on_each, [[10.6, np.nan], [13.6, np.nan], [9.9, np.nan]])


def test_jump__with_masses_that_only_rise_is_not_bridged():
    sequences = TabulatedSequences([np.vstack([FIRST, line(1.62, 2.1, 12)])])
    np.testing.assert_allclose(sequences.at([1.6, 1.61, 1.62]).radius, [[13.4, np.nan, 10.38]])


def test_long_step__along_one_branch_is_bridged():
    rows = np.vstack([line(0.5, 1.0, 14), line(1.8, 2.0, 14)])
    assert TabulatedSequences([rows]).at([1.4]).radius[0, 0] == pytest.approx(12.6)


def test_no_stars__at_all():
    sequences = TabulatedSequences([np.empty((0, 3)), DWARFS])
    assert np.isnan(sequences.max_mass).all()
    assert np.isnan(sequences.at([1.0]).tidal_deformability).all()


def population(path):
    ensemble = read([str(path)], Reading())
    return Files(Recipe(), ensemble=ensemble), np.arange(ensemble.size)


@pytest.mark.parametrize(("write", "name"), [(write_groups, "out.h5"), (write_folder, "out")])
def test_written_stars__keep_both_branches(tmp_path, write, name):
    given = np.vstack([DWARFS, ONE, PAST_PEAK]), np.vstack([FIRST, UNSTABLE, SECOND])[::-1]
    write(tmp_path / name, map(Member.of_stars, given))
    files, numbers = population(tmp_path / name)
    sequences = TabulatedSequences(files.stars(numbers))
    np.testing.assert_allclose(sequences.branches, [[0, 1, 1], [0.5, 0.5, 1.3], [2, 1.6, 2.1]])
    np.testing.assert_allclose(sequences.on_branches([1, 2], [1.45]).radius, [[13.55], [10.55]])


def test_folder__gives_numpy_the_first_branch_at_each_mass(tmp_path):
    write_folder(tmp_path, [Member(*np.vstack([FIRST, SECOND]).T)])
    radius, mass, _ = np.loadtxt(tmp_path / "1.dat", unpack=True)
    assert (np.diff(mass) > 0).all()
    np.testing.assert_allclose(np.interp([1.599, 1.601], mass, radius), [13.401, 10.399])


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("polytrope", [[3, 3, 3, 3, 3], [4, 5, 0, 5, 5], [5, 0, 0, 6, 3], [2.5, 3, 2, 1.5, 1]]),
        ("sound_speed", [[0.2, 0.999, 0.999, 0.999, 0.999], [0.5, 0.3, 0.0, 1.0, 1.0]]),
    ],
)
def test_written_eos__gives_its_stars_again(tmp_path, family, parameters):
    batch, _ = model_for(family, 5, None, densities=None, top=16.0).build(np.array(parameters))
    batch, masses = batch.ended_at(batch.causal_end()), np.array([1.0, 1.4, 1.8])
    wanted = SolvedSequences(batch, batch.top.pressure, 0.9, 1e-7)
    members = list(members_of(batch))
    write_groups(tmp_path / "out.h5", members)
    write_folder(tmp_path / "out", members)

    files, numbers = population(tmp_path / "out.h5")
    solved = [
        SolvedSequences(one, np.minimum(one.top.pressure, one.causal_end()), 0.9, 1e-7)
        for _, one in files.batches(numbers)
    ]
    tabulated = TabulatedSequences(population(tmp_path / "out")[0].stars(numbers), 0.9)
    for found in (solved, [tabulated]):
        assert sum(len(one.branches.row) for one in found) == len(wanted.branches.row)
        max_mass = np.hstack([one.max_mass for one in found])
        radius = np.vstack([one.at(masses).radius for one in found])
        np.testing.assert_allclose(max_mass, wanted.max_mass, atol=2e-4)
        np.testing.assert_allclose(radius, wanted.at(masses).radius, atol=3e-3)

    with h5py.File(tmp_path / "out.h5") as file:
        assert list(file["id"]) == list(numbers)
        for number in numbers:
            table, stars = file[f"eos/eos_{number}"][()], file[f"ns/eos_{number}"][()]
            assert all((np.diff(table[name]) > 0).all() for name in table.dtype.names)
            assert (np.diff(stars["rhoc"]) > 0).all()
            assert (stars["Mb"] > stars["M"]).all()
            top = batch.top.rest_mass_density[number] / G_PER_CM3
            assert table["baryon_density"][-1] == pytest.approx(top)
