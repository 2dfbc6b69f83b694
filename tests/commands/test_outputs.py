"""Exports hold what was weighed. No output replaces an input, or appears in part."""

import os
import sys

import h5py
import numpy as np
import pytest
from support import parabola

import study

STARS = [{"mass": [2.08, 0.07]}, {"mass": [1.4, 0.1], "radius": [12.0, 0.8]}]


@pytest.fixture(scope="module")
def infer(threads, tmp_path_factory):
    def infer(**settings):
        out = tmp_path_factory.mktemp("posterior") / "p.zarr"
        return study.infer(None, out, scheduler=threads.scheduler.address, **settings).compute()

    return infer


@pytest.fixture(scope="module")
def posterior(infer):
    return infer(segments=3, observations=STARS, effective_samples=500)


@pytest.mark.parametrize("name", ["out.h5", "out/"])
def test_export__read_again_gives_the_same_intervals(posterior, infer, tmp_path, name):
    path = f"{tmp_path}/{name}"
    study.export(posterior, path, size=300)
    again, drawn = infer(files=[path], observations=[]), study.draws(posterior, 300)
    found = study.summary(again)
    for name, ours, theirs, room in (
        ("max_mass", found["max_mass"], drawn.max_mass, 0.003),
        ("radius", found["radius"]["1.4"], drawn.radius.sel(mass=1.4), 0.01),
    ):
        wanted = np.quantile(theirs, [0.05, 0.5, 0.95], method="inverted_cdf")
        np.testing.assert_allclose(ours, wanted, atol=room, err_msg=name)
    assert found["radius"]["1.4"] == pytest.approx(
        study.summary(posterior)["radius"]["1.4"], abs=0.2
    )


def test_export__holds_the_eos_that_were_weighed(posterior, tmp_path):
    study.export(posterior, tmp_path / "out.h5", size=20)
    drawn = study.draws(posterior, 20).isel(chain=0)
    with h5py.File(tmp_path / "out.h5") as file:
        for i in range(20):
            matter, stars = file[f"eos/eos_{i}"][:], file[f"ns/eos_{i}"][:]
            assert stars["M"].max() == pytest.approx(float(drawn.max_mass[i]), abs=2e-3)
            assert (
                np.diff(matter["pressurec2"]) <= 1.001 * np.diff(matter["energy_densityc2"])
            ).all()


def test_export__renames_a_parameter_that_has_a_name_of_ours(infer, tmp_path):
    def pressure(parameters, density, start_pressure):
        return start_pressure * density ** (parameters["radius"] + parameters["weight"])

    family = study.Family("clash", {"radius": (1, 2), "weight": (1, 2)}, pressure)
    ds = infer(family=family, observations=STARS, effective_samples=100)
    study.export(ds, tmp_path / "p.csv")
    rows = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    assert rows["weight"].sum() == pytest.approx(1) and rows["parameter_weight"].min() >= 1
    drawn = study.draws(ds)
    assert drawn.parameter_radius.max() <= 2 < drawn.radius.min()
    with pytest.raises(study.StudyError, match="Give the Family again"):
        study.export(ds, tmp_path / "p.h5", size=5)
    study.export(ds, tmp_path / "p.h5", size=5, family=family)
    assert {path.name for path in tmp_path.iterdir()} == {"p.csv", "p.h5"}


@pytest.mark.parametrize("spelling", ["star.csv", "./sub/../star.csv", "soft.csv", "hard.csv"])
def test_export__never_replaces_the_samples(cli, threads, tmp_path, spelling):
    samples = np.random.default_rng(0).normal((1.4, 12), (0.1, 1), (300, 2))
    np.savetxt(tmp_path / "star.csv", samples, delimiter=",", header="mass,radius", comments="")
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.csv").symlink_to("star.csv")
    os.link(tmp_path / "star.csv", tmp_path / "hard.csv")
    before = (tmp_path / "star.csv").read_bytes()
    (tmp_path / "own.toml").write_text('sample = 64\nobservations = [{samples = "star.csv"}]')
    infer = "infer", "own.toml", "--scheduler", threads.scheduler.address
    assert "is the input" in cli(*infer, "--export", spelling).err
    assert not (tmp_path / "own.zarr").exists()
    assert cli(*infer).status == 0
    assert "is the input" in cli("summary", "own.zarr", "--export", spelling).err
    assert (tmp_path / "star.csv").read_bytes() == before


@pytest.mark.parametrize(
    "arguments",
    [
        "solve SLy --crust mine.dat --sequence mine.dat",
        "solve --parameters 3,3 --low-density mine.dat --profile mine.dat",
        "compare SLy --study s.toml --export s.toml",
        "compare SLy --study s.toml --export mine.dat",
        "optimize s.toml --out s.toml",
        "run s.toml --out mine.dat --overwrite",
    ],
)
def test_no_command__replaces_an_input(cli, tmp_path, arguments):
    study.Eos.load("AP4").write(tmp_path / "mine.dat")
    (tmp_path / "s.toml").write_text('recipe = {starting_eos = ["mine.dat"]}')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "is the input" in cli(*arguments.split()).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_posterior__is_not_overwritten_by_the_study_that_reads_it(threads, tmp_path):
    given = {"scheduler": threads.scheduler.address, "observations": []}
    study.infer(None, tmp_path / "p.zarr", sample=16, **given)
    with pytest.raises(study.StudyError, match="is the input"):
        study.infer(None, tmp_path / "p.zarr", files=[tmp_path / "p.zarr"], overwrite=True, **given)


def test_export__to_a_full_disk_leaves_what_was_there(posterior, processes, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "p.csv").write_text("earlier")
    posterior.isel(draw=slice(2000)).to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    script = f"""
import os, resource, pytest, study, xarray
os.chdir({str(tmp_path)!r})
ds = xarray.load_dataset("p.nc", engine="h5netcdf")
study.export(ds, "compiles.h5", 1)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
for name in ("p.csv", "p.nc", "p.h5", "out/"):
    with pytest.raises(study.StudyError, match="cannot write"):
        study.export(ds, "mine/" + name, 50)
"""
    assert processes.start(sys.executable, "-W", "ignore", "-c", script).wait(300) == 0
    found = [(path.name, path.read_text()) for path in (tmp_path / "mine").iterdir()]
    assert found == [("p.csv", "earlier")]


@pytest.mark.parametrize("command", ["run", "inject"])
def test_a_changed_family__does_not_get_the_old_result(threads, tmp_path, command):
    def changed(parameters, density, start_pressure):
        dent = np.minimum(density / 1.27, 1) ** 1.5 * (density > 1) + (density <= 1)
        return parabola().pressure(parameters, density, start_pressure) * dent

    given = {"scheduler": threads.scheduler.address, "out": tmp_path / "s.zarr", "sample": 16}
    given |= {"draws": 4096} if command == "inject" else {}
    getattr(study, command)(family=parabola(), **given)
    getattr(study, command)(family=parabola(), **given)
    with pytest.raises(study.StudyError, match="gives other stars"):
        getattr(study, command)(
            family=study.Family("parabola", parabola().parameters, changed), **given
        )
