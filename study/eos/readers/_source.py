"""A name, file, folder or archive → a table."""

import os
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from study import _checks
from study._errors import StudyError, unknown
from study.eos import _catalogue, _table
from study.eos._crust import short_crust
from study.eos._table import Table
from study.eos._units import G_PER_CM3, SATURATION
from study.eos.readers import _choice, _compose, _files, _several, _text
from study.eos.readers._columns import FileRows, Request
from study.eos.readers._files import Members

Source = str | os.PathLike[str]
_FROM_CATALOGUE = "from the catalogue"


def is_compose(folder: Path) -> bool:
    return any(folder.glob("*.thermo"))


def require_source(what: str, source: object) -> str:
    """Return a catalogue name or a path as text. A path is not opened yet."""
    name = _checks.text(what, os.fspath(source) if isinstance(source, os.PathLike) else source)
    path = Path(name)
    if not (_catalogue.has(name) or len(path.parts) > 1 or path.suffix or os.path.exists(name)):
        cure = "Give a path, or a name from `eos-study list`."
        raise unknown("EoS", name, _catalogue.names(), cure)
    return name


def beside(folder: Path, source: str) -> str:
    """Return a name as it is, and a path as it is meant in a file of this folder."""
    path = folder / Path(source).expanduser()
    is_name = _catalogue.has(source) or source.lower() in ("none", "chiral", "metamodel")
    return source if is_name and not path.is_file() else os.path.abspath(path)


def read_table(
    source: Source,
    crust: Source | Table = _catalogue.DEFAULT_CRUST,
    columns: str | None = None,
    units: str | None = None,
    self_bound: bool = False,
    table: str | None = None,
) -> Table:
    """Read a catalogue name or a path. `crust` is one too, or "none".

    `table` is the name, or the number from 1, of one table in a file that holds several.
    """
    under, name = read_crust(crust), os.fspath(source)
    build = partial(
        _table.build, name, crust=under, self_bound=_checks.flag("self_bound", self_bound)
    )
    found = _find(source, Request(columns, units, build, table=table))
    try:
        with np.errstate(all="ignore"):  # absurd numbers are refused below
            built = build(found.rows)
            _check_range(built)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    low, high = built.segments.rest_mass_density[0, [0, -1]]
    reading = (
        f"{found.how}; {len(found.rows.line)} rows; ρ from {low / G_PER_CM3:.3g} to "
        f"{high / G_PER_CM3:.3g} g/cm³ ({high / SATURATION:.3g} ρ_sat)"
    )
    notes = [*found.notes, *built.notes]
    if found.how != _FROM_CATALOGUE:
        notes += short_crust(built.segments)
    return replace(built, reading=reading, notes=tuple(notes))


def read_crust(source: Source | Table, joined: bool = False) -> Table | None:
    if isinstance(source, Table):
        return source
    if str(source).lower() == "none":
        return None
    if isinstance(source, str) and _catalogue.has(source):
        if joined:
            return _catalogue.table(source)
        if not os.path.isfile(source):
            return _catalogue_crust(source)
    return _read_crust(source)


@cache
def _catalogue_crust(name: str) -> Table:
    return _read_crust(name)


def _read_crust(source: Source) -> Table:
    inner = _catalogue.table(_catalogue.DEFAULT_CRUST)
    build = partial(_table.build_crust, os.fspath(source), inner=inner)
    rows = _find(source, Request(None, None, build, crust=True)).rows
    try:
        return build(rows)
    except StudyError as error:
        raise StudyError(f"{source}: {error}") from None


def _check_range(table: Table) -> None:
    values = np.array(table.segments.edges)
    if not (np.isfinite(values).all() and values.min() > 1e-100 and values.max() < 1e6):
        raise StudyError("it holds numbers far outside those of dense matter. Check its rows.")


def _find(source: Source, request: Request) -> FileRows:
    path = Path(source).expanduser()
    try:
        if isinstance(source, str) and _catalogue.has(source) and not path.is_file():
            if request.table is not None:
                raise StudyError(f"{source} is one table, from the catalogue. Leave --table out.")
            return FileRows(_catalogue.rows(source), _FROM_CATALOGUE, [])
        if not path.exists():
            if len(path.parts) > 1 or path.suffix:
                raise FileNotFoundError(2, "no such file")
            cure = "Give a path, or a name from `eos-study list`."
            raise unknown("EoS", os.fspath(source), _catalogue.names(), cure)
        try:
            with np.errstate(all="ignore"):
                return _read_path(path, request)
        except StudyError as error:
            raise StudyError(f"{source}: {error}") from None
    except OSError as error:
        raise StudyError(f"cannot read {source}: {error.strerror}. Check the path.") from None


def _read_path(path: Path, request: Request) -> FileRows:
    if path.is_dir() or (path.suffix in (".thermo", ".nb") and path.is_file()):
        files = path.iterdir() if path.is_dir() else map(path.with_suffix, (".thermo", ".nb"))
        members: Members = {p.name: partial(_text.read_bytes, p) for p in files if p.is_file()}
        return _read_compose(members, request.table)
    data = _files.content(path)
    members = _files.members(data)
    if any(name.endswith(".thermo") for name in members):
        return _read_compose(members, request.table)
    return _several.read_one(_files.grids(data), request)


def _read_compose(members: Members, table: str | None) -> FileRows:
    stems = [
        name.removesuffix(".thermo")
        for name in sorted(members)
        if name.endswith(".thermo") and not PurePosixPath(name).name.startswith(".")
    ]
    stem = _choice.choose(stems, table) if stems else ""
    if not stem or f"{stem}.nb" not in members:
        raise StudyError(
            "it is not one CompOSE table, which is a .thermo file and a .nb file of the same name. "
            "Name one table, or give a folder of tables to `eos-study run`."
        )
    found = _compose.read(*(_text.lines(members[stem + end]()) for end in (".thermo", ".nb")))
    return found._replace(how=f"table {stem!r}, {found.how}") if len(stems) > 1 else found
