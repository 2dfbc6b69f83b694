"""The one loader: a kind's defaults, then a preset or a file, then keywords and flags."""

import os
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from study import _checks
from study._errors import StudyError, unknown
from study.eos._own_family import family_of
from study.eos.readers import _text
from study.settings._settings import Settings

S = TypeVar("S", bound=Settings)
Source = str | os.PathLike[str] | Mapping[str, Any] | None  # a preset, a file, or what one holds


@cache
def presets(command: str) -> dict[str, str]:
    """Return the text of each file for a command that ships with the package."""
    folder = files("study.settings") / "presets" / command
    found = sorted(folder.iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in found}


def is_preset(command: str, source: object) -> bool:
    return isinstance(source, str) and source.lower() in presets(command)


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def read_toml(path: Path) -> dict[str, Any]:
    try:
        written = tomllib.loads("\n".join(_text.lines(_text.read_bytes(path))))
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise StudyError(f"{path} is not valid TOML: {error}. Mend it there.") from None
    if not written:
        raise StudyError(f"{path} sets nothing. Give at least one key, such as segments = 5.")
    return written


def _from_file(kind: type[Settings], path: Path) -> dict[str, Any]:
    """Return a file's keys, with its paths taken from its own folder."""
    written, declared = read_toml(path), kind.declared()
    try:
        for name, given in _checks.keys("study", written, declared).items():
            if rebase := declared[name].value.rebase:
                written[name] = rebase(path.parent, given)
            declared[name].value.check(name, written[name])
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None
    return written


def _displaced(changed: Mapping[str, Any], from_preset: bool) -> set[str]:
    """Return the keys of a preset or a file that give way to keywords and flags."""
    names: set[str] = set()
    if "densities" in changed:
        names |= {"segments", "start", "end", "spacing"}
    if "family" in changed:
        family = family_of(changed["family"])
        if family.fixed_count:
            names.add("segments")
        if family.own_densities:
            names |= {"densities", "start", "end", "spacing"}
    if from_preset and (changed.get("files") or changed.get("population") == "proposed"):
        names |= {"population", "recipe", "sample"}
    return names


def load(kind: type[S], source: Source | Settings, changed: Mapping[str, Any]) -> S:
    """Return a kind's settings. Those of `changed` that are not None have the last word."""
    source = kind.default_preset if source is None else source
    if isinstance(source, kind):
        written = {name: getattr(source, name) for name in kind.declared()}
    elif isinstance(source, Mapping):
        written = dict(source)
    elif not isinstance(source, str | os.PathLike):
        raise StudyError(
            f"{type(source).__name__} is no file. Give a name, a path or a dictionary."
        )
    elif is_preset(kind.command, source):
        written = tomllib.loads(presets(kind.command)[str(source).lower()])
    elif is_file(source):
        written = _from_file(kind, Path(source))
    else:
        cure = "Give a name from `eos-study list`, or a file that exists."
        raise unknown("study", os.fspath(source), presets(kind.command), cure)
    changed = _checks.keys("study", changed, kind.declared())
    changed = {name: value for name, value in changed.items() if value is not None}
    gone = _displaced(changed, is_preset(kind.command, source))
    try:
        return kind.of({name: v for name, v in written.items() if name not in gone} | changed)
    except StudyError as error:
        if is_file(source) and not changed:
            raise StudyError(f"{source}: {error}") from None
        raise
