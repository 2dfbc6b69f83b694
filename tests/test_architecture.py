"""Imports run one way through the layers, and the public names are the promised ones."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import study

LAYERS = [
    "eos",
    "stars",
    "inference",
    "pipeline",
    "studies",
    "statistics",
    "plots",
    "report",
    "commands",
    "cli",
]
FIRST_USE = {
    "numba": "stars",
    **dict.fromkeys(["xarray", "dask", "distributed", "zarr", "fsspec"], "pipeline"),
    "matplotlib": "plots",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_layer__imports_nothing_from_above(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    for path in (ROOT / "study" / layer).rglob("*.py"):
        for name in imports(path):
            top, inner, *_ = [*name.split("."), ""]
            assert (inner if top == "study" else FIRST_USE.get(top)) not in above, (path, name)
            assert not (top == "study" and inner in study.__all__ and above), (path, name)


@pytest.mark.parametrize(
    ("layer", "foreign"),
    [
        ("pipeline", {"eos", "stars", "inference"}),
        ("studies", {"zarr", "distributed", "fsspec"}),
        ("cli", set(LAYERS[:-2]) - {"plots"}),
    ],
)
def test_layer__knows_nothing_of(layer, foreign):
    for path in (ROOT / "study" / layer).rglob("*.py"):
        assert not [name for name in imports(path) if foreign & set(name.split(".")[:2])], path


def test_package__has_the_promised_names():
    promised = """Eos Study StudyError StudyWarning catalogue compare dataset eos_of figures open
        optimize parametrize plot quantiles reproduce run sequence solve solve_many summary
        Family Inference draws export infer inject profile"""
    assert set(study.__all__) == {*promised.split(), "__version__"}
    assert all(getattr(study, name).__doc__ for name in promised.split())


def test_package__has_only_private_modules():
    public = [p.name for p in (ROOT / "study").rglob("*.py") if not p.name.startswith("_")]
    assert public == ["regenerate.py"] * 2


def test_help__imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "study", "--help"]
    assert "numpy" not in subprocess.run(command, capture_output=True, text=True, check=True).stderr
