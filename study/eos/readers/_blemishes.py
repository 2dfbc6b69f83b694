"""Putting the rows of a table in order, and mending what is harmless, with a warning."""

from bisect import bisect_right

import numpy as np

from study._types import Array
from study.eos._rows import name_lines
from study.eos.readers._layout import Grid
from study.eos.readers._vocabulary import CHEMICAL, MASS, NUMBER, SPECIFIC, SYMBOLS, Label


def mended(grid: Grid) -> Grid:
    """Return the rows in order of rising density, without any end marker."""
    return _in_order(rising(_without_end_marker(grid)))


def rising(grid: Grid) -> Grid:
    return grid.take(slice(None, None, -1)) if is_falling(grid.values) else grid


def is_falling(values: Array) -> bool:
    """Tell whether the rows run from the centre outwards. The widest-ranging columns decide."""
    size, steps = np.abs(values), values[1:] - values[:-1]
    change = steps / (size[1:] + size[:-1])
    change[np.isnan(change)] = 0
    # No one row, such as an end marker or the start of another table, may outweigh the rest.
    if len(change) > 10:
        usual = np.partition(np.abs(change), -len(change) // 10, axis=0)[-len(change) // 10]
        change = np.clip(change, -usual, usual)
    counts = (np.abs(steps) == 1).mean(axis=0) > 0.9  # a row number says nothing
    steady = np.abs(change.sum(axis=0)) > 0.5 * np.abs(change).sum(axis=0)
    return bool(change[:, ~counts & (steady | ~steady[~counts].any())].sum() < 0)


def rising_columns(values: Array) -> Array:
    """Tell which columns rise at most steps, and are no row number."""
    steps = values[1:] - values[:-1]
    rises, counts = (steps > 0).sum(axis=0), (steps == 1).all(axis=0)
    return (rises > len(steps) / 2) & (rises >= 4 * (steps < 0).sum(axis=0)) & ~counts


def steps_back(rising: Array) -> Array:
    """Return the rows after which most of the rising columns fall, and at least two."""
    falls = (rising[1:] < rising[:-1]).sum(axis=1)
    return np.flatnonzero(falls > max(1, rising.shape[1] / 2))


def _without_end_marker(grid: Grid) -> Grid:
    """Drop closing rows of −1, 0, 9999 or the like, and the NaN with which arrays are padded."""
    values = grid.values[:, ~np.isnan(grid.values).all(axis=0)]
    if values.shape[1] > 2 and (np.diff(values[:, 0]) == 1).all():
        values = values[:, 1:]  # a row number
    whole = (values <= 0) & (values % 1 == 0)
    flagged = (whole & (values > 0).any(axis=0)).any(axis=1) & whole.all(axis=1)
    marker = flagged | (values == values[:, :1]).all(axis=1) | np.isnan(values).all(axis=1)
    count = len(marker) - int(marker[::-1].argmin())
    if count == len(marker) or count < 3:
        return grid
    kept = grid.take(slice(count))
    if not values[count:].any() and is_falling(kept.values):
        return grid  # the vacuum at the end of falling rows
    note = f"an end marker is left out, at {name_lines(grid.line[count:])}."
    return kept._replace(notes=(*grid.notes, note))


def _in_order(grid: Grid) -> Grid:
    """Sort the rows if some are only out of place: if each then fits between its neighbours."""
    values = grid.values[:, rising_columns(grid.values)]
    back = steps_back(values)
    if not back.size:
        return grid
    values = values[:, (values[back + 1] <= values[back]).all(axis=0)]
    if values.shape[1] < 2:
        return grid
    order = np.lexsort(values.T)
    before, after = ((np.diff(v, axis=0) < 0).sum(axis=0) for v in (values, values[order]))
    cured = (np.diff(values, axis=0)[back] < 0).sum(axis=0)
    if np.count_nonzero(after <= before - cured) < max(2, values.shape[1] - 1):
        return grid
    moved = np.sort(grid.line[order[_out_of_place(order)]])
    note = f"rows are out of order at {name_lines(moved)}. They are sorted by density."
    return grid.take(order)._replace(notes=(*grid.notes, note))


def _out_of_place(order: Array) -> Array:
    """Tell which entries lie outside the longest rising subsequence: the fewest that moved."""
    ends: list[int] = []
    lengths = []
    for value in order.tolist():
        at = bisect_right(ends, value)
        ends[at : at + 1] = [value]
        lengths.append(at)
    moved, wanted = np.ones(len(order), bool), len(ends) - 1
    for place in reversed(range(len(order))):
        if lengths[place] == wanted:
            moved[place], wanted = False, wanted - 1
    return moved


def without_dummies(values: Array, labels: list[Label]) -> tuple[list[Label], list[str]]:
    """Pass over a column that is named as n, ρ or the like, but holds one number throughout."""
    kept, notes = list(labels), []
    for place, label in enumerate(labels):
        role, column = (label.roles or [""])[0], values[:, place]
        if role in (NUMBER, MASS, CHEMICAL, SPECIFIC) and (column == column[0]).all():
            kept[place] = label._replace(roles=())
            notes.append(
                f"column {place + 1}, {SYMBOLS[role]}, is {column[0]:g} in every row, so it is "
                "passed over."
            )
    return kept, notes
