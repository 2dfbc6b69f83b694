"""The equations of stellar structure, written once for both engines.

Each function is plain arithmetic: NumPy runs it on arrays and Numba compiles it for scalars.

A star is integrated outwards through pieces of its EoS, in each from some t ≤ 1 down to t = 0.
Its state is x = r², v = m/4πr³, P, ε, w = d ln ω̄/d ln r and z = y − 4π r³ ε/(m + 4π r³ P).
With x and v the solution is smooth at the centre. Unlike the tidal y, z needs no dε/dP and is
continuous across a density jump; at the surface it is the y just outside. Carrying P and ε along
costs less than any exponential.

A piece's `law` is (α, α₀, η, β, βκ, f₀, f₁, f₂) in

    dP/dt = α P + α₀ + η (ε + P),      dε/dt = β ε + βκ P + f₀ + f₁ t + f₂ t².

A segment has η = f = 0. A block of crust has only η and f: ε is a cubic in h, and Δh = η.
"""

from typing import Any

import numpy as np

from study.eos._segments import exprel

Real = Any  # a float or an array of them
FOUR_PI = 4 * np.pi


def centre(law: Real, top_pressure: Real, top_energy: Real, pressure: Real) -> Real:
    """Return t, a scale for x, and the state at the centre of a star, inside a segment."""
    alpha, beta, coupling = law[0], law[3], law[4]
    offset = -law[1] / alpha
    varying = top_pressure - offset
    back = np.log((pressure - offset) / varying) / alpha
    heat = coupling * varying * back * exprel((alpha - beta) * back)
    energy = np.exp(beta * back) * (top_energy + offset + heat) - offset
    # R² if h, about 2P/(ε + P), went on falling as it does at the centre.
    scale = 3 * pressure / (np.pi * (energy + pressure) * (energy + 3 * pressure))
    # The series about r = 0, a hair outside it, gives the first step its true slopes.
    rise, swell = alpha * (pressure - offset), beta * energy + coupling * pressure
    x = 1e-9 * scale * rise / (rise + swell * pressure / energy)
    compressibility = (energy + pressure) * swell / rise  # (ε + P)/c_s²
    mean = energy / 3 + FOUR_PI / 45 * x * (energy + 3 * pressure) * compressibility
    w = 0.8 * FOUR_PI * (energy + pressure) * x
    y = 2 - FOUR_PI / 7 * x * (energy / 3 + 11 * pressure + compressibility)
    state = x, mean, pressure, energy, w, y - energy / (mean + pressure)
    return np.maximum(1 + back, 0.0), scale, state


def structure(law: Real, t: Real, x: Real, mean: Real, pressure: Real, energy: Real) -> Real:
    """Return the rates of (x, v, P, ε) in t, which are the TOV equations, and that of ln r."""
    alpha, alpha0, eta, beta, coupling, f0, f1, f2 = law
    area = FOUR_PI * x
    inertia = energy + pressure
    push = alpha * pressure + alpha0
    guarded = inertia + eta  # in a block push is 0, and ε + P may be so too
    spread = (eta * guarded + push) * (2 * area * mean - 1) / (guarded * area * (mean + pressure))
    return (
        2 * x * spread,
        (energy - 3 * mean) * spread,
        push + eta * inertia,
        beta * energy + coupling * pressure + (f0 + t * (f1 + t * f2)),
        spread,
    )


def response(x: Real, mean: Real, pressure: Real, energy: Real, w: Real, z: Real) -> Real:
    """Return dw/d ln r (Hartle 1967) and dz/d ln r (from the y of Hinderer 2008)."""
    area = FOUR_PI * x
    a, b, u = area * energy, area * pressure, area * mean
    pull, flat = u + b, 1 - 2 * u
    both = 1 / (pull * flat)
    metric, per_pull = pull * both, flat * both
    dragging = (a + b) * (w + 4) * metric - w * (w + 3)
    tide = (
        a * per_pull * ((2 * b - u) * per_pull - 2 * z - 2 - metric * (1 + 2 * b))
        + metric * (4 * pull * pull * metric + 6 - 5 * a - 9 * b - z * (1 + b - a))
        - z * z
    )
    return dragging, tide


def baryons(x: Real, mean: Real, pressure: Real, energy: Real, fall: Real, held: Real) -> Real:
    """Return the rates in ln r of μ_c/μ, and of the baryon mass inside r times μ_c/4πr³.

    The density of rest mass is (ε + P)/μ, and by the first law μ grows as exp(h).
    """
    flat = 1 - 2 * FOUR_PI * x * mean
    return (
        fall * FOUR_PI * x * (mean + pressure) / flat,
        (energy + pressure) * fall / np.sqrt(flat) - 3 * held,
    )


def baryons_at_centre(pressure: Real, energy: Real) -> Real:
    return 1 + 0 * pressure, (pressure + energy) / 3


def is_possible(x: Real, mean: Real, z: Real) -> Real:
    """Tell whether a state can occur. Just outside a tiny dense core, error estimates fail."""
    return (x > 0) & (mean > 0) & (z > -1.5)


def influence(x: Real, scale: Real, tolerance: float) -> Real:
    """Return how much of a relative error made at r² = x is left at the surface.

    Errors near the centre die away outwards. The floor keeps them small where they are made.
    """
    return np.minimum(np.maximum(x / scale, 100 * tolerance), 1.0)


def structure_error(x: Real, u: Real, dx: Real, du: Real, weight: Real) -> Real:
    """Return what errors in x and u do to M and R, as a fraction."""
    return weight * np.maximum(np.abs(dx * u), np.abs(du * x)) / np.abs(x * u)


def response_error(dw: Real, dz: Real, weight: Real, tolerance: float) -> Real:
    """Return what errors in w and z do to I and Λ, weighed as those in M and R."""
    # An error in z dies away faster, but a large one would run into the pole of its equation.
    tidal = np.maximum(0.1 * weight * weight, np.maximum(0.01 * weight, 30 * tolerance))
    return np.maximum(weight * np.abs(dw), tidal * np.abs(dz))


def block_serves(width: Real, ripple: Real, x: Real, mean: Real, tolerance: float) -> Real:
    """Tell whether a star at (x, u) may cross a block of crust in place of its segments.

    `ripple` is the most that the block's P departs from the true one, and `share` the part of
    the star's mass that this stands for. The block has the first four moments of ε(h) right, so
    the share counts only at fourth order in Δh/u, or squared.
    """
    u = FOUR_PI * x * mean
    share = FOUR_PI * x * ripple / (u * u)
    reach = (width / u) ** 2
    return (width <= 0.6 * u) & (share * (reach * reach + share) <= tolerance)
