"""The one table of matter in a file, which may hold several, and other things beside them."""

import re
from collections import defaultdict
from itertools import islice, pairwise

import numpy as np

from study._errors import StudyError
from study.eos.readers import _blemishes, _blocks, _choice, _columns, _labels, _refusals
from study.eos.readers._columns import FileRows, Request
from study.eos.readers._layout import Grid
from study.eos.readers._vocabulary import ENERGY, MASS, NUMBER, PRESSURE, label

_FEWEST_ROWS = 5  # of a table among others; fewer are rows out of order
_QUANTITY = r"p|pres+|pressure|e|eps|epsilon|ε|energy(?:[ _]density)?|n|n_?b|rho|ρ"
# What may follow a quantity's name without naming an EoS: a part of the matter, or a unit.
_NO_TAG = re.compile(
    r"tot(al)?|[a-z]|mu|bar.*|had.*|lep.*|qu?ark.*|gas|rad|c2|cgs|si|geo.*|nuc.*|mev.*|density|th.*"
)


def read_one(grids: list[Grid], request: Request) -> FileRows:
    """Read the table that is asked for, or else the only one that could be of matter."""
    tables = [
        table
        for grid in grids
        for block in _one_after_another(grid, request.table is not None or len(grids) > 1)
        for table in _side_by_side(block, fewest=1 if len(grids) > 1 else 2)
    ]
    if request.table is not None or len(tables) == 1:
        return _columns.read(_blocks.chosen(tables, request.table), request)
    names = _blocks.names(tables)
    is_named = any(map(_names_pressure, tables))
    possible = (at for at, one in enumerate(tables) if _may_be_matter(one, is_named, request))
    places = list(islice(possible, 2))
    if len(places) != 1:
        _choice.choose(names, None)  # which refuses, with their names
    name = names[places[0]]
    found = _columns.read(_blocks.chosen(tables, name), request)
    note = (
        f"of its tables {_choice.listed(names)}, only {name!r} can be one of matter, so that is "
        "read. --table picks another."
    )
    return found._replace(notes=[note, *found.notes])


def _names_pressure(grid: Grid) -> bool:
    return not grid.fault and (PRESSURE,) in [one.roles for one in _labels.from_header(grid)]


def _may_be_matter(grid: Grid, is_named: bool, request: Request) -> bool:
    """Tell an EoS, even a damaged one, from stars and other numbers.

    `is_named` says that some table in the file has a column called the pressure.
    """
    if grid.fault:
        return True
    if _refusals.names_stars(_labels.from_header(grid)):
        return False
    if _names_pressure(grid):
        return True
    try:
        _columns.read(grid, request)
    except StudyError:
        rises = _blemishes.rising_columns(_blemishes.rising(grid).values).sum() > 1
        return bool(rises) and not (is_named or _refusals.looks_like_stars(grid.values))
    return True


def _one_after_another(grid: Grid, must_cut: bool) -> list[Grid]:
    """Cut a grid where its rows go back and cover the same densities again."""
    if grid.fault or len(grid.line) < 2 * _FEWEST_ROWS:
        return [grid]
    values = -grid.values if _blemishes.is_falling(grid.values) else grid.values
    values = values[:, _blemishes.rising_columns(values)]
    edges = [0, *(_blemishes.steps_back(values) + 1), len(values)]
    runs = [(start, end) for start, end in pairwise(edges) if end - start >= _FEWEST_ROWS]
    starts = []
    for (start, end), (following, last) in pairwise(runs):
        earlier, later = values[start:end], values[following:last]
        again = np.median(((later >= earlier[0]) & (later <= earlier[-1])).sum(axis=0))
        covered = np.median(((earlier >= later[0]) & (earlier <= later[-1])).sum(axis=0))
        if min(again, covered) >= max(_FEWEST_ROWS - 1, 0.3 * min(len(earlier), len(later))):
            starts.append(int(following))
    if not starts:
        return [grid]
    blocks = _blocks.cut(grid, starts)
    if not must_cut and blocks[-1].name == grid.name:  # it may be a grid in T, or of two fluids
        _refusals.refuse_named(grid.values, _labels.from_header(grid))
    return blocks


def _side_by_side(grid: Grid, fewest: int) -> list[Grid]:
    """Cut a grid whose headings name several EoS, like "e, P_SLy, P_AP4". Others are shared."""
    if grid.fault or grid.values.shape[1] <= fewest:
        return [grid]
    headings = _labels.headings(grid)
    tagged: dict[str, dict[int, str]] = defaultdict(dict)
    for place, heading in enumerate(headings):
        tag, plain = _tag(heading)
        tagged[tag][place] = plain
    shared = tagged.pop("", {})
    models = {tag: own for tag, own in tagged.items() if _has(own, PRESSURE)}
    if len(models) < fewest or _has(shared, PRESSURE):
        return [grid]
    tables = []
    for tag, own in models.items():
        columns = dict(sorted((shared | own).items()))
        if not any(_has(columns, role) for role in (ENERGY, MASS, NUMBER)):
            return [grid]
        # The other columns stay, so that each keeps its number.
        heading = "\t".join(columns.get(place, "skip") for place in range(len(headings)))
        table = grid.take(np.flatnonzero(~np.isnan(grid.values[:, list(own)]).all(axis=1)))
        table = table._replace(preamble=[*grid.preamble[:-1], heading], delimiter="\t")
        tables.append(_blocks.named(table, grid.name, tag))
    return tables


def _has(columns: dict[int, str], role: str) -> bool:
    return any((label(heading).roles or ())[:1] == (role,) for heading in columns.values())


def _tag(heading: str) -> tuple[str, str]:
    """Return the name of the EoS in a heading, or "", and the heading without it."""
    unit = r"(?P<unit>\s*[(\[].*)?"
    quantity, tag = f"(?P<quantity>{_QUANTITY})", r"(?P<tag>[^\s(\[]+)"
    for pattern in (f"{quantity}(?:[_ .]|(?=[1-9])){tag}{unit}", f"{tag}[_ .]{quantity}{unit}"):
        match = re.fullmatch(pattern, heading[:200], re.IGNORECASE)
        if match and not _NO_TAG.fullmatch(match["tag"].lower()):
            plain = match["quantity"] + (match["unit"] or "")
            if label(plain).unit == label(heading).unit:
                return match["tag"], plain
    return "", heading
