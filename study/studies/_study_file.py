"""Studies by name, from files and to files."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import fields, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w

from study import _checks
from study._errors import StudyError, unknown
from study.eos import families
from study.eos.readers import _text
from study.studies._study import Study

StudyLike = Study | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
KEYS = [field.name for field in fields(Study)]


def presets() -> dict[str, str]:
    """Return the text of each study file that ships with the package."""
    found = sorted((files("study.studies") / "presets").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in found}


def from_table(table: dict[str, Any]) -> Study:
    return Study(**_checks.keys("study", table, KEYS))


def _read(path: Path) -> Study:
    try:
        table = tomllib.loads("\n".join(_text.lines(_text.read_bytes(path))))
        if not table:
            raise StudyError(
                'it sets nothing. Give at least one key, such as population = "mocks".'
            )
        study = from_table(table)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(f"{path} is not valid TOML: {error}. Mend it there.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None
    # Paths in a study file are relative to that file.
    beside = path.parent / Path(study.crust).expanduser()
    crust = str(beside) if beside.is_file() or Path(study.crust).suffix else study.crust
    return replace(
        study, files=[path.parent / Path(f).expanduser() for f in study.files], crust=crust
    )


def _find(study: StudyLike) -> Study:
    if isinstance(study, Study):
        return study
    if not isinstance(study, str | os.PathLike):
        return Study(population="files", files=study)
    path = Path(study)
    if isinstance(study, str) and study.lower() in presets():
        return from_table(tomllib.loads(presets()[study.lower()]))
    if path.suffix.lower() == ".toml":
        return _read(path)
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
    if found.segments and {"densities", "family"} & changed.keys() and "segments" not in changed:
        changed["segments"] = (
            None
            if "densities" in changed
            or families.get(_checks.text("family", changed["family"])).fixed_count
            else found.segments
        )
    return replace(found, **changed)


def as_text(study: Study) -> str:
    """Return the study file, with absolute paths."""
    table = study._described()
    if study.files:
        table["files"] = [os.path.abspath(path) for path in study.files]
    return tomli_w.dumps(table)
