"""`reproduce`, from the command to its pages, on a few of its studies."""

import json
import re

import pytest

import study
from study.report import _making, _studies


def _keep(monkeypatch, table, *kept):
    for key in set(table) - set(kept):
        monkeypatch.delitem(table, key)


@pytest.fixture
def few(monkeypatch):
    before = {name: dict(getattr(_studies, name)) for name in ("ARENAS", "PRIORS", "TRUTHS")}
    with monkeypatch.context() as patch:
        _keep(patch, _studies.ARENAS, "mocks")
        _keep(patch, _studies.PRIORS, "polytrope", "agnostic")
        _keep(patch, _studies.TRUTHS, "SLy")
        for module in ("_studies", "_parts"):
            patch.setattr(f"study.report.{module}.SPLIT_PRIORS", ("polytrope",))
            patch.setattr(f"study.report.{module}.SPLIT_TRUTHS", ("SLy",))
        patch.setattr(_studies, "RANKED", ["polytrope", "agnostic"])
        patch.setattr(_studies, "_PREVIEW_DRAWS", 4096)
        yield
    for name, table in before.items():  # in their first order
        getattr(_studies, name).clear()
        getattr(_studies, name).update(table)


def test_reproduce__writes_pages_that_hold_everything(cli, threads, tmp_path, few):
    arguments = ["reproduce", "--out", "paper", "--sample", "100", "--scheduler"]
    status, out, err = cli(*arguments, threads.scheduler.address)
    assert status == 0, err
    folder = tmp_path / "paper"
    report = (tmp_path / out.strip()).read_text("utf-8")
    coverage = (folder / "coverage.html").read_text("utf-8")
    assert (report + coverage).count("data:image/png") == 15
    assert len(list(folder.glob("figures/*.pdf"))) == 15
    assert set(re.findall(r'(?:src|href)="(?!data:|#)([^"]*)', report)) == {"coverage.html"}
    assert re.search(r"Mock EoS</td>.*\s*<td>not scored", report)
    for said in ("53,343", "not reproduced", "preview", "SQM1", "last claim", "causal end"):
        assert said in report

    numbers = json.loads((folder / "coverage.json").read_text("utf-8"))
    found = numbers["campaigns"]["default"]["SLy"]["agnostic"]["quantities"]["M_max"]
    summary = study.summary(folder / "stores" / "coverage-default-SLy-agnostic.zarr")
    for key in ("coverage", "above", "below", "width"):
        assert found[key] == summary["segments"]["35"][key]["max_mass"]
    assert f"↑ {found['above']:.0%}  ↓ {found['below']:.0%}\n{found['width']:.2f} M☉" in coverage
    results = json.loads((folder / "results.json").read_text("utf-8"))
    assert len(results["injection"]["tally"]) == 12


def test_place__leaves_a_store_of_another_study_alone(threads, tmp_path, few):
    works = _studies.works(100)
    study.run("proposed", out=tmp_path / "a.zarr", scheduler=threads.scheduler.address)
    assert str(_making.place(tmp_path, "a", works["proposed"])).endswith("a.zarr")
    moved = str(_making.place(tmp_path, "a", works["mocks"]))
    assert re.search(r"a-[0-9a-f]{8}\.zarr$", moved)
    assert str(_making.place(tmp_path, "a", works["mocks"])) == moved
