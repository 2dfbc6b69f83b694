"""The sequences of many EoS with all their stable branches, to be read at any masses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._units import SOLAR_MASS
from study.stars import _surface
from study.stars._observables import at_end, if_stable, status_of, survey
from study.stars._pieces import lay_out

ROUNDING = 1e-12  # a mass this near to a branch's end, as a fraction, is that end's


class Stars:
    """Stars as (rows, masses). NaN where there is none.

    Parameters
    ----------
    log_p : ndarray
        ln of the central pressure in km⁻².
    radius : ndarray
        In km.
    moment_of_inertia, tidal_deformability : callable
        They return I in 1e45 g cm², and Λ. Each is called when first asked for.
    """

    def __init__(
        self,
        log_p: Array,
        radius: Array,
        moment_of_inertia: Callable[[], Array],
        tidal_deformability: Callable[[], Array],
    ) -> None:
        self.log_p, self.radius = log_p, radius
        self._inertia, self._tides = moment_of_inertia, tidal_deformability

    @cached_property
    def moment_of_inertia(self) -> Array:
        return self._inertia()

    @cached_property
    def tidal_deformability(self) -> Array:
        return self._tides()


class Branches(NamedTuple):
    """The stable branches of all EoS, in order of row and then of central pressure."""

    row: Array
    lightest: Array  # M☉
    heaviest: Array


class Sequences(ABC):
    """One sequence of stars to each row.

    Attributes
    ----------
    max_mass : ndarray
        In M☉; NaN if there is none.
    branches : Branches
    """

    max_mass: Array
    branches: Branches

    @abstractmethod
    def at(self, masses: Array) -> Stars:
        """Return the stars on the first rising branch that reaches each mass.

        The masses are in M☉: (rows, masses), or one row for all.
        """

    @abstractmethod
    def on_branches(self, which: Array, masses: Array) -> Stars:
        """Return the stars on some of `branches`, given by their indices, which may repeat.

        The masses are in M☉ and in any order: (len(which), masses), or one row for all. One that
        equals a branch's end up to `ROUNDING` gives that end's star.
        """


class SolvedSequences(Sequences):
    """Every star from the mass `lightest` up, with each EoS ended at the pressure `highest`.

    There are no lighter stars here: a branch that starts under `lightest` is cut there.

    Attributes
    ----------
    batch : Batch
    at_end : ndarray
        Whether the heaviest star sits at `highest`.
    peak_pressure : ndarray
        At the centre of the heaviest star, in km⁻².
    status : ndarray
        `NOT_CONVERGED` or `NO_STABLE_BRANCH`; or else `SEVERAL_PEAKS`, and
        `MAXIMUM_AT_TOP_DENSITY` if the heaviest star sits at the batch's own top.
    """

    def __init__(self, batch: Batch, highest: Array, lightest: float, rtol: float) -> None:
        from study.stars import _compiled  # here, since importing it compiles it
        from study.stars._interpolation import MASS

        pieces, self._least = lay_out(batch), lightest * SOLAR_MASS
        first = survey(batch, pieces, highest, self._least, _compiled, rtol)
        self._lists = _compiled.refine(pieces, first, np.array([self._least]), True, rtol)
        peak = if_stable(self._lists.peak, batch, first, _compiled, rtol)
        self.batch, self.status = batch, status_of(peak, batch.top.pressure)
        self.max_mass, self.peak_pressure = peak.mass / SOLAR_MASS, np.exp(peak.log_p)
        self.at_end = at_end(peak, highest)

        spans = self._lists.branches
        ends = self._lists.stars[spans[:, :1], spans[:, 1:], MASS] / SOLAR_MASS
        kept = (ends[:, 1] > lightest) & np.isfinite(self.max_mass[spans[:, 0]])
        self._spans, ends = spans[kept], ends[kept]
        self.branches = Branches(spans[kept, 0], np.maximum(ends[:, 0], lightest), ends[:, 1])

    def at(self, masses: Array) -> Stars:
        spans = self._lists.whole()
        spans[np.isnan(self.max_mass), 2] = 0
        return self._read(spans, masses)

    def on_branches(self, which: Array, masses: Array) -> Stars:
        return self._read(self._spans[np.asarray(which, np.int64)], masses)

    def _read(self, spans: Array, masses: Array) -> Stars:
        targets = np.atleast_2d(masses) * SOLAR_MASS
        if len(targets) not in (1, len(spans)):
            raise ValueError(f"there are {len(targets)} rows of masses for {len(spans)} of stars")
        log_p, mass, radius, w, y = self._lists.at(spans, targets, self._least, ROUNDING)
        return Stars(
            log_p,
            radius,
            lambda: _surface.moment_of_inertia(radius, w),
            lambda: _surface.tidal_deformability(mass / radius, y),
        )
