"""Which stars of a sequence are stable. Both engines follow this; `compiled` compiles it."""

from study._types import Array

NOISE = 5.0  # in rtol: a fraction of M below which a rise or fall is not believed
COMPACT = 0.01  # in M/R: that of a neutron star of about 0.15 M☉


def next_turn(mass: Array, start: int, noise: float) -> int:
    """Return the next extremum of M after the star `start`, or else the last star."""
    best, direction = start, 0.0
    for i in range(start + 1, len(mass)):
        change = mass[i] - mass[best]
        if change * direction > 0:
            best = i
        elif abs(change) > noise * mass[i]:
            if direction:
                return best
            best, direction = i, change
    return len(mass) - 1


def number_branches(mass: Array, radius: Array, noise: float, unstable: int, out: Array) -> int:
    """Write to `out` each star's stable branch, from 1, or 0 if it is unstable. Return how many.

    The unstable radial modes, of which the first star has at least `unstable`, are counted as
    Bardeen, Thorne & Meltzer (1966) do. At each extremum of M, one mode turns unstable if the M–R
    curve bends counterclockwise, and stable if clockwise. So M can rise, far along the spiral, in
    stars that are still unstable.
    """
    low, branches = 0, 0
    out[0] = 0
    while low < len(mass) - 1:
        high = next_turn(mass, low, noise)
        rises = mass[high] > mass[low]
        if unstable and low:
            shrinks = radius[low + 1] < radius[low - 1]
            unstable += -1 if shrinks == rises else 1
        elif not rises:
            unstable += 1
        # The count can be lost among the loops that join white dwarfs to neutron stars. But the
        # rise from the lightest neutron star to a compact one is always stable.
        if rises and mass[high] / radius[high] > max(COMPACT, 5 * mass[low] / radius[low]):
            unstable = 0
        if not unstable:
            branches += 1
            out[low] = branches
        for i in range(low + 1, high + 1):
            out[i] = 0 if unstable else branches
        low = high
    return branches
