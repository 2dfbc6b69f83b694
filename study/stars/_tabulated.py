"""Sequences that are given as rows of (M, R, Λ), with no matter to solve them from."""

from collections.abc import Sequence

import numpy as np

from study._types import Array
from study.eos.ensembles._branches import SPAN, stable_runs
from study.stars._sequences import ROUNDING, Branches, Sequences, Stars


class TabulatedSequences(Sequences):
    """Stars between given rows: R is linear in M, and ln Λ in ln M.

    The central pressure and the moment of inertia are not known, and are NaN.

    Parameters
    ----------
    sequences : sequence of ndarray, (points, 3)
        M in M☉, R in km and Λ, in order of rising or falling central density. Rows of white
        dwarfs, of unstable stars and of padding may be among them. An EoS may have no rows.
    lightest : float
        A branch that starts under this mass is cut there.
    """

    def __init__(self, sequences: Sequence[Array], lightest: float = 0.0) -> None:
        owner, rows, first, last = stable_runs(sequences)
        self.max_mass = np.full(len(sequences), np.nan)
        np.fmax.at(self.max_mass, owner[last], rows[last, 0])
        heavy = rows[last, 0] > lightest
        first, last = first[heavy], last[heavy]
        self.branches = Branches(owner[first], np.maximum(rows[first, 0], lightest), rows[last, 0])

        counts = last - first + 1
        self._stops = counts.cumsum()
        self._starts = self._stops - counts
        branch = np.repeat(np.arange(len(counts)), counts)
        self._rows = rows[np.arange(len(branch)) + (first - self._starts)[branch]]
        self._keys = branch * SPAN + self._rows[:, 0]
        self._log_tidal = np.log(np.where(self._rows[:, 2] > 0, self._rows[:, 2], np.nan))

    def at(self, masses: Array) -> Stars:
        masses = self._for_each(len(self.max_mass), masses)
        chosen, row = np.full(masses.shape, -1), self.branches.row
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        for level in range(rank.max(initial=-1), -1, -1):
            which = np.flatnonzero(rank == level)
            holds = self._holds(which, masses[row[which]])
            chosen[row[which]] = np.where(holds, which[:, None], chosen[row[which]])
        return self._read(chosen, masses)

    def on_branches(self, which: Array, masses: Array) -> Stars:
        which = np.asarray(which, np.int64)
        masses = self._for_each(len(which), masses)
        return self._read(np.where(self._holds(which, masses), which[:, None], -1), masses)

    @staticmethod
    def _for_each(count: int, masses: Array) -> Array:
        masses = np.atleast_2d(np.asarray(masses, float))
        return np.broadcast_to(masses, (count, masses.shape[1]))

    def _holds(self, which: Array, masses: Array) -> Array:
        _, lightest, heaviest = (values[which, None] for values in self.branches)
        return (masses >= lightest * (1 - ROUNDING)) & (masses <= heaviest * (1 + ROUNDING))

    def _read(self, branch: Array, masses: Array) -> Stars:
        """Interpolate on the given branch for each mass; −1 is none."""
        found = branch >= 0
        branch, mass = branch[found], masses[found]
        high = np.searchsorted(self._keys, branch * SPAN + mass)
        high = high.clip(self._starts[branch] + 1, self._stops[branch] - 1)
        under, over = self._rows[high - 1, 0], self._rows[high, 0]

        def between(values: Array, share: Array) -> Array:
            result = np.full(masses.shape, np.nan)
            result[found] = values[high - 1] + share.clip(0, 1) * (values[high] - values[high - 1])
            return result

        def tidal_deformability() -> Array:
            share = np.log1p((mass - under) / under) / np.log1p((over - under) / under)
            return np.exp(between(self._log_tidal, share))

        unknown = np.full(masses.shape, np.nan)
        radius = between(self._rows[:, 1], (mass - under) / (over - under))
        return Stars(unknown, radius, unknown.copy, tidal_deformability)
