"""Stores of the last release open, and those of `run` resume. The fixtures are that release's."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT

import study

FIXTURES = ROOT / "tests" / "fixtures"
IDENTITIES = json.loads((FIXTURES / "identities.json").read_text())
POSTERIOR = {
    "population": "mocks",
    "recipe": {"segments": 6},
    "observations": [{"samples": "star.csv"}, {"mass": [2.08, 0.07]}],
}


@pytest.fixture
def released(tmp_path, monkeypatch):
    shutil.unpack_archive(FIXTURES / "format-2.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads((tmp_path / "summaries.json").read_text())


@pytest.mark.parametrize("name", IDENTITIES)
def test_study__keeps_its_identity(name, tmp_path):
    then = IDENTITIES[name]
    (tmp_path / name).write_text(then.get("file", ""))
    attrs = study.dataset(tmp_path / name if "file" in then else name).attrs
    assert json.loads(attrs["identity"]) == then["identity"]
    assert attrs["chunk_size"] == then["chunk_size"]


def test_residuals__resume(released, run, tmp_path):
    (tmp_path / "residuals.zarr/checksums/crc32/1.0").unlink()
    first = (tmp_path / "residuals.zarr/max_mass/0").stat().st_mtime_ns
    found = study.summary(run("mocks", "residuals.zarr", recipe={"segments": 6}, segments=[3, 5]))
    assert (tmp_path / "residuals.zarr/max_mass/0").stat().st_mtime_ns == first
    then = released["residuals"]["segments"]["5"]["radius"]
    assert found["segments"]["5"]["radius"] == pytest.approx(then, abs=1e-3)


def test_posterior__opens_with_a_warning(released, cli):
    found = study.summary("posterior.zarr")
    for key in ("max_mass", "radius", "pressure", "effective_samples", "log_evidence", "reached"):
        np.testing.assert_allclose(*(_numbers(one[key]) for one in (found, released["posterior"])))
    assert found.keys() >= released["posterior"].keys()
    assert "earlier release" in cli("summary", "posterior.zarr").out
    assert cli("summary", "posterior.zarr", "--export", "p.csv").status == 0
    assert "earlier release" in study.summary(["posterior.zarr"] * 2)[1]["no_bayes_factor"]
    ds = study.open("posterior.zarr").compute()
    best = ds.weight.idxmax()
    found = study.solve(study.eos_of(ds, best))["max_mass"]
    assert found == pytest.approx(ds.max_mass.sel(draw=best).item(), abs=2e-3)


def _numbers(value):
    return np.array(list(value.values()) if isinstance(value, dict) else value, float)


def test_posterior__warns_that_its_samples_have_changed(released, cli, tmp_path):
    status, _, err = cli("plot", "posterior.zarr", "--out", "f")
    assert (status, "has changed" in err) == (0, False)
    lines = (tmp_path / "star.csv").read_text().splitlines()
    (tmp_path / "star.csv").write_text("\n".join(lines[:200]))
    assert "has changed" in cli("plot", "posterior.zarr", "--out", "f").err


def test_injection__opens_with_a_warning(released, cli):
    found, then = study.summary("injection.zarr"), released["injection"]
    for key, value in then["segments"]["3"].items():
        assert found["segments"]["3"][key] == value, key
    assert found.keys() >= then.keys()
    assert "earlier release" in cli("summary", "injection.zarr").out
    assert cli("plot", "injection.zarr", "--out", "f").status == 0


def test_inferences__are_not_resumed_with_rows_of_another_kind(released, threads):
    address = threads.scheduler.address
    with pytest.raises(study.StudyError, match=r"earlier release: .* first stable branch"):
        study.infer(None, "posterior.zarr", scheduler=address, **POSTERIOR)
    with pytest.raises(study.StudyError, match=r"earlier release: .* first stable branch"):
        study.inject(None, "injection.zarr", scheduler=address, sample=16, segments=3, draws=4096)
    assert study.summary("posterior.zarr")["draws"] == released["posterior"]["draws"]
