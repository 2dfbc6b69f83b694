"""Imports run one way through the folders, and the public names are the promised ones."""

import ast
import subprocess
import sys
from functools import cache
from itertools import permutations

import pytest
from support import ROOT

import study
from study.studies._kinds import FOLDERS

# Each may import only from those before it.
LAYERS = [
    "eos",
    "stars",
    "statistics",
    "inference",
    "pipeline",
    "plots",
    "settings",
    "studies",
    "report",
    "commands",
    "cli",
]
FIRST_USE = {
    "numba": "stars",
    "dask": "statistics",
    **dict.fromkeys(["xarray", "distributed", "zarr", "fsspec"], "pipeline"),
    "matplotlib": "plots",
}
PHYSICS = ["study.eos", "study.stars", "study.inference"]
# The two imports that break a rule. Each is made inside one function.
EXCEPTIONS = {
    "study.cli._commands": {"study.plots._style"},
    "study.pipeline.cluster._connect": {"study.pipeline.cluster._kubernetes"},
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "study").rglob("*.py")
}


@cache
def imports(module):
    """Return the modules that one imports anywhere, even inside a function."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found - EXCEPTIONS.get(module, set())


def is_in(module, package):
    return f"{module}.".startswith(f"{package}.")


def crossings(package, forbidden):
    """Return each import that a package makes from some others."""
    inside = [module for module in MODULES if is_in(module, package)]
    assert inside, f"there is no {package}"
    return [
        f"{module} imports {name}"
        for module in inside
        for name in imports(module)
        if any(is_in(name, other) for other in forbidden)
    ]


def test_layers__are_all_the_folders():
    assert {path.parent.name for path in ROOT.glob("study/*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_layer__imports_nothing_from_later_ones(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    libraries = [library for library, first in FIRST_USE.items() if first in later]
    assert not crossings(f"study.{layer}", [*(f"study.{name}" for name in later), *libraries])
    # The public names would be a way round, since they come from `commands`.
    assert not [m for m in MODULES if is_in(m, f"study.{layer}") and "study" in imports(m)]


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("statistics", PHYSICS),
        ("inference", ["dask"]),
        ("pipeline", PHYSICS),
        ("plots", PHYSICS),
        ("settings", ["study.stars", "study.inference", "study.pipeline"]),
        ("studies", ["zarr", "fsspec"]),
        ("cli", [f"study.{name}" for name in LAYERS[:-2]]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_layer__knows_nothing_of(layer, forbidden):
    assert not crossings(f"study.{layer}", forbidden)


@pytest.mark.parametrize(("kind", "other"), list(permutations(FOLDERS.values(), 2)))
def test_kind_of_study__imports_no_other(kind, other):
    assert not crossings(f"study.studies.{kind}", [f"study.studies.{other}"])


def test_modules__never_import_each_other():
    pairs = [(a, b) for a in MODULES for b in imports(a) & MODULES.keys() if a < b]
    assert not [(a, b) for a, b in pairs if a in imports(b)]


def test_package__has_the_promised_names():
    promised = """Eos Study StudyError StudyWarning catalogue compare dataset eos_of figures open
        optimize parametrize plot quantiles reproduce run sequence solve solve_many summary
        Family Inference draws export infer inject profile"""
    assert set(study.__all__) == {*promised.split(), "__version__"}
    assert all(getattr(study, name).__doc__ for name in promised.split())


def test_package__has_only_private_modules():
    public = [path.name for path in MODULES.values() if not path.name.startswith("_")]
    assert public == ["regenerate.py"] * 2


@pytest.mark.parametrize("command", [[], ["infer"]], ids=["top", "infer"])
def test_help__imports_no_numpy(command):
    line = [sys.executable, "-X", "importtime", "-m", "study", *command, "--help"]
    assert "numpy" not in subprocess.run(line, capture_output=True, text=True, check=True).stderr
