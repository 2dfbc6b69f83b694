"""A batch of EoS as rows of matter and of stable stars, for other programs to read."""

from collections.abc import Iterator

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, State, ratio
from study.eos._units import SOLAR_MASS
from study.eos.ensembles import Member
from study.stars import _engine, _surface
from study.stars._baryons import baryon_mass
from study.stars._pieces import lay_out
from study.stars._sequences import SolvedSequences

LIGHTEST = 0.2  # M☉
_RTOL = 1e-6
_GROUP = 256  # EoS solved together
_MATTER_STEP = 0.03  # in ln P and ln ε: power laws between the rows then move R by under 1 m
_STARS = 120  # on a branch, before any are added
_RADIUS_STEP = 0.004  # in ln R, above 0.5 M☉
_CORNER = 1.5  # the ratio of c_s² across a row at which a sequence may have a kink


def _rows_above_first(row: Segments) -> Array:
    """Return (3, points) of ρ, P and ε: every edge but the first, and enough points between."""
    if row.tabulated:
        return np.array(row.edges)[:, 0, 1:]
    pressure, offset, alpha = row.pressure[0], row.offset[0], row.alpha[0]
    rise = np.diff(np.log(pressure))
    counts = np.ceil(np.maximum(row.beta[0], rise) / _MATTER_STEP).astype(int)
    counts[(rise == 0) & (counts > 0)] = 1  # a jump in density
    segment = np.repeat(np.arange(row.count), counts)
    t = (np.arange(len(segment)) + 1 - (counts.cumsum() - counts)[segment]) / counts[segment]
    # With b < 0, ln P rises fastest at a segment's start, so the points are even in it instead.
    low, offset, alpha = pressure[segment], offset[segment], alpha[segment]
    even = ratio(np.log1p(ratio(low * np.expm1(t * rise[segment]), low - offset)), alpha)
    t = np.where((offset < 0) & (alpha > 0) & (t < 1), even, t)
    return np.array(row.inside(segment[None], t[None]))[:, 0]


def _tables(batch: Batch) -> list[State]:
    crust = np.hstack([np.array(batch.surface), _rows_above_first(batch.crust)])
    tables = []
    for row in range(len(batch)):
        rows = np.hstack([crust, _rows_above_first(batch.core.take(slice(row, row + 1)))])
        distinct = (np.diff(np.log(rows), prepend=-np.inf) > 1e-10).any(axis=0)
        tables.append(State(*rows[:, distinct]))
    return tables


def _corners(table: State) -> Array:
    """Return ln P at the rows where the speed of sound changes abruptly."""
    rise, growth = np.diff(table.pressure), np.diff(table.energy_density)
    below, above = rise[:-1] * growth[1:], rise[1:] * growth[:-1]
    return np.log(table.pressure[1:-1][(below > _CORNER * above) | (above > _CORNER * below)])


def _between(branch: Array, log_p: Array, stars: Array) -> tuple[Array, Array]:
    """Return the branches and ln P_c of further stars, where R changes too much in one step."""
    steps = np.nan_to_num(np.abs(np.diff(np.log(stars[:, 1]))) / _RADIUS_STEP)
    counts = np.where((np.diff(branch) == 0) & (stars[1:, 0] > 0.5 * SOLAR_MASS), steps, 0)
    counts = counts.astype(int)
    step = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(step)) + 1 - (counts.cumsum() - counts)[step]) / (counts[step] + 1)
    return branch[step], log_p[step] + share * np.diff(log_p)[step]


def _stable_stars(batch: Batch, tables: list[State]) -> tuple[Array, Array, Array]:
    """Return the rows, ln P_c and solutions of stars along every branch, in order."""
    sequences = SolvedSequences(batch, batch.top.pressure, LIGHTEST, _RTOL)
    row, lightest, heaviest = sequences.branches
    # Closer together at a branch's ends, where R goes as the square root of the mass that is left.
    share = np.sin(np.linspace(0, np.pi / 2, _STARS)) ** 2
    masses = lightest[:, None] + share * (heaviest - lightest)[:, None]
    centres = []
    for owner, own in zip(
        row, sequences.on_branches(np.arange(len(row)), masses).log_p, strict=True
    ):
        corners = _corners(tables[owner])
        centres.append(
            np.union1d(own[np.isfinite(own)], corners[(corners > own[0]) & (corners < own[-1])])
        )
    more = (
        np.repeat(np.arange(len(row)), [len(own) for own in centres]),
        np.concatenate([[], *centres]),
    )

    engine, pieces = _engine.load("compiled"), lay_out(batch)
    branch, log_p, stars = np.empty(0, int), np.empty(0), np.empty((0, 4))
    for _ in range(3):
        if not len(more[0]):
            break
        stars = np.vstack([stars, engine.integrate(pieces, row[more[0]], more[1], _RTOL / 10)])
        branch, log_p = np.append(branch, more[0]), np.append(log_p, more[1])
        order = np.lexsort([log_p, branch])
        branch, log_p, stars = branch[order], log_p[order], stars[order]
        more = _between(branch, log_p, stars)

    # Where a branch is level to within the tolerance, its masses must still rise.
    key = np.nan_to_num(branch * 100.0 + stars[:, 0])
    rises = np.diff(np.maximum.accumulate(key), prepend=0) > 1e-8
    return row[branch[rises]], log_p[rises], stars[rises]


def members_of(batch: Batch) -> Iterator[Member]:
    """Yield each EoS up to its top, with its stable stars from `LIGHTEST` up; perhaps with none."""
    engine = _engine.load("compiled")
    for start in range(0, len(batch), _GROUP):
        group = batch.take(slice(start, start + _GROUP))
        tables = _tables(group)
        rows, log_p, stars = _stable_stars(group, tables)
        observed, ends = _surface.observed(stars), np.searchsorted(rows, np.arange(len(group) + 1))
        for row, table in enumerate(tables):
            own, one = slice(ends[row], ends[row + 1]), group.take(slice(row, row + 1))
            if not len(log_p[own]):
                yield Member(log_p[own], log_p[own], log_p[own], table)
                continue
            # At a jump in density, the star that ends one branch has the lower density.
            centre = one.at_pressure(np.exp(log_p[None, own]) * (1 - 1e-10))
            yield Member(
                mass=stars[own, 0] / SOLAR_MASS,
                matter=table,
                baryon_mass=baryon_mass(one, log_p[own], engine, _RTOL) / SOLAR_MASS,
                central_density=centre.rest_mass_density[0],
                radius=observed["radius"][own],
                tidal_deformability=observed["tidal_deformability"][own],
                moment_of_inertia=observed["moment_of_inertia"][own],
            )
