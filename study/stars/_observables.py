"""A batch of EoS → its maximum masses, and R, I and Λ at the masses asked for."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._units import SOLAR_MASS
from study.stars import _engine, _surface
from study.stars._engine import DEFAULT_RTOL, Engine
from study.stars._pieces import Pieces, lay_out
from study.stars._scan import first_stars
from study.stars._status import Status

DEFAULT_MASSES = (1.338, 1.4, 1.6, 1.8)
AT_MASS = ("radius", "moment_of_inertia", "tidal_deformability")
OBSERVABLES = ("max_mass", *AT_MASS)
# EoS searched together: for `compiled`, few enough to stay in the processor's cache.
_GROUP = {"compiled": 1024, "scipy": 4096}


class Observables(NamedTuple):
    """Results by row, in M☉, km and 1e45 g cm². A mass that is not reached gives NaN."""

    max_mass: Array
    radius: Array  # (rows, masses), like the next two
    moment_of_inertia: Array
    tidal_deformability: Array
    status: Array
    peak_pressure: Array  # at the centre of the heaviest star, in km⁻²

    @classmethod
    def blank(cls, rows: int, masses: int, status: int = 0) -> Self:
        radius, inertia, tidal = np.full((3, rows, masses), np.nan)
        max_mass, peak = np.full((2, rows), np.nan)
        return cls(max_mass, radius, inertia, tidal, np.full(rows, status, np.uint16), peak)

    def put(self, rows: Array | slice, part: "Observables") -> None:
        for whole, values in zip(self, part, strict=True):
            whole[rows] = values


def observe(
    batch: Batch,
    masses: Sequence[float] = DEFAULT_MASSES,
    engine: str = "compiled",
    rtol: float = DEFAULT_RTOL,
    causality: bool = False,
) -> Observables:
    """Solve every EoS of a batch; with `causality`, flag the cores that pass the speed of light."""
    result = Observables.blank(len(batch), len(masses))
    targets = np.array(masses, float) * SOLAR_MASS
    for start in range(0, len(batch), _GROUP[engine]):
        rows = slice(start, start + _GROUP[engine])
        group = batch.take(rows)
        stars = _observe(group, targets, _engine.load(engine), rtol)
        if causality:
            stars.status[group.acausal_below(stars.peak_pressure)] |= Status.ACAUSAL
        result.put(rows, stars)
    return result


def _observe(batch: Batch, targets: Array, engine: Engine, rtol: float) -> Observables:
    pieces, lowest = lay_out(batch), batch.lowest_pressure()
    rows, log_p, stars = _survey(batch, pieces, lowest, engine, rtol)
    first = np.searchsorted(rows, np.arange(len(batch)))
    too_heavy = np.flatnonzero(stars[first, 0] >= targets.min(initial=np.inf))
    if too_heavy.size:
        lowest[too_heavy] = lightest_pressure(batch.take(too_heavy), engine, rtol)
        rows, log_p, stars = _survey(batch, pieces, lowest, engine, rtol)
    found = engine.search(pieces, rows, log_p, stars, targets, rtol)

    failed = np.isnan(found.max_mass)
    found.stars[failed] = np.nan
    at_top = found.peak_log_pressure > np.log(batch.top.pressure) - 1e-6
    status = (
        Status.SEVERAL_PEAKS * (found.peaks > 1)
        + Status.MAXIMUM_AT_TOP_DENSITY * at_top
        + Status.MASS_NOT_REACHED * np.isnan(found.stars[..., 0]).any(axis=1)
    )
    return Observables(
        max_mass=found.max_mass / SOLAR_MASS,
        status=np.where(failed, Status.NOT_CONVERGED, status),
        peak_pressure=np.exp(found.peak_log_pressure),
        **_surface.observed(found.stars),
    )


def _survey(
    batch: Batch, pieces: Pieces, lowest: Array, engine: Engine, rtol: float
) -> tuple[Array, Array, Array]:
    """Solve the first stars. Those that are all crust are solved once for the whole batch."""
    rows, log_p = first_stars(batch, lowest)
    shared = log_p <= np.log(pieces.crust_edges[-1]) + 1e-11
    distinct, which = np.unique(log_p[shared], return_inverse=True)
    own = np.flatnonzero(~shared)
    source = np.empty(rows.size, int)
    source[shared], source[own] = which, distinct.size + np.arange(own.size)
    solved = engine.survey(
        pieces,
        np.append(np.zeros(distinct.size, int), rows[own]),
        np.append(distinct, log_p[own]),
        rtol,
    )
    return rows, log_p, solved.take(source, axis=0)


def lightest_pressure(batch: Batch, engine: Engine, rtol: float) -> Array:
    """Return the central pressure down to which M goes on falling, below the usual range.

    That is about the lightest neutron star: under it lie unstable stars, then white dwarfs.
    """
    surface, pieces = batch.surface.pressure, lay_out(batch)
    lowest = batch.lowest_pressure()
    rows = np.arange(len(batch))
    mass = engine.survey(pieces, rows, np.log(lowest), rtol)[:, 0]
    for _ in range(40):
        lower = surface + (lowest[rows] - surface) * 0.75
        lighter = engine.survey(pieces, rows, np.log(lower), rtol)[:, 0]
        falls = lighter < mass
        rows, mass = rows[falls], lighter[falls]
        lowest[rows] = lower[falls]
        if not rows.size:
            break
    return lowest
