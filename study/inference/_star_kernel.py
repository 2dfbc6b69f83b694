"""The likelihood of a campaign's stars under many EoS: the inner loop of an injection study."""

import numpy as np

from study._types import Array
from study.stars._jit import inlined, kernel

BLOCK = 256  # sequences that are worked on together
_NEGLIGIBLE = 1e-9  # of the best likelihood so far
F = np.float32


@inlined
def _bell(square: np.float32) -> np.float32:
    """Return exp(−64 · square) to 1e-4 where it counts, in a form that vectorizes."""
    y = min(square, F(0.75))
    t = F(1) - y * (F(1) - y * (F(1 / 2) - y * F(1 / 6)))
    for _ in range(6):
        t *= t
    return t if square < F(0.75) else F(0)  # a floor would make data that nothing fits look flat


@kernel
def star_likelihoods(
    radii: Array,
    filled: Array,
    order: Array,
    shares: Array,
    measured: Array,
    best: float,
    error: float,
) -> Array:
    """Return (blocks, BLOCK): the product over stars of Σ share · filled · exp(−ΔR²/2σ²).

    `radii` and `filled` are (blocks, cells, BLOCK): R in each cell of mass, and the share of the
    cell's stars that it stands for. `shares` is (stars, cells): each star's probability of being
    in a cell. No factor is over 1, so a block is given up once it is far under the `best` so far.
    """
    found = np.zeros((len(radii), BLOCK))
    factor, product = np.empty(BLOCK, np.float32), np.empty(BLOCK)
    scale = F(1 / (128 * error * error))
    for block in order:
        product[:] = 1.0
        alive = True
        for star in range(len(measured)):
            factor[:] = 0
            for cell in range(shares.shape[1]):
                share, observed = shares[star, cell], measured[star]
                if share > 1e-5:
                    own, part = radii[block, cell], filled[block, cell]
                    for i in range(BLOCK):
                        offset = own[i] - observed
                        factor[i] += share * part[i] * _bell(offset * offset * scale)
            above = 0
            for i in range(BLOCK):
                product[i] *= factor[i]
                above += product[i] > _NEGLIGIBLE * best
            if not above:
                alive = False
                break
        if alive:
            for i in range(BLOCK):
                found[block, i] = product[i]
                best = max(best, product[i])
    return found
