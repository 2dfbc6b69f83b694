"""What a store holds, and what happens when it is unfinished, damaged or someone else's."""

import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from support import ROOT, SMALL, assert_same_store

import study
from study.pipeline import _run
from study.pipeline.cluster._connect import Connection
from study.pipeline.cluster._session import Session
from study.pipeline.store._location import Location
from study.studies.residuals import _plan, _work


def stamps(store):
    return {path: path.stat().st_mtime_ns for path in store.glob("max_mass/*")}


def test_store__opens_with_plain_xarray(small_store):
    with warnings.catch_warnings(action="error"):
        ds = xr.open_zarr(small_store).compute()
    assert_same_store(ds, study.open(small_store))
    assert all({"units", "long_name"} <= v.attrs.keys() for v in ds.variables.values())
    assert ds.groupby("starting_eos").count().max_mass.values.tolist() == [256, 256]
    assert ds.kept.dtype == bool
    assert json.loads(ds.attrs["study"])["recipe"]["segments"] == 8


def test_store__of_format_1_opens_whole(tmp_path):
    path = tmp_path / "released.zarr"
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "format-1.zip", path)
    ds = study.open(path).compute()
    assert ds.attrs["eos_study_format_version"] == 1
    today = study.dataset("transitions", recipe={"segments": 4}, segments=[3, 5]).compute()
    for name in ("max_mass", "radius", "max_mass_residual", "radius_residual", "weight", "kept"):
        xr.testing.assert_allclose(ds[name], today[name], atol=3e-3)
    assert study.summary(path)["total"] == 320
    assert study.eos_of(ds, 0).name == "transitions 0"


def test_run__computes_only_what_is_missing(run, store, small_store):
    (store / "checksums/crc32/5.0").unlink()
    for read in (study.open, study.summary):
        with pytest.raises(study.StudyError, match="unfinished: 7 of 8 chunks"):
            read(store)
    with pytest.warns(study.StudyWarning, match="448 of 512"):
        assert study.open(store, partial=True).sizes["eos"] == 448
    before = stamps(store)
    assert_same_store(run("mocks", store, **SMALL), study.open(small_store))
    assert [path.name for path, stamp in stamps(store).items() if stamp != before[path]] == ["5"]


def test_quantiles__refuse_an_unfinished_store_opened_with_xarray(store):
    for path in store.glob("**/5*"):
        path.unlink()
    with pytest.raises(study.StudyError, match="unfinished"):
        study.quantiles(xr.open_zarr(store))


def flip(path):
    data = bytearray(path.read_bytes())
    data[-40 if len(data) > 80 else -1] ^= 0x10
    path.write_bytes(data)


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "half-written": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "one bit": flip,
    "another chunk's": lambda path: shutil.copy(path.with_name("2" + path.name[1:]), path),
}


@pytest.mark.parametrize(
    ("damage", "name"),
    [(damage, "radius_residual/3.0.0") for damage in DAMAGE]
    + [("one bit", "max_mass/3"), ("empty", "checksums/crc32/3.0"), ("missing", "eos/0")]
    + [("empty", "radius/.zarray"), ("missing", "radius/.zattrs")],
)
def test_store__damage_is_found_and_recomputed(run, store, small_store, damage, name):
    DAMAGE[damage](store / name)
    with pytest.raises(study.StudyError, match=r"damaged.*again"):
        study.summary(store)
    assert_same_store(run("mocks", store, **SMALL), study.open(small_store))


def test_run__refuses_another_study_and_names_the_setting(run, store, small_store):
    with pytest.raises(study.StudyError, match="rtol is 1e-05 there and 1e-06 here"):
        run("mocks", store, **SMALL, rtol=1e-6)
    assert_same_store(study.open(store), study.open(small_store))


def test_overwrite__replaces_our_arrays_and_nothing_else(run, store):
    (store / "notes.txt").write_text("mine")
    ds = run("proposed", store, segments=5, sample=3, overwrite=True)
    assert set(xr.open_zarr(store).variables) == set(ds.variables)
    assert "starting_eos" not in ds.coords
    assert (store / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_overwrite__leaves_what_is_not_ours(run, tmp_path, kind):
    out = tmp_path / "theirs"
    if kind == "zarr":
        xr.Dataset({"radius": ("x", [1.0])}).to_zarr(out, zarr_format=2)
    elif kind == "folder":
        (out / "thesis").mkdir(parents=True)
    else:
        out.write_text("mine")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    with pytest.raises(study.StudyError, match="not an eos-study store"):
        run("mocks", out, **SMALL, overwrite=True)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


def test_open__refuses_a_newer_format(store):
    (store / ".zattrs").write_text('{"eos_study_format_version": 4}')
    with pytest.raises(study.StudyError, match=r"format version 4.*Upgrade"):
        study.open(store)


def at_once(client, path, *studies):
    def attempt(settings):
        plan = _plan.make(study.Study(**settings), SMALL["chunk_size"])
        try:
            _run.execute(Session(Connection(client)), _work.work(plan), Location(path))
        except study.StudyError as error:
            return str(error)
        return None

    with ThreadPoolExecutor() as pool:
        return list(pool.map(attempt, studies))


SETTINGS = {key: SMALL[key] for key in ("recipe", "segments")}


def test_run__twice_at_once_gives_one_sound_store(threads, tmp_path, small_store):
    assert at_once(threads, tmp_path / "s.zarr", SETTINGS, SETTINGS) == [None, None]
    assert_same_store(study.open(tmp_path / "s.zarr"), study.open(small_store))


def test_run__of_two_studies_at_once_refuses_one(threads, tmp_path):
    outcomes = at_once(threads, tmp_path / "s.zarr", SETTINGS, SETTINGS | {"family": "linear"})
    assert outcomes.count(None) == 1
    assert "different study" in "".join(filter(None, outcomes))
    winner = ["polytrope", "linear"][outcomes.index(None)]
    assert study.summary(tmp_path / "s.zarr")["family"] == winner


def test_run__on_a_full_disk_says_so_and_resumes(run, tmp_path, small_store, monkeypatch):
    write = Location.write

    def failing(self, name, *rest):
        if name.startswith("radius_residual/4"):
            raise OSError(28, "No space left on device")
        write(self, name, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(Location, "write", failing)
        with pytest.raises(study.StudyError, match=r"No space left.*Make room"):
            run("mocks", tmp_path / "s.zarr", **SMALL)
    assert_same_store(run("mocks", tmp_path / "s.zarr", **SMALL), study.open(small_store))
