"""Studies by name, from files and to files."""

import json
import os
import tomllib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from study import _checks
from study._errors import StudyError, StudyWarning, unknown
from study._types import Json
from study.eos._own_family import family_of
from study.eos.populations import Population
from study.eos.readers import _text
from study.eos.readers._source import beside
from study.studies import _plan
from study.studies._settings import Settings, resolve
from study.studies._study import Study

StudyLike = Study | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
T = TypeVar("T")
KEYS = [field.name for field in fields(Study)]


def presets(kind: str = "") -> dict[str, str]:
    """Return the text of each study file, of one kind, that ships with the package."""
    folder = files("study.studies") / "presets" / kind
    found = sorted(
        filter(lambda file: file.is_file(), folder.iterdir()), key=lambda file: file.name
    )
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in found}


def from_table(table: Json) -> Study:
    return Study(**_checks.keys("study", table, KEYS))


def read_toml(path: Path, make: Callable[[Json], T]) -> T:
    """Return what a TOML file describes, with the file's name in any error."""
    try:
        table = tomllib.loads("\n".join(_text.lines(_text.read_bytes(path))))
        if not table:
            raise StudyError("it sets nothing. Give at least one key, such as segments = 5.")
        return make(table)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(f"{path} is not valid TOML: {error}. Mend it there.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None


def rebased(table: Json, folder: Path) -> Json:
    """Return a file's table with its paths, which are relative to that file, made absolute."""

    def found(key: str, source: Any) -> str:
        name = _checks.text(key, source)
        return beside(folder, name) if (folder / name).exists() or Path(name).suffix else name

    table, recipe = dict(table), table.get("recipe")
    if isinstance(recipe, dict) and "starting_eos" in recipe:
        names = _checks.listed("recipe.starting_eos", recipe["starting_eos"])
        table["recipe"] = recipe | {"starting_eos": [found("a starting EoS", n) for n in names]}
    if "crust" in table:
        table["crust"] = found("crust", table["crust"])
    if table.get("files"):
        names = _checks.listed("files", table["files"])
        table["files"] = [folder / Path(_checks.text("a file", n)).expanduser() for n in names]
    return table


def stored(attrs: Mapping[Any, Any]) -> Settings:
    """Return the study that a Dataset's attributes hold."""
    if "study" not in attrs:
        raise StudyError(
            "this Dataset has lost its attributes. Use one from study.open or study.dataset."
        )
    return resolve(from_table(json.loads(attrs["study"])))


def stored_plan(attrs: Mapping[Any, Any]) -> _plan.Plan:
    """Return the plan of a Dataset's study. A user's tables are read again."""
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # given when it was run
        return _plan.make(stored(attrs).study)


def unchanged(plan: _plan.Plan, attrs: Mapping[Any, Any]) -> Population:
    """Return a plan's population, if its tables are still those that a Dataset was made from."""
    then = json.loads(attrs["identity"])
    if any(plan.identity.get(key) != then.get(key) for key in ("files", "recipe.starting_eos")):
        raise StudyError(
            "the study's tables have changed since it was run. Run it again, or restore them."
        )
    return plan.population


def _find(study: StudyLike) -> Study:
    if isinstance(study, Study):
        return study
    if not isinstance(study, str | os.PathLike):
        return Study(population="files", files=study)
    path = Path(study)
    if isinstance(study, str) and study.lower() in presets():
        return from_table(tomllib.loads(presets()[study.lower()]))
    if path.suffix.lower() == ".toml":
        return read_toml(path, lambda table: from_table(rebased(table, path.parent)))
    if os.path.exists(path) and study != "":
        return Study(files=[path])
    cure = "Give a name from `eos-study list`, a TOML file, or tables and folders that exist."
    raise unknown("study", os.fspath(study), presets(), cure)


def load(study: StudyLike, **settings: Any) -> Study:
    """Return a study, with the settings that are not None in place of its own."""
    changed = {k: v for k, v in _checks.keys("study", settings, KEYS).items() if v is not None}
    found = _find(study)
    if found.densities and "densities" in changed:
        changed = {"start": Study.start, "end": Study.end} | changed
    if found.segments and "segments" not in changed:
        fixes_count = "family" in changed and family_of(changed["family"]).fixed_count
        if fixes_count or "densities" in changed:
            changed["segments"] = None
    return replace(found, **changed)


def as_text(study: Study) -> str:
    """Return the study file, with absolute paths."""
    table = resolve(study).described()
    if study.files:
        table["files"] = [os.path.abspath(path) for path in study.files]
    if "recipe" in table:
        starts = table["recipe"]["starting_eos"]
        table["recipe"]["starting_eos"] = [beside(Path(), name) for name in starts]
    if not isinstance(table["family"], str):  # a function has no place in a file
        del table["family"]
        return "# For a family of your own: give it again, as family=.\n" + tomli_w.dumps(table)
    return tomli_w.dumps(table)
