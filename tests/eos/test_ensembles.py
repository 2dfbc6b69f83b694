"""Many EoS in folders, archives and files of arrays."""

import hashlib
import pickle
import shutil
import warnings

import h5py
import numpy as np
import pytest

from study import StudyError, StudyWarning
from study.eos._units import DYN_PER_CM2, G_PER_CM3, MEV_PER_FM3, PER_FM3, PER_M2, SATURATION
from study.eos.ensembles import Reading, _source, read
from study.eos.populations import Recipe
from study.eos.populations._files import Files
from study.eos.readers._source import read_table

SLY = np.array(read_table("SLy").segments.edges)[:, 0, :-10]  # ρ, P and ε, while it is causal
MASS = np.linspace(0.6, 2.0, 15)


def matter(number):
    """SLy with a last pressure that tells the number."""
    rows = SLY.copy()
    rows[1, -1] *= 1 - 1e-4 * number
    return rows


def stars(number):
    """M, R and Λ, with k₂ = 0.08, and radii that tell the number."""
    radius = 13 + 1e-3 * number - MASS / 2
    return np.column_stack([MASS, radius, 2 / 3 * 0.08 * (radius / MASS / 1.476625) ** 5])


def numbers_in(ensemble):
    members = [member for _, member in ensemble.load(np.arange(ensemble.size))]
    if ensemble.has_matter:
        return [round(1e4 * (1 - one.segments.pressure[0, -1] / SLY[1, -1])) for one in members]
    return [round(1e3 * (one[:, 1].max() - 12.7)) for one in members]


def folder_of(path, numbers, with_matter=True):
    path.mkdir()
    for number in numbers:
        rows = matter(number)[1:].T / PER_M2 if with_matter else stars(number)[:, [1, 0, 2]]
        np.savetxt(path / f"{number}.dat", rows)
    return path


def opened(*files, spread=None, **keys):
    return read([str(name) for name in files], Reading(**keys), spread)


def pickling(function, parts, sizes):
    assert [len(part) for part in parts] == list(sizes)
    return (pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(p))) for p in parts)


def checksum_one_by_one(folder):
    digest = hashlib.sha256()
    for path in sorted(folder.iterdir()):
        digest.update(np.array(read_table(path).segments.edges, "<f4").tobytes())
    return digest.hexdigest()[:12]


def test_folder_of_tables__keeps_the_order_and_identity_of_earlier_stores(tmp_path):
    folder = folder_of(tmp_path / "tables", [1, 2, 10])
    ensemble = opened(folder)
    files, rows = Files(Recipe(), ensemble=ensemble), np.arange(3)
    assert ensemble.identity == f"3 tables with checksum {checksum_one_by_one(folder)}"
    assert list(files.labels(rows)["name"]) == [str(folder / f"{n}.dat") for n in (1, 10, 2)]
    assert files.weights(rows).dtype == np.int64


@pytest.mark.parametrize("with_matter", [True, False])
@pytest.mark.parametrize("packing", ["folder", "glob", "zip", "tar", "gztar", "xztar"])
def test_weights__go_to_members_in_numerical_order(tmp_path, packing, with_matter):
    folder = folder_of(tmp_path / "eos", [10, 2, 1, 30], with_matter)
    files = sorted(folder.iterdir()) if packing == "glob" else [folder]
    (folder / "README.md").write_text("Four EoS.")
    if packing not in ("folder", "glob"):
        files = [shutil.make_archive(tmp_path / "packed", packing, tmp_path, "eos")]
    (folder / "w.txt").write_text("# weight\n1\n2\n10\n30\n")
    ensemble = opened(*files, weights=folder / "w.txt")
    assert ensemble.has_matter == with_matter
    assert "weights with checksum" in ensemble.identity
    assert "1.8 effective" in ensemble.description
    np.testing.assert_allclose(ensemble.weights(np.arange(4)) * 43 / 4, numbers_in(ensemble))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("1\n2\n", "2 weights, and there are 3"),
        ("1\n-2\n3\n", "weight 2 is -2"),
        ("1\nnan\n3\n", "line 2"),
        ("0\n0\n0\n", "every weight is 0"),
        ("1 500\n2 500\n3 500\n", "line 1"),
        ("", "one weight to each"),
    ],
)
def test_bad_weights__are_refused(tmp_path, text, fault):
    (tmp_path / "w.txt").write_text(text)
    with pytest.raises(StudyError, match=fault):
        opened("SLy", "H4", "MS1", weights=tmp_path / "w.txt")


def test_weights__may_be_logarithms(tmp_path):
    (tmp_path / "w.txt").write_text("log_weight\n-1000\n-1001\n-inf\n")
    weights = opened("SLy", "H4", "MS1", weights=tmp_path / "w.txt").weights(np.arange(3))
    np.testing.assert_allclose(weights, np.array([np.e, 1, 0]) * 3 / (np.e + 1))


def records(names, columns):
    return np.rec.fromarrays(columns, names=names)


def padded(rows, number):
    return np.vstack([rows, np.full((3, 3), np.nan) if number % 2 else rows[[-1] * 3]])


def layout(name, numbers):
    """Return the arrays of a file, by their paths in it."""
    tables = np.array([padded(matter(n).T, n) for n in numbers]).transpose(2, 0, 1)
    sequences = np.array([padded(stars(n), n) for n in numbers])
    fields = "baryon_density,pressurec2,energy_densityc2"
    ns = {f"ns/eos_{n}": records("M,R,Lambda", stars(n).T) for n in numbers}
    jester = dict(
        zip(("masses_EOS", "radii_EOS", "Lambdas_EOS"), sequences.transpose(2, 0, 1), strict=True)
    )
    with_matter = {
        "n": tables[0] / PER_FM3 * 1e45,
        "p": tables[1] / PER_M2,
        "e": tables[2] / PER_M2,
    }
    return {
        "groups": {f"eos/eos_{n}": records(fields, matter(n) / G_PER_CM3) for n in numbers} | ns,
        "groups of stars": ns | {"id": np.array(numbers)[::-1]},
        "jester": {f"posterior/derived_eos/{k}": v for k, v in (jester | with_matter).items()},
        "arrays": {"pressure": tables[1] / DYN_PER_CM2, "energy_density": tables[2] / G_PER_CM3},
        "arrays of stars": jester,
        "one grid of stars": {"mass": MASS, "radius": np.array([stars(n)[:, 1] for n in numbers])},
        "a cube of stars": {"curves": sequences},
        "datasets": {f"table{n}": matter(n)[1:].T / PER_M2 for n in numbers},
        "columns": {
            f"model {n}/{name}": matter(n)[place] / MEV_PER_FM3
            for n in numbers
            for place, name in ((1, "pressure"), (2, "energy_density"))
        },
    }[name]


def save(path, arrays):
    if path.suffix == ".npz":
        np.savez_compressed(path, **arrays)
        return path
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


@pytest.mark.parametrize("suffix", [".h5", ".npz"])
@pytest.mark.parametrize(
    "name",
    [
        "groups",
        "groups of stars",
        "jester",
        "arrays",
        "arrays of stars",
        "one grid of stars",
        "a cube of stars",
        "datasets",
        "columns",
    ],
)
def test_file_of_many__gives_each_member(tmp_path, name, suffix):
    where = "posterior/sampler_specific/weights" if name == "jester" else "weights"
    arrays = layout(name, [1, 2, 10]) | {where: np.array([1.0, 2, 3])}
    ensemble = opened(save(tmp_path / f"many{suffix}", arrays))
    assert ensemble.has_matter == ("stars" not in name)
    assert numbers_in(ensemble) == [1, 2, 10]
    assert list(ensemble.weights(np.arange(3))) == pytest.approx([0.5, 1, 1.5])
    if ensemble.has_matter:
        _, table = next(ensemble.load([0]))
        np.testing.assert_allclose(np.array(table.segments.edges)[:, 0], matter(1), rtol=1e-6)


@pytest.mark.parametrize("suffix", [".h5", ".npz"])
def test_file_of_one_table__is_one_member(tmp_path, suffix):
    arrays = {"eos/pressure": SLY[1] / DYN_PER_CM2, "eos/energy_density": SLY[2] / G_PER_CM3}
    path = save(tmp_path / f"one{suffix}", arrays)
    assert opened(path).names(np.array([0])) == [str(path)]


@pytest.mark.parametrize(
    ("order", "scale", "header", "keys"),
    [
        ([0, 1, 2], 1, "", {}),
        ([1, 0, 2], 1, "", {}),
        ([2, 1, 0], 1, "", {}),
        ([1, 0], 1, "", {}),
        ([0, 1], 1, "M R", {}),
        ([2, 0, 1], 1, "Lambda, mass (Msun), radius (km)", {}),
        ([0, 1, 2], [1.476625, 1e3, 1], "M [km]  R [m]  Λ", {}),
        ([0, 0, 1, 2], [1.1, 1, 1, 1], "", {"columns": "skip,M,R,Lambda"}),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_columns_of_stars__are_found(tmp_path, order, scale, header, keys, step):
    rows = np.vstack([[[1.2, 4000, 1e14], [0.3, 600, 1e12]], stars(0)])[::step]
    delimiter = "," if "," in header else " "
    np.savetxt(tmp_path / "1.dat", rows[:, order] * scale, header=header, delimiter=delimiter)
    ((_, found),) = opened(tmp_path, **keys).load([0])
    rows[:, 2] *= 1 if 2 in order else np.nan
    np.testing.assert_allclose(found, rows, rtol=1e-6)


@pytest.mark.parametrize("columns", [[0, 2], [0, 0, 1, 2]])
def test_unnamed_columns__that_are_in_doubt_are_refused(tmp_path, columns):
    np.savetxt(tmp_path / "1.dat", stars(0)[:, columns])
    with pytest.raises(StudyError, match="--columns"):
        opened(tmp_path)


def test_stars_alone__have_no_matter_and_do_not_mix_with_it(tmp_path):
    folder = folder_of(tmp_path / "stars", [1, 2], with_matter=False)
    with pytest.raises(StudyError, match="only stars"):
        next(Files(Recipe(), ensemble=opened(folder)).batches(np.arange(2)))
    with pytest.raises(StudyError, match="SLy has matter"):
        opened(folder, "SLy")


@pytest.mark.parametrize("with_matter", [True, False])
def test_bad_member__is_named_or_skipped(tmp_path, with_matter):
    folder = folder_of(tmp_path / "eos", [1, 2, 3], with_matter)
    (folder / "1.dat").write_text("the job was killed\n")
    with pytest.raises(StudyError, match=r"1\.dat.*skip_bad"):
        opened(folder)
    with pytest.warns(StudyWarning, match=r"skipped 1 of 3.*1\.dat"):
        ensemble = opened(folder, skip_bad=True, weights=[5, 1, 3])
    files, rows = Files(Recipe(), end=3.0, ensemble=ensemble), np.arange(3)
    assert list(files.weights(rows)) == pytest.approx([0, 0.5, 1.5])
    assert list(files.usable(rows)) == list(files.admitted(rows)) == [False, True, True]
    assert files.labels(rows)["left_out"][0].startswith("skipped")
    if with_matter:
        assert [places[0] for places, _ in files.batches(rows)] == [1, 2]
    else:
        assert [len(one) for one in files.stars(rows)] == [0, 15, 15]


def test_short_table__is_readable_but_not_admitted():
    files = Files(Recipe(), end=100.0, ensemble=opened("SLy"))
    assert (files.usable([0])[0], files.admitted([0])[0]) == (True, False)


def test_large_folder__is_read_as_each_table_would_be(tmp_path):
    folder = folder_of(tmp_path / "eos", range(260))
    np.savetxt(folder / "7.dat", matter(7)[1:].T / MEV_PER_FM3)
    np.savetxt(folder / "8.dat", matter(8)[1:].T * 1.476625**2)  # in M☉⁻²
    np.savetxt(folder / "9.dat", matter(9)[:0:-1, ::-1].T / PER_M2)
    np.savetxt(folder / "11.dat", matter(11)[1:, np.r_[:50, 51, 50, 52 : SLY.shape[1]]].T / PER_M2)
    ensemble = opened(folder, spread=pickling)
    assert ensemble.reader.shortcuts
    assert ensemble.identity.endswith(checksum_one_by_one(folder))

    part = pickle.dumps(Files(Recipe(), ensemble=ensemble).part(1, 2))
    assert len(part) < len(pickle.dumps(ensemble.reader)) + 2000
    ((_, batch),) = pickle.loads(part).batches(np.array([1]))
    assert batch.top.pressure[0] == pytest.approx(matter(1)[1, -1])
    shutil.copy(folder / "2.dat", folder / "1.dat")
    with pytest.raises(StudyError, match=r"1\.dat has changed"):
        next(pickle.loads(part).batches(np.array([1])))


@pytest.mark.parametrize("name", ["eos", "eos.tar.gz"])
def test_large_ensemble__is_found_from_another_working_folder(tmp_path, monkeypatch, name):
    folder_of(tmp_path / "eos", range(210), with_matter=False)
    monkeypatch.chdir(tmp_path)
    shutil.make_archive("eos", "gztar", "eos")
    ensemble = opened(name)
    monkeypatch.chdir(tmp_path / "eos")
    assert numbers_in(ensemble) == list(range(210))


def test_small_folder__travels_with_its_tasks(tmp_path):
    files = Files(Recipe(), ensemble=opened(folder_of(tmp_path / "eos", [1, 2])))
    shutil.rmtree(tmp_path / "eos")
    assert len(list(files.part(1, 2).batches(np.array([1])))) == 1


def test_large_arrays__without_a_crust_give_one_warning(tmp_path):
    cores = np.array([matter(n)[:, SLY[0] > SATURATION / 3] for n in range(210)]) / PER_M2
    arrays = {"posterior/derived_eos/p": cores[:, 1], "posterior/derived_eos/e": cores[:, 2]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        ensemble = opened(save(tmp_path / "cores.h5", arrays), spread=pickling)
    assert ["209 more: no crust" in str(one.message) for one in caught] == [True]
    assert numbers_in(ensemble) == list(range(210))


def test_table__ends_only_where_its_own_rows_are_acausal(tmp_path):
    outer = SLY[1:, SLY[0] < SATURATION]
    energy = outer[1, -1] * 1.1 ** np.arange(1, 31)
    speeds = np.where(np.arange(30) < 20, 0.98, 1.2)
    pressure = outer[0, -1] + (speeds * np.diff(energy, prepend=outer[1, -1])).cumsum()
    np.savetxt(tmp_path / "1.dat", np.hstack([outer, [pressure, energy]]).T / PER_M2)
    ((_, batch),) = Files(Recipe(), ensemble=opened(tmp_path)).batches(np.array([0]))
    assert pressure[18] <= batch.causal_end()[0] <= pressure[19] * (1 + 1e-9)
    assert batch.causal_end(1.2)[0] == np.inf


def test_damaged_and_oversized_files__are_refused(tmp_path, monkeypatch):
    folder = folder_of(tmp_path / "eos", [1, 2, 3])
    many = save(tmp_path / "many.h5", layout("groups", [1, 2, 3]))
    packed = [shutil.make_archive(tmp_path / "packed", kind, folder) for kind in ("zip", "gztar")]
    for path in (many, *map(type(many), packed)):
        cut = tmp_path / f"cut-{path.name}"
        cut.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        with pytest.raises(StudyError, match=cut.name):
            opened(cut)
    monkeypatch.setattr(_source, "MOST_MEMBERS", 2)
    for path in (folder, many, *packed):
        with pytest.raises(StudyError, match="over 2 EoS"):
            opened(path)


SQUARES = np.arange(1.0, 5) ** 2


def shares_of(ensemble):
    weights = ensemble.weights(np.arange(ensemble.size))
    return weights / weights[0]


@pytest.mark.parametrize(
    "own",
    [{"weights": SQUARES[:, None]}, {"logw": np.log(SQUARES)}, {"posterior_weights": SQUARES}],
    ids=lambda own: next(iter(own)),
)
def test_own_weights__go_by_several_names_and_shapes(tmp_path, own):
    mass, radius, _ = np.array([stars(number) for number in range(4)]).transpose(2, 0, 1)
    np.savez(tmp_path / "many.npz", M=mass, R=radius, **own)
    np.testing.assert_allclose(shares_of(opened(tmp_path / "many.npz")), SQUARES)


def test_own_weights__may_be_attributes_and_unclear_ones_are_named(tmp_path):
    with h5py.File(path := tmp_path / "many.h5", "w") as file:
        for number in range(4):
            file[f"ns/eos_{number}"] = np.rec.fromarrays(stars(number).T, names="M,R,Lambda")
        file["logweight_total"] = np.log(SQUARES)
    with pytest.warns(StudyWarning, match="logweight_total, which is not used"):
        opened(path)
    with h5py.File(path, "a") as file:
        for number, weight in enumerate(SQUARES):
            file[f"ns/eos_{number}"].attrs["weight"] = weight
    np.testing.assert_allclose(shares_of(opened(path)), SQUARES)


def test_file_of_weights__is_never_read_against_its_heading(tmp_path):
    folder, path = folder_of(tmp_path / "stars", range(4), False), tmp_path / "w.txt"
    for heading in ("natural log of the weights", "log_likelihood", "lnL"):
        np.savetxt(path, np.log(SQUARES), header=heading)
        np.testing.assert_allclose(shares_of(opened(folder, weights=path)), SQUARES)
    np.savetxt(path, SQUARES, header="from a log-uniform prior")
    with pytest.raises(StudyError, match="whether the numbers are logarithms"):
        opened(folder, weights=path)


def test_stars__follow_their_stated_units_and_have_a_dimensionless_tide(tmp_path):
    (folder := tmp_path / "stars").mkdir()
    header = "units: G = c = M_sun = 1\nM R Lambda"
    np.savetxt(folder / "1.dat", stars(1) / [1, 1.476625, 1], header=header)
    ((_, found),) = opened(folder).load(np.arange(1))
    np.testing.assert_allclose(found, stars(1), rtol=1e-5)
    rows = stars(1)
    rows[:, 2] *= (rows[:, 0] * 1.476625e5) ** 5 / 6.674e-8 / 1e36
    np.savetxt(folder / "1.dat", rows, header="M R lambda[1e36_g_cm2_s2]")
    with pytest.raises(StudyError, match="must have no unit"):
        opened(folder)


def test_table__in_which_nothing_rises_is_refused(tmp_path):
    rows = np.random.default_rng(0).uniform(1, 100, (12, 2))
    np.savetxt(tmp_path / "noise.dat", rows, header="pressure energy_density")
    with pytest.raises(StudyError, match=r"noise\.dat"):
        read_table(tmp_path / "noise.dat")
