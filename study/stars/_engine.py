"""What an engine provides, and how one is chosen."""

from importlib import import_module
from typing import NamedTuple, Protocol

import numpy as np

from study._errors import StudyError, unknown
from study._types import Array
from study.stars._pieces import Pieces

ENGINES = ("compiled", "scipy")
DEFAULT_RTOL = 1e-5
TIGHTEST_RTOL, LOOSEST_RTOL = 1e-10, 1e-3


class Peak(NamedTuple):
    """The heaviest star of each EoS, in km. NaN if the search failed, or no star is stable."""

    log_p: Array
    mass: Array
    maxima: Array  # how many M(P_c) has
    unstable: Array  # whether the search found only unstable stars

    def without(self, unstable: Array) -> "Peak":
        """Return the same, with no stable star in some more rows."""
        if not unstable.any():
            return self
        unstable = self.unstable | unstable
        log_p, mass = np.where(unstable, np.nan, [self.log_p, self.mass])
        return Peak(log_p, mass, self.maxima, unstable)


class SearchResult(NamedTuple):
    """The outcome of a search along M(P_c), in km."""

    peak: Peak
    stars: Array  # (rows, targets, 4), as from `integrate`; NaN if not reached
    log_p: Array  # at those stars' centres


class Engine(Protocol):
    """A module that solves stars."""

    def integrate(self, pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
        """Return (stars, 4): M and R in km, then w and y at the surface."""

    def count_baryons(self, pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
        """Return the same with the variables of `_equations.baryons` in place of w and y."""

    def first_stars(self, edges: Array, ranges: Array, lightest: float) -> tuple[Array, Array]:
        """See `_scan.first_stars`."""

    def search(
        self, pieces: Pieces, rows: Array, log_p: Array, stars: Array, targets: Array, rtol: float
    ) -> SearchResult:
        """Find each row's maximum mass and its stars of the target masses, from the first stars."""

    def survey(self, pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
        """Return the stars for `search`: as `integrate`, but only M and R are required."""


def check(engine: str, rtol: float) -> None:
    """Refuse an unknown engine, or a tolerance that it cannot hold."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if not (isinstance(rtol, float) and TIGHTEST_RTOL <= rtol <= LOOSEST_RTOL):
        raise StudyError(
            f"rtol is {rtol!r}. Give a number from {TIGHTEST_RTOL:g} to {LOOSEST_RTOL:g}."
        )


def load(engine: str) -> Engine:
    """Import an engine, which for `compiled` compiles it or reads it from the cache."""
    return import_module(f"study.stars._{engine}")
