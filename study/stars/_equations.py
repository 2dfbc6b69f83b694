"""The equations of stellar structure, written once for both engines.

Each function is plain arithmetic: NumPy runs it on arrays and Numba compiles it for scalars.

A star is integrated outwards through pieces of its EoS, in each from some t ≤ 1 down to t = 0.
Its state is x = 4πr², v = m/4πr³, P, ε, w = d ln ω̄/d ln r and z = y − 4π r³ ε/(m + 4π r³ P).
With x and v the solution is smooth at the centre. Unlike the tidal y, z needs no dε/dP and is
continuous across a density jump; at the surface it is the y just outside. Carrying P and ε along
costs less than any exponential.

A piece's `law` is (α, α₀, η, β, βκ, f₁, f₂, f₃) in

    dP/dt = α P + α₀ + η (ε + P),      dE/dt = β ε + βκ P,      ε = E + f₁ t + f₂ t² + f₃ t³,

and it is E that the state holds. A segment has η = f = 0. A block has only η and f: ε is a cubic
in h, which every stage of a step then has exactly, and Δh = η.
"""

import numpy as np

from study._types import Array
from study.eos._segments import Value, exprel

FOUR_PI = 4 * np.pi
# To Numba a literal is a double, which would widen the lanes that are in single precision.
ONE, TWO, THREE, FOUR, FIVE, SIX, NINE = np.array([1, 2, 3, 4, 5, 6, 9], np.float32)
HAIR = 1e-9  # of the scale: the least x at which a star is started


def centre(
    law: tuple[Value, ...], top_pressure: Value, top_energy: Value, pressure: Value, hair: float
) -> tuple[Value, Value, tuple[Value, ...]]:
    """Return t, a scale for x, and the state at up to `hair` of it from a centre in a segment."""
    alpha, beta, coupling = law[0], law[3], law[4]
    offset = -law[1] / alpha
    varying = top_pressure - offset
    back = np.log((pressure - offset) / varying) / alpha
    heat = coupling * varying * back * exprel((alpha - beta) * back)
    energy = np.exp(beta * back) * (top_energy + offset + heat) - offset
    # The surface's x if h, about 2P/(ε + P), went on falling as it does at the centre.
    fall = (energy + pressure) * (energy + 3 * pressure) / 6  # −dP/dx
    scale = 2 * pressure / fall

    # The series about r = 0, a hair outside it, gives the first step its true slopes.
    rise, swell = alpha * (pressure - offset), beta * energy + coupling * pressure
    whole = 2 * pressure * energy / (rise * energy + swell * pressure)  # the star's span in t
    moved = np.minimum(np.maximum((1 + back) / 2, HAIR * whole), hair * whole)
    x = moved * rise / fall
    pressure, energy = pressure - moved * rise, energy - moved * swell
    compressibility = (energy + pressure) * swell / rise  # (ε + P)/c_s²
    mean = energy / 3 + x / 45 * (energy + 3 * pressure) * compressibility
    w = 0.8 * (energy + pressure) * x
    y = 2 - x / 7 * (energy / 3 + 11 * pressure + compressibility)
    state = x, mean, pressure, energy, w, y - energy / (mean + pressure)
    return np.maximum(1 + back - moved, 0.0), scale, state


def mass_and_radius(x: Value, mean: Value) -> tuple[Value, Value]:
    radius = np.sqrt(x / FOUR_PI)
    return x * mean * radius, radius


def energy_at(law: tuple[Value, ...], t: Value, carried: Value) -> Value:
    """Return ε, from the E of the state."""
    return carried + t * (law[5] + t * (law[6] + t * law[7]))


def structure(
    law: tuple[Value, ...], x: Value, mean: Value, pressure: Value, energy: Value
) -> tuple[Value, ...]:
    """Return the rates of (x, v, P, E) in t, which are the TOV equations, and that of ln r."""
    alpha, alpha0, eta, beta, coupling = law[:5]
    inertia = energy + pressure
    push = alpha * pressure + alpha0
    guarded = inertia + eta  # in a block push is 0, and ε + P may be so too
    spread = (eta * guarded + push) * (TWO * x * mean - ONE) / (guarded * x * (mean + pressure))
    return (
        TWO * x * spread,
        (energy - THREE * mean) * spread,
        push + eta * inertia,
        beta * energy + coupling * pressure,
        spread,
    )


def response(
    x: Value, mean: Value, pressure: Value, energy: Value, w: Value, z: Value
) -> tuple[Value, Value]:
    """Return dw/d ln r (Hartle 1967) and dz/d ln r (from the y of Hinderer 2008)."""
    a, b, u = x * energy, x * pressure, x * mean
    pull, flat = u + b, ONE - TWO * u
    both = ONE / (pull * flat)
    metric, per_pull = pull * both, flat * both
    dragging = (a + b) * (w + FOUR) * metric - w * (w + THREE)
    tide = (
        a * per_pull * ((TWO * b - u) * per_pull - TWO * z - TWO - metric * (ONE + TWO * b))
        + metric * (FOUR * pull * pull * metric + SIX - FIVE * a - NINE * b - z * (ONE + b - a))
        - z * z
    )
    return dragging, tide


def baryons(
    x: Value, mean: Value, pressure: Value, energy: Value, fall: Value, held: Value
) -> tuple[Value, Value]:
    """Return the rates in ln r of μ_c/μ, and of the baryon mass inside r times μ_c/4πr³.

    The density of rest mass is (ε + P)/μ, and by the first law μ grows as exp(h).
    """
    flat = ONE - TWO * x * mean
    return (
        fall * x * (mean + pressure) / flat,
        (energy + pressure) * fall / np.sqrt(flat) - THREE * held,
    )


def baryons_at_centre(pressure: Value, energy: Value) -> tuple[Value, Value]:
    return 1 + 0 * pressure, (pressure + energy) / 3


def is_possible(x: Value, mean: Value, z: Value) -> np.bool | Array:
    """Tell whether a state can occur. Just outside a tiny dense core, error estimates fail."""
    return (x > np.float32(0)) & (mean > np.float32(0)) & (z > np.float32(-1.5))


def influence(x: Value, scale: Value, tolerance: float) -> Value:
    """Return how much of a relative error made at x is left at the surface.

    Errors near the centre die away outwards. The floor keeps them small where they are made.
    """
    return np.minimum(np.maximum(x / scale, np.float32(100) * tolerance), ONE)


def structure_error(x: Value, u: Value, dx: Value, du: Value, weight: Value) -> Value:
    """Return what errors in x and u do to M and R, as a fraction."""
    return weight * np.maximum(np.abs(dx * u), np.abs(du * x)) / np.abs(x * u)


def response_error(dw: Value, dz: Value, weight: Value, tolerance: float) -> Value:
    """Return what errors in w and z do to I and Λ, weighed as those in M and R."""
    # An error in z dies away faster, but a large one would run into the pole of its equation.
    tidal = weight * np.maximum(np.float32(0.1) * weight, np.float32(0.01))
    tidal = np.maximum(tidal, np.float32(30) * tolerance)
    return np.maximum(weight * np.abs(dw), tidal * np.abs(dz))


def block_serves(
    width: Value, ripple: Value, x: Value, mean: Value, tolerance: float
) -> bool | Array:
    """Tell whether a star at (x, u) may cross a block of crust in place of its segments.

    `ripple` is the most that the block's P departs from the true one, and `share` the part of
    the star's mass that this stands for. The block has the first four moments of ε(h) right, so
    the share counts only at fourth order in Δh/u, or squared.
    """
    u = x * mean
    share = x * ripple / (u * u)
    reach = (width / u) ** 2
    return (width <= 0.6 * u) & (share * (reach * reach + share) <= tolerance)
