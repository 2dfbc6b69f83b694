"""The columns of one set of samples, and how a flat file gives them."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers import _files, _labels
from study.eos.readers._layout import Grid, split
from study.inference.samples import _names

MOST_COLUMNS = 512
EQUAL_WEIGHTS = "MultiNest's post_equal_weights.dat"


class Columns(NamedTuple):
    """The columns of one set of samples, and what its file says of them."""

    headings: list[str]  # none if the file has no header
    values: Array  # (rows, columns)
    lines: Array | None = None  # of each row, if the file is text
    comments: Sequence[str] = ()
    table: str = ""  # which one, in a file that names them
    convention: str = ""  # whose names the headings are, if the format says
    beside: Sequence[str] = ()  # names of further, last columns, which lay outside the table

    @property
    def every_heading(self) -> list[str]:
        own = self.values.shape[1] - len(self.beside)
        return [*(self.headings or (f"column {place + 1}" for place in range(own))), *self.beside]

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def known(headings: Sequence[str]) -> int:
    """Count the headings that name something that we know."""
    return sum(_names.role(heading) not in (None, "skip") for heading in headings)


def _numbered(comments: Sequence[str], width: int) -> list[str]:
    """Return the headings in comments like "column 1: mass", if they name what we know."""
    named = {}
    for comment in comments:
        for number, heading in re.findall(
            r"(?i)(?:col(?:umn)?\.?\s*|^\W*|[,;]\s*\(?)(\d{1,3})\s*[:=.)-]?\s+([^,;]+)", comment
        ):
            words = heading.split()
            # A heading may run on into a description: "radius in km".
            starts = (" ".join(words[:count]) for count in range(min(len(words), 4), 0, -1))
            named[int(number)] = next(filter(_names.role, starts), heading.strip())
    first = 0 if 0 in named else 1
    headings = [named.get(place + first, f"column {place + 1}") for place in range(width)]
    return headings if known(headings) > 1 else []


def _header(grid: Grid) -> list[str]:
    """Return the headings in the last line that names two things that we know."""
    lines = _labels.heading_lines(grid)
    for ways in lines:
        if ways and known(best := max(ways, key=known)) > 1:
            return best
    width = grid.values.shape[1]
    for comment in reversed(grid.preamble[-30:]):  # such as "The columns are M, R and weight."
        listed = re.split(r"(?i):|columns are", comment[:2000])[-1].strip(" .#")
        fields = [field.strip() for field in re.split(r",\s*(?:and )?| and ", listed)]
        if len(fields) == width and known(fields) > 1:
            return fields
    if numbered := _numbered(grid.preamble[-MOST_COLUMNS:], width):
        return numbered
    ways = [way for ways in lines[:1] for way in ways if len(way) == width]
    return next((way for way in ways if known(way)), [])


def _beside(path: Path, width: int) -> list[str]:
    """Return the headings of MultiNest's output, from PyMultiNest's or GetDist's list beside it."""
    equal = path.name.endswith("post_equal_weights.dat")
    root = path.name.removesuffix("post_equal_weights.dat" if equal else ".txt")
    before, after = ([], ["log_likelihood"]) if equal else (["weight", "log_likelihood"], [])
    readers: dict[str, Callable[[str], list[str]]] = {
        "params.json": json.loads,
        ".paramnames": lambda text: re.findall(r"(?m)^\s*([^\s*]+)", text),
    }
    for ending, parse in readers.items():
        with suppress(OSError, ValueError, TypeError):
            names = list(map(str, parse(path.with_name(root + ending).read_text("utf-8"))))
            if len(headings := [*before, *names, *after]) == width and known(names) > 1:
                return headings
    return []


def _inner_headers(grid: Grid, headings: list[str]) -> Iterator[int]:
    """Yield the lines between rows that name the columns otherwise than the header does."""
    if not grid.text:
        return
    between = np.setdiff1d(np.arange(grid.line[0], grid.line[-1]), grid.line)
    roles = list(map(_names.role, headings))
    for line in between[:1000]:
        fields = split(grid.text[line - 1].lstrip("#% "), grid.delimiter)
        is_header = known(fields) > 1 and len(fields) == grid.values.shape[1]
        if is_header and list(map(_names.role, fields)) != roles:
            yield line


def _from_grid(grid: Grid, path: Path) -> Columns:
    width = grid.values.shape[1]
    if grid.preamble and grid.delimiter:
        lost = split(grid.preamble[-1], grid.delimiter)[width:]
        if any(_names.role(heading) in ("weight", "log_weight") for heading in lost):
            raise StudyError(
                "its column of weights is empty, or has another decimal mark than the rest. "
                "Mend it, or remove its heading."
            )
    headings = _header(grid) or _beside(path, width)
    if line := next(_inner_headers(grid, headings), None):
        raise StudyError(f"line {line} starts a table with other columns. Save each on its own.")
    after = grid.text[grid.line[-1] :][:30]
    comments = [line[:2000] for line in (*grid.preamble[-MOST_COLUMNS:], *after)]
    convention = EQUAL_WEIGHTS if "post_equal_weights" in path.name else ""
    lines = grid.line if grid.text else None
    return Columns(headings, grid.values, lines, comments, grid.name, convention)


def from_flat(path: Path, table: str | None) -> Columns:
    """Read text, a spreadsheet or NumPy's files."""
    return _from_grid(_files.grid(path, MOST_COLUMNS, table), path)
