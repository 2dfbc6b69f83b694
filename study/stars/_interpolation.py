"""Between the stars that are solved: a quartic through the five nearest, and how far it is off.

`known` is one EoS's list of stars in order of ln P_c. A quartic is held in Newton's form, with its
nodes in order of distance, so that its last terms estimate its error.
"""

import numpy as np

from study._types import Array
from study.stars._jit import inlined

Stencil = tuple[int, int, int, int, int]  # places in a list
Five = tuple[float, float, float, float, float]  # values at those stars, or a quartic's terms

LOG_P, MASS, RADIUS, W, Y = range(5)  # the columns of a list
_APART = 0.03  # of the gap: stars that are closer would magnify each other's noise


@inlined
def _next_star(known: Array, count: int, i: int, left: int, right: int) -> tuple[int, int, int]:
    """Return the nearest star outside left…right, or −1, and that range with it."""
    low, high = known[i, LOG_P], known[i + 1, LOG_P]
    before, after, apart = left - 1, right + 1, _APART * (high - low)
    while before >= 0 and known[left, LOG_P] - known[before, LOG_P] < apart:
        before -= 1
    while after < count and known[after, LOG_P] - known[right, LOG_P] < apart:
        after += 1
    if before >= 0 and (after >= count or low - known[before, LOG_P] < known[after, LOG_P] - high):
        return before, before, right
    return (after, left, after) if after < count else (-1, left, right)


@inlined
def stencil(known: Array, count: int, i: int) -> Stencil:
    """Return the five stars for the gap above star i. The last is −1 if there are too few."""
    third, left, right = _next_star(known, count, i, i, i + 1)
    fourth, left, right = _next_star(known, count, i, left, right)
    return i, i + 1, third, fourth, _next_star(known, count, i, left, right)[0]


@inlined
def column_at(known: Array, stars: Stencil, column: int) -> Five:
    a, b, c, d, e = stars
    return known[a, column], known[b, column], known[c, column], known[d, column], known[e, column]


@inlined
def quartic(known: Array, stars: Stencil, column: int) -> Five:
    """Return a column's divided differences; with too few stars, those of a line."""
    x, (a, b, c, d, e) = column_at(known, stars, LOG_P), column_at(known, stars, column)
    # Written as products with reciprocals, which the columns of one stencil then share.
    per = 1 / (x[1] - x[0]), 1 / (x[2] - x[0]), 1 / (x[3] - x[0]), 1 / (x[4] - x[0])
    b, c, d, e = (b - a) * per[0], (c - a) * per[1], (d - a) * per[2], (e - a) * per[3]
    next_per = 1 / (x[2] - x[1]), 1 / (x[3] - x[1]), 1 / (x[4] - x[1])
    c, d, e = (c - b) * next_per[0], (d - b) * next_per[1], (e - b) * next_per[2]
    d, e = (d - c) * (1 / (x[3] - x[2])), (e - c) * (1 / (x[4] - x[2]))
    e = (e - d) * (1 / (x[4] - x[3]))
    return (a, b, c, d, e) if stars[4] >= 0 else (a, b, 0.0, 0.0, 0.0)


@inlined
def evaluate(terms: Five, x: Five, at: float) -> tuple[float, float]:
    """Return a quartic's value and slope."""
    value, slope = terms[3] + terms[4] * (at - x[3]), terms[4]
    value, slope = terms[2] + value * (at - x[2]), value + slope * (at - x[2])
    value, slope = terms[1] + value * (at - x[1]), value + slope * (at - x[1])
    return terms[0] + value * (at - x[0]), value + slope * (at - x[0])


@inlined
def doubt(terms: Five, x: Five, at: float) -> float:
    """Return a quartic's error, over the product of the distances to the gap's two ends.

    A share of the cubic term counts too, since the last one alone can vanish by chance.
    """
    return abs(at - x[2]) * (abs(terms[4] * (at - x[3])) + 0.15 * abs(terms[3]))


@inlined
def reaching(mass: Five, x: Five, target: float) -> float:
    """Return the ln P_c in a gap at which M is a target: by Newton's method, kept in a bracket."""
    low, high = x[0], x[1]
    at = low + (target - mass[0]) / mass[1]
    for _ in range(60):
        value, slope = evaluate(mass, x, at)
        low, high = (at, high) if value < target else (low, at)
        step = (target - value) / slope
        if abs(step) < 1e-4 * (x[1] - x[0]):
            return min(max(at + step, x[0]), x[1])
        at = at + step if low < at + step < high else (low + high) / 2
    return at


@inlined
def error_at_mass(
    known: Array, stars: Stencil, x: Five, mass: Five, at: float, slack: float
) -> float:
    """Return how far R, I and Λ may be off at the mass of a point, weighed as a fraction of R.

    An error in M counts only past the fraction `slack`.
    """
    if stars[4] < 0:
        return np.inf
    # Just under a peak any error in M moves the star far, and more stars would not help.
    inside = (at - x[0]) * (x[1] - at)
    shift = max(doubt(mass, x, at) - slack * mass[0] / (inside + 1e-300), 0.0)
    shift /= max(evaluate(mass, x, at)[1], 0.01 * mass[0])
    radius, w, y = quartic(known, stars, RADIUS), quartic(known, stars, W), quartic(known, stars, Y)
    error = (doubt(radius, x, at) + shift * abs(radius[1])) / radius[0]
    error += 0.2 * (doubt(w, x, at) + shift * abs(w[1])) / w[0]
    error += 0.05 * (doubt(y, x, at) + shift * abs(y[1])) / (abs(2 - y[0]) + 1e-9)
    return error * inside
