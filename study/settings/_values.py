"""What the keys that name matter, files and densities may hold."""

import os
from pathlib import Path
from typing import Any

from study import _checks
from study._keys import Value, parse_numbers


def _path(name: str, given: Any) -> str:
    path = _checks.text(name, os.fspath(given) if isinstance(given, os.PathLike) else given)
    _checks.whole(f"the length of {name}", len(path), 1, 4096)
    return path.replace("\0", r"\0")  # which no file's name has, and no system call takes


def _paths(name: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, list | tuple) and not given:
        return ()
    return tuple(_path("a file", path) for path in _checks.listed(name, given))


def _paths_in(folder: Path, given: Any) -> list[Path]:
    return [folder / os.path.expanduser(path) for path in _paths("files", given)]


def _source_in(folder: Path, given: Any) -> str:
    from study.eos.readers._source import beside  # here, so that `--help` needs no NumPy

    name = _path("an EoS", given)
    return beside(folder, name) if os.path.exists(folder / name) or Path(name).suffix else name


def _recipe_in(folder: Path, recipe: Any) -> Any:
    if not (isinstance(recipe, dict) and "starting_eos" in recipe):
        return recipe
    names = _checks.listed("recipe.starting_eos", recipe["starting_eos"])
    return recipe | {"starting_eos": [_source_in(folder, name) for name in names]}


def _low_density(name: str, given: Any) -> Any:
    from study.eos._eos import Eos

    return given if isinstance(given, Eos) else _path(name, given)


def _weights(name: str, given: Any) -> str | tuple[float, ...]:
    if isinstance(given, str | os.PathLike):
        return _path(name, given)
    return tuple(_checks.number("a weight", one, 0, 1e300) for one in _checks.listed(name, given))


def _weights_in(folder: Path, given: Any) -> Any:
    return str(_paths_in(folder, given)[0]) if isinstance(given, str) else given


def _table(name: str, given: Any) -> str:
    return str(given) if type(given) is int else _checks.text(name, given)


def _observations(name: str, given: Any) -> tuple[Any, ...]:
    return () if isinstance(given, list | tuple) and not given else _checks.listed(name, given)


def _parse_observations(text: str) -> list[Any]:
    items = [] if text.lower() in ("", "none") else text.split(",")
    return [{"samples": item} if Path(item).suffix else item.strip() for item in items]


def _observations_in(folder: Path, given: Any) -> list[Any]:
    entries = list(_observations("observations", given))
    for place, entry in enumerate(entries):
        if isinstance(entry, dict) and isinstance(entry.get("samples"), str):
            path = os.path.abspath(_paths_in(folder, entry["samples"])[0])
            entries[place] = entry | {"samples": path}
    return entries


def _as_given(name: str, given: Any) -> Any:
    return given


FILES = Value(_paths, "paths", str, "PATH", _paths_in, many=True)
WEIGHTS = Value(_weights, "a path, or numbers", str, "FILE", _weights_in)
CRUST = Value(_path, "a name, a path or none", str, "EOS", _source_in)
LOW_DENSITY = Value(_low_density, "a name, a path, chiral or metamodel", str, "EOS", _source_in)
TABLE = Value(_table, "a name or a number", str, "NAME")
RECIPE = Value(_as_given, "a TOML table", rebase=_recipe_in)
FAMILY = Value(_as_given, "a name from `eos-study list`", str, "NAME")
OBSERVATIONS = Value(_observations, "a list", _parse_observations, "A,B", _observations_in)
SEGMENTS = Value(
    lambda name, given: _checks.segments(given),
    f'like 5, "3-12" or "3,5,8"; up to {_checks.MOST_SEGMENTS}',
    str,
    "N",
)
DENSITIES = Value(
    lambda name, given: _checks.densities(given), "rising, 0.01 to 100", parse_numbers, "X,X"
)
MASSES = Value(
    lambda name, given: _checks.masses(given), f"up to {_checks.MOST_MASSES}", parse_numbers, "M,M"
)
