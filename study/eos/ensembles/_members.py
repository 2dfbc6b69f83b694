"""A member's content → its table, or its sequence of stars."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos import _catalogue, _table
from study.eos._crust import short_crust
from study.eos._table import Rows, Table
from study.eos.ensembles import _stars
from study.eos.ensembles._shortcut import Numbers, Shortcut, plain_numbers
from study.eos.ensembles._source import Columns, Content
from study.eos.readers import _columns, _files, _several
from study.eos.readers._layout import Grid
from study.eos.readers._source import read_table

# Starts the comment lines that hold stars which a reader with one star to a mass must not see.
OVERLAP = "# overlap "


class Reading(NamedTuple):
    """What the user says of the files.

    Attributes
    ----------
    crust, columns, units, self_bound, table
        As for one table. They hold for every member.
    weights : path, or sequence of float
        One to each member, in numerical order.
    skip_bad : bool
        Whether a member that cannot be read is left without weight, or else refused.
    """

    crust: str | Table = _catalogue.DEFAULT_CRUST
    columns: str | None = None
    units: str | None = None
    self_bound: bool = False
    table: str | None = None
    weights: str | os.PathLike[str] | Sequence[float] | None = None
    skip_bad: bool = False


def _grid(content: Content) -> Grid:
    if isinstance(content, Columns):
        heading = ["\t".join(content.names)] if content.names else []
        return Grid(content.values, np.arange(1, len(content.values) + 1), heading, "\t", [])
    return _files.grid_of(_bytes(content))


def _bytes(content: str | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    try:
        return _files.content(Path(content).expanduser())
    except OSError as error:
        raise StudyError(f"it cannot be read: {error.strerror}. Check the path.") from None


def _numbers(content: Content) -> Numbers:
    if not isinstance(content, Columns):
        content = _bytes(content)
        if OVERLAP.encode() in content:
            content = content.replace(OVERLAP.encode(), b"")
        if plain := plain_numbers(content):
            return plain
    grid = _grid(content)
    return Numbers(tuple(grid.preamble), grid.values, grid.line)


@dataclass(frozen=True)
class Reader:
    """Reads the members of one ensemble, in the same way on the client and on every worker."""

    reading: Reading  # with its crust read, and without its weights
    has_matter: bool = True
    shortcuts: dict[str, Shortcut] = field(default_factory=dict)  # by `Numbers.layout`

    def read(self, name: str, content: Content) -> Table | Array:
        with np.errstate(all="ignore"):  # absurd numbers are refused
            return self._table(name, content) if self.has_matter else self._stars(name, content)

    def _stars(self, name: str, content: Content) -> Array:
        try:
            lines, values, _ = _numbers(content)
            return _stars.sequence(lines, values, self.reading.columns, self.reading.units)
        except StudyError as error:
            raise type(error)(f"{name}: {error}") from None

    def _build(self, name: str, rows: Rows) -> Table:
        crust = self.reading.crust if isinstance(self.reading.crust, Table) else None
        table = _table.build(name, rows, crust, self.reading.self_bound)
        edges = np.array(table.segments.edges)
        if not (edges.min() > 1e-100 and edges.max() < 1e6):
            raise StudyError("it holds numbers far outside those of dense matter. Check its rows.")
        return table

    def _table(self, name: str, content: Content) -> Table:
        if self.shortcuts:
            with suppress(StudyError):  # which the full reader explains best
                numbers = _numbers(content)
                shortcut = self.shortcuts.get(numbers.layout)
                if shortcut and (rows := shortcut.rows(numbers)):
                    return _with(self._build(name, rows), shortcut.how, shortcut.notes)
        if isinstance(content, str):
            crust, columns, units, self_bound, table, *_ = self.reading
            return read_table(content, crust, columns, units, self_bound, table)
        try:
            found = self._found(name, content)
            return _with(self._build(name, found.rows), found.how, found.notes)
        except StudyError as error:
            raise StudyError(f"{name}: {error}") from None

    def _found(self, name: str, content: Content) -> _columns.FileRows:
        build = partial(self._build, name)
        request = _columns.Request(self.reading.columns, self.reading.units, build)
        if isinstance(content, Columns):
            return _columns.read(_grid(content), request)
        return _several.read_one(_files.grids(_bytes(content)), request)

    def kind(self, name: str, content: Content) -> bool | None:
        """Tell whether a member has matter or only stars; None if it cannot be read as either."""
        try:
            stars: Array | None = np.asarray(replace(self, has_matter=False).read(name, content))
        except _stars.NoSequence:
            stars = None
        except StudyError:
            stars = np.empty((0, 3)) if _names_stars(content) else None
        # Three columns that give a Love number are no table by chance. Two might be.
        if stars is not None and np.isfinite(stars[:, 2]).any() and not self._is_wide(content):
            return False
        with suppress(StudyError):
            replace(self, has_matter=True).read(name, content)
            return True
        return None if stars is None else False

    @staticmethod
    def _is_wide(content: Content) -> bool:
        return _numbers(content).values.shape[1] > 3

    def taught(self, examples: Sequence[tuple[str, Content]]) -> "Reader":
        """Return a reader that takes tables with the layout of an example as that was taken."""
        shortcuts: dict[str, Shortcut] = {}
        for name, content in examples if self.has_matter and not self.reading.table else ():
            with suppress(StudyError), np.errstate(all="ignore"):
                numbers = _numbers(content)
                if numbers.layout not in shortcuts:
                    stated = not (self.reading.columns or self.reading.units)
                    if found := Shortcut.of(numbers, self._found(name, content), stated):
                        shortcuts[numbers.layout] = found
        return replace(self, shortcuts=shortcuts)


def _names_stars(content: Content) -> bool:
    try:
        lines, values, _ = _numbers(content)
    except StudyError:
        return False
    return bool(_stars.headings(lines, values.shape[1]))


def _with(table: Table, how: str, notes: Sequence[str]) -> Table:
    return replace(table, reading=how, notes=(*notes, *table.notes, *short_crust(table.segments)))
