"""Which of a file's rows of (M, R, Λ) are stable neutron stars."""

from collections.abc import Sequence

import numpy as np

from study._types import Array

_LARGEST = 100.0  # km. Beyond lie white dwarfs, and the barely bound stars under 0.1 M☉.
# Between two branches whose unstable rows are left out, R falls by at least so many km, and by so
# many times more than in the steps on either side.
_LEAST_JUMP, _JUMP_RATIO = 0.1, 4.0
SPAN = 64.0  # M☉, more than any star has: branch × span + mass orders all rows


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
    heaviest = np.maximum.accumulate(owner * SPAN + mass) - owner * SPAN
    spiral = after_minimum & (radius[first + 1] > radius[first - 1])
    spiral &= mass[last] < heaviest[first] * (1 - 1e-6)
    return first[~spiral], last[~spiral]


def stable_runs(sequences: Sequence[Array]) -> tuple[Array, Array, Array, Array]:
    """Join the sequences, each in order of central density, and find their stable branches.

    Returns
    -------
    owner, rows : ndarray
        The number of each row's sequence, and the rows.
    first, last : ndarray
        The rows at which each branch starts and ends.
    """
    ordered = [_by_density(np.asarray(rows, float)) for rows in sequences]
    owner = np.repeat(np.arange(len(ordered)), [len(rows) for rows in ordered])
    rows = np.concatenate([np.empty((0, 3)), *ordered])
    # A mass that is repeated is padding, or a peak with too few digits.
    new = (np.diff(owner, prepend=-1) != 0) | (np.diff(rows[:, 0], prepend=0) != 0)
    kept = new & (rows[:, 1] < _LARGEST)
    owner, rows = owner[kept], rows[kept]
    return owner, rows, *_runs(owner, rows[:, 0], rows[:, 1])
