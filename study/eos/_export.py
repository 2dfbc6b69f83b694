"""An EoS as the two columns that LALSimulation loads."""

import numpy as np

from study._types import Array
from study.eos._rows import in_cgs
from study.eos._self_bound import DENSE
from study.eos._units import G_PER_CM3, PER_M2

_JUMPS_FROM = 1.5e14 * G_PER_CM3  # LALSimulation looks for no phase transition below this ε
_FLAT = 1e-5  # a c_s² under which matter is written as a jump
_FEWEST_ROWS = 4  # that LALSimulation can interpolate, on either side of a jump
_TILT = 1e-9  # of ln P and ln ε, from each row to the next, where they would not rise
_SKIN_SHARE = 1e-6  # P/ε at the foot of a skin, which is then about 0.1 m thick


def lal_columns(pressure: Array, energy: Array) -> tuple[Array, list[str]]:
    """Return rows of P and ε in m⁻², from closely spaced ones in km⁻², and any warnings.

    Both rise strictly, except that a phase transition is two rows at exactly one pressure.
    """
    if energy[0] > DENSE and pressure[0] < 100 * _SKIN_SHARE * energy[0]:
        pressure, energy = _with_skin(pressure, energy)
    pieces = _between_jumps(pressure, energy)
    blocks: list[Array] = []
    for piece in pieces:
        rows = _rising(np.column_stack([pressure[piece], energy[piece]]) / PER_M2, blocks)
        blocks.append(rows)
    jumps = ", ".join(in_cgs(energy[piece][-1]) for piece in pieces[:-1])
    note = (
        f"the density jumps at ε = {jumps}, written as two rows at one pressure. That needs "
        "lalsuite 8 or later: earlier versions cannot take a jump, and fail or hang."
    )
    return np.vstack(blocks), [note] if jumps else []


def _with_skin(pressure: Array, energy: Array) -> tuple[Array, Array]:
    """Let ε fall towards 0 across a thin layer, in place of a bare surface.

    LALSimulation has no term for the surface's jump in its tidal equation. It integrates through
    the skin instead, to the same effect.
    """
    foot = int((pressure >= _SKIN_SHARE * energy).argmax())
    thinning = np.geomspace(1e-6, 1, 200)[:-1]
    return (
        np.append(pressure[foot] * thinning**2, pressure[foot:]),
        np.append(energy[foot] * thinning, energy[foot:]),
    )


def _between_jumps(pressure: Array, energy: Array) -> list[slice]:
    """Return the runs of rows that jumps in density divide. A jump at the very top is cut off."""
    wide = np.diff(energy) > _TILT * energy[1:]
    flat = (np.diff(pressure) < _FLAT * np.diff(energy)) & (pressure[1:] > _FLAT * energy[1:])
    pieces, start, jump = [], 0, None
    for step in np.flatnonzero(wide | (np.diff(pressure) > _TILT * pressure[1:])).tolist():
        if flat[step] and jump is None:
            jump = step
        elif not flat[step] and jump is not None:
            if energy[step] > _JUMPS_FROM:
                pieces.append(slice(start, jump + 1))
                start = step
            jump = None
    return [*pieces, slice(start, None if jump is None else jump + 1)]


def _rising(rows: Array, before: list[Array]) -> Array:
    """Return enough strictly rising rows, which start at the pressure where the last block ends."""
    logs = np.log(rows)
    if before:
        logs[0, 0] = np.log(before[-1][-1, 0])
    if len(logs) < _FEWEST_ROWS:
        places = np.linspace(0, len(logs) - 1, (len(logs) - 1) * _FEWEST_ROWS + 1)
        logs = np.column_stack([np.interp(places, range(len(logs)), one) for one in logs.T])
    tilt = _TILT * np.arange(len(logs))[:, None]
    rising = np.exp(np.maximum.accumulate(logs - tilt, axis=0) + tilt)
    if before:
        rising[0, 0] = before[-1][-1, 0]
    return rising
