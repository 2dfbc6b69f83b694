"""The separate tables in a text, and in a file of several parts."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from study._errors import StudyError
from study.eos.readers import _choice, _labels, _layout
from study.eos.readers._layout import Grid
from study.eos.readers._text import number

_GAP = re.compile(r"[\s,;|\"]+")


def names(grids: list[Grid]) -> list[str]:
    """Return a different name for each grid: its own, or else its number."""
    counts = Counter(grid.name for grid in grids)
    return [
        grid.name if grid.name and counts[grid.name] == 1 else f"{grid.name} {place}".strip()
        for place, grid in enumerate(grids, 1)
    ]


def chosen(grids: list[Grid], table: str | None) -> Grid:
    """Return the only grid, or the one that `table` names or numbers."""
    known = names(grids)
    name = _choice.choose(known, table)
    grid = grids[known.index(name)]
    if grid.fault:
        raise StudyError(f"in {name!r}, {grid.fault}")
    return grid._replace(name=name) if len(grids) > 1 else grid


def named(grid: Grid, *parts: str) -> Grid:
    return grid._replace(name="/".join(part for part in parts if part))


def of_parts(parts: Iterable[str], read: Callable[[str], list[Grid]]) -> list[Grid]:
    """Return the grids of sheets or of an archive's members, each named after its part.

    A part with no table in it is passed over. One whose table is damaged is kept, with its fault,
    so that another is not taken for the only one.
    """
    grids, faults = [], []
    for part in parts:
        try:
            grids += [named(grid, part, grid.name) for grid in read(part)]
        except StudyError as error:
            faults.append(error)
            if isinstance(error, _layout.BadLineError):
                grids.append(Grid(np.empty((0, 0)), np.empty(0), [], None, [], part, fault=error))
    if not grids:
        raise faults[-1]
    return grids


def title(lines: list[str], width: int) -> str:
    """Return the first of some lines that is neither a row count nor names the columns."""
    for line in _layout.worded(lines):
        words = line.strip(' \t,;|"#%!-=*/')
        if not words.isdecimal() and not _labels.column_names(line, width):
            return " ".join(words.split())[:60]
    return ""


def above(grid: Grid, row: int) -> list[str]:
    """Return the lines between a row and the one before it."""
    return grid.text[grid.line[row - 1] : grid.line[row] - 1] if row else grid.preamble


def cut(grid: Grid, starts: list[int]) -> list[Grid]:
    """Return the blocks that start at these rows. Each has the file's heading, then its own."""
    width, blocks = grid.values.shape[1], []
    later = {line for start in starts for line in above(grid, start)}
    for start, end in pairwise([0, *starts, len(grid.line)]):
        own = _layout.worded(above(grid, start))
        if start:
            name, preamble = title(own, width), [*grid.preamble, *own]
        else:  # the first block's title is its last line that the others do not repeat
            unshared = [line for line in reversed(own) if line not in later]
            name, preamble = title(unshared, width) if _layout.worded(list(later)) else "", own
        block = grid.take(slice(start, end))._replace(preamble=preamble)
        blocks.append(named(block, grid.name, _row_name(block) or name))
    return blocks


def _row_name(grid: Grid) -> str:
    """Return the word that a column of text repeats in a block's first and last rows."""
    if not grid.text:
        return ""
    first, last = (_layout.split(grid.text[at - 1], grid.delimiter) for at in grid.line[[0, -1]])
    shared = (a for a, b in zip(first, last, strict=False) if a == b and np.isnan(number(a)))
    return next((word for word in shared if word[:1].isalnum() and word.lower() != "nan"), "")


def by_title(grid: Grid) -> list[Grid]:
    """Cut a grid where its header comes again under a new title, or a prior or posterior starts."""
    starts = []
    for row in (np.flatnonzero(np.diff(grid.line) > 1) + 1).tolist():
        lines = _layout.worded(above(grid, row))
        new = [line for line in lines if line not in grid.preamble]
        if new and (len(new) < len(lines) or re.search(r"(?i)\b(prior|posterior)\b", new[0])):
            starts.append(row)
    return cut(grid, starts) if starts else [grid]


def of_text(lines: list[str], most_columns: int) -> list[Grid]:
    """Return the tables in a text. A new one starts where the columns change, after a gap."""
    try:
        whole = _layout.parse(lines, most_columns)
    except _layout.BadLineError:
        if sections := _sections(lines, most_columns):
            return sections
        raise
    return [whole] if _is_all(whole) else _sections(lines, most_columns) or [whole]


def _is_all(grid: Grid) -> bool:
    """Tell whether the rows have no gap, and no room for a table before or after them."""
    unbroken = grid.line[-1] - grid.line[0] + 1 == len(grid.line)
    outside = grid.text[: grid.line[0] - 1] + grid.text[grid.line[-1] :]
    return bool(unbroken) and len(_layout.without_comments(outside)) < 4


def _runs(lines: list[str]) -> list[tuple[int, int, int]]:
    """Return each unbroken run of three or more rows: its first and last line, and its width."""
    runs: list[list[tuple[int, int]]] = []
    for at, text in _layout.without_comments(lines).items():
        fields = _GAP.split(re.sub(r"(?<=\d),(?=\d)", "", text) if ";" in text else text)
        width = sum(not np.isnan(number(field)) for field in fields if field)
        if width > 1 and 2 * width > sum(map(bool, fields)):
            if not runs or runs[-1][-1][0] != at - 1:
                runs.append([])
            runs[-1].append((at, width))
    return [
        (run[0][0], run[-1][0], Counter(width for _, width in run).most_common(1)[0][0])
        for run in runs
        if len(run) > 2
    ]


def _sections(lines: list[str], most_columns: int) -> list[Grid]:
    """Return the tables of a text whose columns change in number or in name; else none."""
    starts: list[int] = []
    end = 0
    columns: tuple[int, list[object]] = (0, [])
    for first, last, width in _runs(lines):
        gap = _layout.worded(lines[end : first - 1])
        labels = next(filter(None, (_labels.column_names(one, width) for one in gap[::-1])), [])
        heading: list[object] = [(label.roles, label.unit) for label in labels]
        renamed = bool(heading and columns[1]) and heading != columns[1]
        if not starts or renamed or (width != columns[0] and (gap or _ends_table(lines, end))):
            starts.append(end)
            columns = width, heading
        end = last
    if len(starts) < 2:
        return []
    grids = []
    for start, stop in pairwise([*starts, len(lines)]):
        grid = _layout.parse([""] * start + lines[start:stop], most_columns)
        grids.append(named(grid, title(grid.preamble, grid.values.shape[1])))
    return grids


def _ends_table(lines: list[str], end: int) -> bool:
    return not lines[end].strip(' \t,;|"')
