"""A batch of EoS → its maximum masses, and R, I and Λ at the masses asked for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._units import SOLAR_MASS
from study.stars import _engine, _surface
from study.stars._engine import DEFAULT_RTOL, TIGHTEST_RTOL, Engine, Found
from study.stars._pieces import Pieces, lay_out
from study.stars._scan import edges_between
from study.stars._status import Status

DEFAULT_MASSES = (1.338, 1.4, 1.6, 1.8)
AT_MASS = ("radius", "moment_of_inertia", "tidal_deformability")
OBSERVABLES = ("max_mass", *AT_MASS)
# EoS searched together: for `compiled`, few enough to stay in the processor's cache.
_GROUP = {"compiled": 2048, "scipy": 4096}
_MOST_TARGETS = 2**17  # in a group, over all of its EoS
# k₂ is in proportion to a difference that is small in a light star with a vast crust. Under this
# value the tolerance falls with it.
_FAINT_TIDE = 0.25


class Observables(NamedTuple):
    """Results by row, in M☉, km and 1e45 g cm². A mass that is not reached gives NaN."""

    max_mass: Array
    radius: Array  # (rows, masses), like the next two
    moment_of_inertia: Array
    tidal_deformability: Array
    status: Array
    peak_pressure: Array  # at the centre of the heaviest star, in km⁻²
    central_pressure: Array  # (rows, masses)

    @classmethod
    def blank(cls, rows: int, masses: int, status: int = 0) -> Self:
        radius, inertia, tidal, centre = np.full((4, rows, masses), np.nan)
        max_mass, peak = np.full((2, rows), np.nan)
        return cls(max_mass, radius, inertia, tidal, np.full(rows, status, np.uint16), peak, centre)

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
    targets, size = np.array(masses, float) * SOLAR_MASS, group_size(engine, len(masses))

    def solved(group: Batch) -> Observables:
        stars = _observe(group, targets, _engine.load(engine), rtol)
        if causality and group.core.count:
            stars.status[group.causal_end() < stars.peak_pressure] |= Status.ACAUSAL.value
        return stars

    if 0 < len(batch) <= size:
        return solved(batch)
    result = Observables.blank(len(batch), len(masses))
    for start in range(0, len(batch), size):
        rows = slice(start, start + size)
        result.put(rows, solved(batch.take(rows)))
    return result


def group_size(engine: str, masses: int) -> int:
    """Return how many EoS are searched together."""
    return min(_GROUP[engine], _MOST_TARGETS // max(masses, 1))


def _observe(batch: Batch, targets: Array, engine: Engine, rtol: float) -> Observables:
    found = _search(batch, targets, engine, rtol)
    for tighter, chosen in faint_tides(found.stars, rtol):
        rows, columns = chosen.any(axis=1), chosen.any(axis=0)
        again = _search(batch.take(np.flatnonzero(rows)), targets[columns], engine, tighter)
        found.stars[chosen] = again.stars[chosen[rows][:, columns]]

    failed = np.isnan(found.max_mass)
    found.stars[failed] = np.nan
    at_top = found.peak_log_pressure > np.log(batch.top.pressure) - 1e-6
    status = (
        (found.peaks > 1) * Status.SEVERAL_PEAKS.value
        + at_top * Status.MAXIMUM_AT_TOP_DENSITY.value
        + np.isnan(found.stars[..., 0]).any(axis=1) * Status.MASS_NOT_REACHED.value
    )
    return Observables(
        max_mass=found.max_mass / SOLAR_MASS,
        status=np.where(failed, Status.NOT_CONVERGED.value, status).astype(np.uint16),
        peak_pressure=np.exp(found.peak_log_pressure),
        central_pressure=np.exp(found.log_p),
        **_surface.observed(found.stars),
    )


def faint_tides(stars: Array, rtol: float) -> Iterator[tuple[float, Array]]:
    """Yield tighter tolerances, each with the stars (..., 4) whose Λ needs it."""
    faintness = _surface.tide(stars[..., 0] / stars[..., 1], stars[..., 3]) / _FAINT_TIDE
    if rtol > TIGHTEST_RTOL and (faintness < 1).any():
        for factor, chosen in (
            (1e-2, (faintness < 1) & (faintness >= 0.2)),
            (1e-5, faintness < 0.2),
        ):
            if chosen.any():
                yield max(rtol * factor, TIGHTEST_RTOL), chosen


def _search(batch: Batch, targets: Array, engine: Engine, rtol: float) -> Found:
    pieces, lightest = lay_out(batch), targets.min(initial=np.inf)
    first = survey(batch, pieces, batch.top.pressure, lightest, engine, rtol)
    return engine.search(pieces, *first, targets, rtol)


def survey(
    batch: Batch, pieces: Pieces, highest: Array, lightest: float, engine: Engine, rtol: float
) -> tuple[Array, Array, Array]:
    """Return the rows, ln P_c and solutions of the first stars, from under the mass `lightest`."""

    def solved(lowest: Array) -> tuple[Array, Array, Array]:
        rows, log_p = engine.first_stars(*edges_between(batch, lowest, highest), lightest)
        return rows, log_p, engine.survey(pieces, rows, log_p, rtol)

    lowest = batch.lowest_pressure()
    rows, log_p, stars = solved(lowest)
    too_heavy = np.flatnonzero(stars[np.searchsorted(rows, np.arange(len(batch))), 0] >= lightest)
    if not too_heavy.size:
        return rows, log_p, stars
    lowest[too_heavy] = lightest_pressure(batch.take(too_heavy), engine, rtol)
    return solved(lowest)


def lightest_pressure(batch: Batch, engine: Engine, rtol: float) -> Array:
    """Return the central pressure down to which M goes on falling, below the usual range.

    That is about the lightest neutron star: under it lie unstable stars, then white dwarfs.
    """
    surface, pieces = batch.surface.pressure, lay_out(batch)
    lowest = batch.lowest_pressure()
    rows = np.arange(len(batch))
    ladder = 0.75 ** np.arange(9)  # eight steps at a time: a lone star leaves the lanes empty
    for _ in range(5):
        lower = surface + (lowest[rows, None] - surface) * ladder
        stars = engine.survey(pieces, rows.repeat(len(ladder)), np.log(lower).ravel(), rtol)
        falls = np.diff(stars[:, 0].reshape(lower.shape)) < 0
        steps = falls.cumprod(axis=1).sum(axis=1)
        lowest[rows] = lower[np.arange(len(rows)), steps]
        rows = rows[falls.all(axis=1)]
        if not rows.size:
            break
    return lowest
