"""Nuclear matter expanded about saturation, fitted to ln P within its parameters' ranges."""

from functools import lru_cache

import numpy as np

from study._types import Array
from study.eos import _nuclear
from study.eos._batch import Batch
from study.eos._fitting import Misfit, least_squares
from study.eos._units import MEV_PER_FM3
from study.eos.families import BaseFamily, Frame, Parameter, sampled

_LOW, _HIGH = np.array([(one.low, one.high) for one in _nuclear.PARAMETERS]).T
_SPAN = _HIGH - _LOW
_CENTRAL = (_nuclear.CENTRAL - _LOW) / _SPAN

# A twin must not end inside the fitted range. So a fit starts from members that do not, and pays
# without limit as the rise of ln P from node to node, or the symmetry energy, falls from here to 0.
_LOW_RISE, _LOW_SYMMETRY, _BARRIER = 0.04, 10.0, 0.05  # 1, MeV, and the weight
# Of the many parameters that fit about equally well, this weight picks those near the centre.
_CENTRING = 0.01
_TOLERANCE, _STEPS = 1e-4, 100  # the last digits of so degenerate a fit would take most of the time


def _soft_draws(seed: int, nodes: int) -> Array:
    """Return random parameters, as shares of their ranges, with pressures like those of full EoS.

    Most of the box is far stiffer. So q_sat and z_sat, in which P is linear, are solved for: they
    give the pressures of two random polytropes at an inner node and at the last.
    """
    generator, grid = np.random.default_rng(seed), _nuclear.grid(nodes)
    shares = generator.random((4096, len(_SPAN)))
    pressure, at = grid.matter(_LOW + shares * _SPAN).pressure, [2 * nodes // 3, nodes - 1]
    rises = generator.uniform(0, 4.5, (len(shares), 2)) * np.diff(at, prepend=0) * _nuclear.WIDTH
    lacking = pressure[:, :1] * np.exp(rises.cumsum(axis=1)) - pressure[:, at]
    shares[:, 1:3] += lacking @ np.linalg.inv(grid.works[3:, at]) / _SPAN[1:3]
    return shares[((shares >= 0) & (shares <= 1)).all(axis=1)]


@lru_cache(maxsize=8)
def _members(nodes: int) -> tuple[Array, Array]:
    """Return some thousands of members that reach so many nodes, as shares, and their ln P."""
    as_drawn = np.random.default_rng(0).random((2048, len(_SPAN)))
    shares = np.vstack([as_drawn, *(_soft_draws(seed, nodes) for seed in range(1, 33))])
    pressure, symmetry, _ = _nuclear.grid(nodes).matter(_LOW + shares * _SPAN)
    rises = np.diff(pressure, prepend=_nuclear.crust_pressure()) > 0
    whole = (rises & (symmetry > 0)).all(axis=1)
    return shares[whole], np.log(pressure[whole])


def _nearest(log_pressure: Array) -> Array:
    """Return the member that is nearest to each row of ln P, from which its fit starts."""
    shares, members = _members(log_pressure.shape[1])
    lengths = (members**2).sum(axis=1) / 2
    blocks = np.split(log_pressure, range(64, len(log_pressure), 64))
    return np.vstack([shares[(lengths - block @ members.T).argmin(axis=1)] for block in blocks])


def _barrier(values: Array, onset: float) -> tuple[Array, Array]:
    """Return a residual that grows from 0 at `onset` to infinity at 0, and its derivative."""
    held = values.clip(0, onset)
    return _BARRIER * (onset / held - 1), -_BARRIER * onset / held**2 * (values < onset)


class Metamodel(BaseFamily):
    name, title = "metamodel", "Nuclear metamodel, fitted"
    join = "SLy up to 0.5 ρ_sat, and one polytrope from there to 0.12 fm⁻³"
    limits = _nuclear.LIMITS
    caveat = (
        "The fit is nearly degenerate: these parameters give the stars, but they are not the "
        "matter's true ones."
    )
    placed, own_crust, fixed_count = False, True, len(_nuclear.PARAMETERS)
    crust_end = _nuclear.CRUST_END

    def parameters(self, count: int) -> list[Parameter]:
        return list(_nuclear.PARAMETERS)

    def needs(self, densities: Array) -> tuple[float, float]:
        return _nuclear.START, max(densities[-1], _nuclear.LEAST_END)

    def possible(self, values: Array, frame: Frame) -> Array:
        return _nuclear.passes(values)

    def plausible(self, values: Array) -> Array:
        return _nuclear.passes(values)

    def matter(self, values: Array, frame: Frame) -> Batch:
        return _nuclear.build(values, frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        last = self.needs(frame.densities)[1]
        points = _nuclear.nodes(last)
        fitted = (points <= last * (1 + 1e-9)).sum()  # a node past the range has only penalties
        grid, wanted = _nuclear.grid(len(points)), np.log(sampled(full, points) / MEV_PER_FM3)
        symmetry_slopes = np.pad(grid.powers, ((3, 0), (0, 0))).T * _SPAN
        centring = _CENTRING * np.eye(len(_SPAN))

        def model(shares: Array, rows: Array) -> Misfit:
            pressure, symmetry, slopes = grid.matter(_LOW + shares * _SPAN, slopes=True)
            assert slopes is not None
            slopes *= _SPAN[:, None]  # (rows, parameters, nodes)
            slopes /= pressure[:, None]
            logs = np.log(pressure)
            rises = np.diff(logs, prepend=np.log(_nuclear.crust_pressure()))
            flat, by_rise = _barrier(rises, _LOW_RISE)
            scant, by_symmetry = _barrier(symmetry.min(axis=1, keepdims=True), _LOW_SYMMETRY)
            misses = (logs - wanted[rows])[:, :fitted]
            jacobians = (
                slopes[..., :fitted],
                np.diff(slopes, prepend=0) * by_rise[:, None],
                (symmetry_slopes[symmetry.argmin(axis=1)] * by_symmetry)[..., None],
                np.broadcast_to(centring, (len(rows), *centring.shape)),
            )
            residual = np.hstack([misses, flat, scant, _CENTRING * (shares - _CENTRAL)])
            return Misfit(residual, np.concatenate(jacobians, axis=2).swapaxes(1, 2))

        return _LOW + least_squares(model, _nearest(wanted), 0, 1, _TOLERANCE, _STEPS) * _SPAN


FAMILY = Metamodel()
