"""Sequences that are given as rows of (M, R, Λ), with no matter to solve them from."""

from collections.abc import Sequence

import numpy as np

from study._types import Array
from study.stars._sequences import ROUNDING, Branches, Sequences, Stars

_LARGEST = 100.0  # km. Beyond lie white dwarfs, and the barely bound stars under 0.1 M☉.
# Between two branches whose unstable rows are left out, R falls by at least so many km, and by so
# many times more than in the steps on either side.
_LEAST_JUMP, _JUMP_RATIO = 0.1, 4.0
_SPAN = 64.0  # M☉, more than any star has: branch × span + mass orders all rows


def _by_density(rows: Array) -> Array:
    """Return rows in order of rising central density, along which M/R mostly rises."""
    rows = rows[np.isfinite(rows[:, 0]) & (rows[:, 1] > 0)]
    falling = len(rows) and rows[0, 0] / rows[0, 1] > rows[-1, 0] / rows[-1, 1]
    return rows[::-1] if falling else rows


def _jumps(mass: Array, radius: Array, rising: Array) -> Array:
    """Tell which rising steps lead from one branch to another, with no unstable row between."""
    fall, gain = -np.diff(radius), np.diff(mass)
    size, here = np.abs(fall), slice(1, -1)
    jumps = np.zeros(len(fall), bool)
    jumps[here] = (
        (rising[:-2] & rising[2:])
        & (fall[here] > np.maximum(_LEAST_JUMP, _JUMP_RATIO * np.maximum(size[:-2], size[2:])))
        # A long step along one branch has the slope of the next.
        & (fall[here] * gain[2:] > _JUMP_RATIO * size[2:] * gain[here])
    )
    return jumps


def _runs(owner: Array, mass: Array, radius: Array) -> tuple[Array, Array]:
    """Return the first and last rows of the stable branches."""
    same = np.diff(owner) == 0
    rising = same & (np.diff(mass) > 0)
    rising &= ~_jumps(mass, radius, rising)
    change = np.diff(rising.astype(np.int8), prepend=0, append=0)
    first, last = np.flatnonzero(change == 1), np.flatnonzero(change == -1)

    # After a minimum of M, stars are stable again only if R shrinks through it (Bardeen, Thorne &
    # Meltzer 1966). Where it grows they are on the spiral, and never pass the earlier peak.
    after_minimum = (first > 0) & (owner[first - 1] == owner[first])
    heaviest = np.maximum.accumulate(owner * _SPAN + mass) - owner * _SPAN
    spiral = after_minimum & (radius[first + 1] > radius[first - 1])
    spiral &= mass[last] < heaviest[first] * (1 - 1e-6)
    return first[~spiral], last[~spiral]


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
        ordered = [_by_density(np.asarray(rows, float)) for rows in sequences]
        owner = np.repeat(np.arange(len(ordered)), [len(rows) for rows in ordered])
        rows = np.concatenate([np.empty((0, 3)), *ordered])
        # A mass that is repeated is padding, or a peak with too few digits.
        new = (np.diff(owner, prepend=-1) != 0) | (np.diff(rows[:, 0], prepend=0) != 0)
        kept = new & (rows[:, 1] < _LARGEST)
        owner, rows = owner[kept], rows[kept]
        first, last = _runs(owner, rows[:, 0], rows[:, 1])

        self.max_mass = np.full(len(ordered), np.nan)
        np.fmax.at(self.max_mass, owner[last], rows[last, 0])
        heavy = rows[last, 0] > lightest
        first, last = first[heavy], last[heavy]
        self.branches = Branches(owner[first], np.maximum(rows[first, 0], lightest), rows[last, 0])

        counts = last - first + 1
        self._stops = counts.cumsum()
        self._starts = self._stops - counts
        branch = np.repeat(np.arange(len(counts)), counts)
        self._rows = rows[np.arange(len(branch)) + (first - self._starts)[branch]]
        self._keys = branch * _SPAN + self._rows[:, 0]
        self._log_tidal = np.log(np.where(self._rows[:, 2] > 0, self._rows[:, 2], np.nan))

    def stable_rows(self, row: int) -> Array:
        """Return one EoS's given rows of (M, R, Λ) that lie on its branches, branch by branch."""
        first, stop = np.searchsorted(self.branches.row, [row, row + 1])
        return (
            self._rows[self._starts[first] : self._stops[stop - 1]]
            if stop > first
            else self._rows[:0]
        )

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
        high = np.searchsorted(self._keys, branch * _SPAN + mass)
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
