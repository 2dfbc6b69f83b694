"""A batch of EoS → its maximum masses, and R, I and Λ at the masses asked for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import SOLAR_MASS
from study.stars import _engine, _surface
from study.stars._engine import DEFAULT_RTOL, TIGHTEST_RTOL, Engine, Peak, SearchResult
from study.stars._pieces import Pieces, lay_out
from study.stars._scan import edges_between
from study.stars._stability import COMPACT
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
    if not batch.core.count and is_too_soft(batch).all():  # the search would take long, and fail
        return Observables.blank(len(batch), len(targets), Status.NO_STABLE_BRANCH)
    found = _search(batch, targets, engine, rtol)
    for tighter, chosen in faint_tides(found.stars, rtol):
        rows, columns = chosen.any(axis=1), chosen.any(axis=0)
        again = _search(batch.take(np.flatnonzero(rows)), targets[columns], engine, tighter)
        found.stars[chosen] = again.stars[chosen[rows][:, columns]]

    peak, missing = found.peak, np.isnan(found.peak.mass)
    found.stars[missing], found.log_p[missing] = np.nan, np.nan
    status = status_of(peak, batch.top.pressure)
    status[np.isnan(found.stars[..., 0]).any(axis=1) & ~missing] |= Status.MASS_NOT_REACHED.value
    return Observables(
        max_mass=peak.mass / SOLAR_MASS,
        status=status,
        peak_pressure=np.exp(peak.log_p),
        central_pressure=np.exp(found.log_p),
        **_surface.observed(found.stars),
    )


def at_end(peak: Peak, pressure: Array) -> Array:
    """Tell which heaviest stars sit at the highest central pressure."""
    return peak.log_p > np.log(pressure) - 1e-6


def status_of(peak: Peak, top: Array) -> Array:
    """Return the flags that describe the heaviest stars of EoS that end at the pressures `top`."""
    status = (peak.maxima > 1) * Status.SEVERAL_PEAKS.value
    status += at_end(peak, top) * Status.MAXIMUM_AT_TOP_DENSITY.value
    status[np.isnan(peak.mass)] = Status.NOT_CONVERGED.value
    status[peak.unstable] = Status.NO_STABLE_BRANCH.value
    return status.astype(np.uint16)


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


def _search(batch: Batch, targets: Array, engine: Engine, rtol: float) -> SearchResult:
    pieces, lightest = lay_out(batch), targets.min(initial=np.inf)
    first = survey(batch, pieces, batch.top.pressure, lightest, engine, rtol)
    found = engine.search(pieces, *first, targets, rtol)
    return found._replace(peak=if_stable(found.peak, batch, first, engine, rtol))


def survey(
    batch: Batch, pieces: Pieces, highest: Array, lightest: float, engine: Engine, rtol: float
) -> tuple[Array, Array, Array]:
    """Return the rows, ln P_c and solutions of the first stars, from under the mass `lightest`."""

    lowest = batch.lowest_pressure()
    rows, log_p = engine.first_stars(*edges_between(batch, lowest, highest), lightest)
    stars = engine.survey(pieces, rows, log_p, rtol)
    too_heavy = np.flatnonzero(stars[np.searchsorted(rows, np.arange(len(batch))), 0] >= lightest)
    if not too_heavy.size:
        return rows, log_p, stars

    some, known = batch.take(too_heavy), lowest[too_heavy]
    edges = edges_between(some, lightest_star(some, engine, rtol)[0], known)
    which, lower = engine.first_stars(*edges, lightest)
    new = lower < np.log(known[which]) - 1e-7
    more, lower = too_heavy[which[new]], lower[new]
    solved = engine.survey(pieces, more, lower, rtol)
    return np.append(rows, more), np.append(log_p, lower), np.vstack([stars, solved])


def is_too_soft(batch: Batch) -> Array:
    """Tell which EoS have no Γ above 4/3. Some of their stars have no surface; none is stable."""

    def soft(matter: Segments) -> Array:
        stiffness = matter.pressure / matter.rest_mass_density ** (4 / 3)
        return np.asarray((stiffness[:, 1:] <= stiffness[:, :-1]).all(axis=1))

    return soft(batch.core) if soft(batch.crust)[0] else np.zeros(len(batch), bool)


def if_stable(
    peak: Peak, batch: Batch, first: tuple[Array, Array, Array], engine: Engine, rtol: float
) -> Peak:
    """Drop the peaks of the EoS that are unstable from their first star on, even if M rises there.

    Such an EoS is too soft, or starts on the spiral, and then has no compact star.
    """
    rows, _, stars = first
    spiral = np.isfinite(peak.mass)
    spiral[rows[stars[:, 0] > COMPACT * stars[:, 1]]] = False
    if spiral.any():
        spiral[spiral] = lightest_star(batch.take(np.flatnonzero(spiral)), engine, rtol)[1]
    return peak.without(spiral | is_too_soft(batch))


def lightest_star(batch: Batch, engine: Engine, rtol: float) -> tuple[Array, Array]:
    """Return the central pressure down to which M goes on falling, below the usual range.

    That is about the lightest neutron star: under it lie unstable stars, then white dwarfs. Also
    tell where it is a dip of the spiral instead, through which R grows.
    """
    surface, pieces = batch.surface.pressure, lay_out(batch)
    lowest, spiral = batch.lowest_pressure(), np.zeros(len(batch), bool)
    rows = np.arange(len(batch))
    ladder = 0.75 ** np.arange(-1, 9)  # eight steps at a time: a lone star leaves the lanes empty
    for turn in range(5):
        lower = surface + (lowest[rows, None] - surface) * ladder
        stars = engine.survey(pieces, rows.repeat(len(ladder)), np.log(lower).ravel(), rtol)
        mass, radius = (stars[:, column].reshape(lower.shape) for column in (0, 1))
        falls = np.diff(mass[:, 1:]) < 0
        steps, each = falls.cumprod(axis=1).sum(axis=1), np.arange(len(rows))
        lowest[rows], goes_on = lower[each, steps + 1], falls.all(axis=1)
        grows = radius[each, steps] > radius[each, np.minimum(steps + 2, len(ladder) - 1)]
        spiral[rows] = grows & ~goes_on & (steps + turn > 0)
        rows = rows[goes_on]
        if not rows.size:
            break
    return lowest, spiral
