"""Nuclear matter expanded about saturation, fitted to ln P within its parameters' ranges."""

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

# A twin must not end inside the fitted range. So a fit pays for ln P that rises by less than this
# from node to node, and for a symmetry energy of less than so many MeV, with these weights.
_LEAST_RISE, _RISE_WEIGHT = 0.01, 30.0
_LEAST_SYMMETRY, _SYMMETRY_WEIGHT = 5.0, 0.3
# Of the many parameters that fit about equally well, this weight picks those near the centre.
_CENTRING = 0.003
_LOWEST_RATIO = 0.1  # of P to the one wanted; below it ln P goes on as a line, through P = 0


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
        points = points[points <= last * (1 + 1e-9)]
        grid, wanted = _nuclear.grid(len(points)), sampled(full, points) / MEV_PER_FM3
        floor = _nuclear.crust().pressure[0, -1] / MEV_PER_FM3
        wanted_rise = np.diff(np.log(wanted), prepend=np.log(floor))
        symmetry_slopes = np.pad(grid.powers.T, ((0, 0), (3, 0))) * _SPAN * _SYMMETRY_WEIGHT
        centring = _CENTRING * np.eye(len(_SPAN))

        def model(shares: Array, rows: Array) -> Misfit:
            pressure, symmetry, slopes = grid.matter(_LOW + shares * _SPAN, slopes=True)
            assert slopes is not None
            ratio = pressure / wanted[rows]
            held = np.maximum(ratio, _LOWEST_RATIO)
            misses = np.log(held) + ratio / held - 1
            slopes = slopes * _SPAN / (held * wanted[rows])[..., None]

            falls = np.minimum(np.diff(misses, prepend=0) + wanted_rise[rows] - _LEAST_RISE, 0)
            lacks = np.minimum(symmetry - _LEAST_SYMMETRY, 0)
            residuals = misses, _RISE_WEIGHT * falls, _SYMMETRY_WEIGHT * lacks
            jacobians = (
                slopes,
                np.diff(slopes, axis=1, prepend=0) * (_RISE_WEIGHT * (falls < 0))[..., None],
                symmetry_slopes * (lacks < 0)[..., None],
                np.broadcast_to(centring, (len(rows), *centring.shape)),
            )
            return Misfit(
                np.hstack([*residuals, _CENTRING * (shares - _CENTRAL)]), np.hstack(jacobians)
            )

        start = np.tile(
            (np.array([240, 300, 0, 32, 60, -50, 200, 0]) - _LOW) / _SPAN, (len(full), 1)
        )
        return _LOW + least_squares(model, start, 0.0, 1.0) * _SPAN


FAMILY = Metamodel()
