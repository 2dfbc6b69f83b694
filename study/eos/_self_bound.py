"""Whether a table is of self-bound matter, and where its surface is."""

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._rows import Rows, enthalpy_steps, in_cgs
from study.eos._units import G_PER_CM3, SATURATION

DENSE = 1e14 * G_PER_CM3  # no self-bound matter has a thinner surface
# Of the pseudo-enthalpy. Missing this much moves a quark star by 0.001 M☉ and 4 m.
_SLIGHT = 2e-4
_SKIN = 1e-5  # of the pseudo-enthalpy: under a metre of matter
# The pressures, as shares of a row's, at which rows are laid between it and P = 0.
_TOWARDS_ZERO = np.append(np.geomspace(1e-10, 1e-2, 9)[:-1], np.geomspace(1e-2, 1, 25)[:-1])


def _is_surface(pressure: float, energy: float) -> bool:
    """Nucleonic matter has P/ε near 0.015 at ρ_sat, rising about as ε^1.5. A surface has less."""
    return energy > DENSE and pressure / energy < 0.002 * (energy / SATURATION) ** 1.5


def surface_energy(pressure: Array, energy: Array) -> float:
    """Return ε at the bare surface to which rising, positive rows lead; NaN if there is none.

    Quark matter runs along a nearly straight line, which meets P = 0 just beneath the table.
    A nucleonic core curves, as P ∝ ε^Γ with Γ under 5, and its tangent meets P = 0 at ε (1 − 1/Γ).
    """
    if energy[0] <= DENSE:
        return np.nan
    if _is_surface(pressure[0], energy[0]):
        return float(energy[0])
    low, middle, high = np.interp(energy[0] * np.array([1, 1.4, 2]), energy, pressure)
    near, far = (middle - low) / 0.4, (high - middle) / 0.6  # ε₀ dP/dε
    if low < 0.2 * near and 0.8 * near < far < 1.2 * near and energy[0] > SATURATION:
        return float(energy[0] * (1 - low / near))
    return np.nan


def from_surface(rows: Rows, notes: list[str], stated: bool = False) -> tuple[Rows, bool]:
    """Return the rows from the star's surface inwards, and whether the matter is self-bound.

    Rows before P turns positive are dropped. `stated` is the user's word that it is self-bound.
    """
    positive = (rows.pressure > 0) & (rows.energy_density > 0)
    if rows.rest_mass_density is not None:
        positive &= rows.rest_mass_density > 0
    if positive.sum() < 2:
        raise StudyError("fewer than two rows have a positive pressure. Check --columns.")
    first = int(positive.argmax())
    if first and rows.energy_density[first - 1] > DENSE:  # P passes through 0 in dense matter
        return _from_zero(rows.take(slice(first - 1, None))), True

    kept = rows.take(slice(first, None))
    if not positive[first:].all():  # which is refused as corrupt
        return kept, stated
    kept = kept.take(slice(skin_rows(kept.pressure, kept.energy_density), None))
    if not (stated or surface_energy(kept.pressure, kept.energy_density) > 0):
        return kept, False
    if not stated and kept.pressure[0] < _SLIGHT * kept.energy_density[0]:
        return _straightened(kept), True
    extended = _down_to_zero(kept)
    if extended is None and stated:
        raise StudyError(
            f"it starts at ε = {in_cgs(kept.energy_density[0])}, and does not lead to P = 0 in "
            "dense matter nearby. Leave --self-bound out, or give rows that start closer to the "
            "surface."
        )
    if extended is None:
        return kept, True
    if not stated:
        notes.append(
            f"it stops short of P = 0, at ε = {in_cgs(kept.energy_density[0])}, and is continued "
            "there in a straight line."
        )
    return _from_zero(extended), True


def skin_rows(pressure: Array, energy: Array) -> int:
    """Count the rows that only lead from ε ≈ 0 to a bare surface, as some codes need them to."""
    if energy[0] > DENSE or energy[-2] <= DENSE:
        return 0
    dense = int((energy > DENSE).argmax())
    if enthalpy_steps(pressure[:dense], energy[:dense]).sum() > _SKIN:
        return 0
    # The skin's last rows are dense already: it ends where ε stops rising at no cost in P.
    steep = np.diff(pressure[dense:]) < 1e-3 * np.diff(energy[dense:])
    foot = dense + int(steep.argmin())
    return foot if surface_energy(pressure[foot:], energy[foot:]) > 0 else 0


def _down_to_zero(rows: Rows) -> Rows | None:
    """Add the row at P = 0 on the straight line through the first rows, if it is near them."""
    second = int((rows.pressure > 1.2 * rows.pressure[0]).argmax())
    reach = rows.pressure[0] / (rows.pressure[second] - rows.pressure[0] + 1e-300)

    def extended(values: Array) -> Array:
        return np.append(values[0] - reach * (values[second] - values[0]), values)

    energy, density = extended(rows.energy_density), rows.rest_mass_density
    if not energy[0] > max(DENSE, rows.energy_density[0] / 2):
        return None
    pressure, line = np.append(0, rows.pressure), np.append(rows.line[0], rows.line)
    return Rows(pressure, energy, None if density is None else extended(density), line)


def _from_zero(rows: Rows) -> Rows:
    """Replace the first row, at P ≤ 0, which no power law reaches.

    Rows are laid along the straight line to it, down to a pressure at which nothing of the star
    is left.
    """
    laid = _with_rows(rows, 0, rows.pressure[1] * _TOWARDS_ZERO)
    return _straightened(laid.take(slice(1, None)))


def _straightened(rows: Rows) -> Rows:
    """Lay rows along the straight line over a wide step near the surface.

    ε is finite at P = 0, so a power law from a row of tiny P bulges far above the matter.
    """
    pressure, energy = rows.pressure, rows.energy_density
    if not (pressure > 0).all():  # which is refused as corrupt
        return rows
    straight = 2 * np.diff(pressure) / (energy[:-1] + energy[1:])
    wide = (pressure[1:] > 3 * pressure[:-1]) & (pressure[:-1] < 0.05 * energy[:-1])
    bulging = straight - enthalpy_steps(pressure, energy) > _SLIGHT
    for step in np.flatnonzero(wide & bulging)[::-1]:
        between = pressure[step + 1] * _TOWARDS_ZERO
        rows = _with_rows(rows, step, between[between > pressure[step]])
    return rows


def _with_rows(rows: Rows, step: int, pressure: Array) -> Rows:
    """Insert rows at some pressures, on the straight line from one row to the next."""
    pair = slice(step, step + 2)

    def filled(values: Array) -> Array:
        return np.insert(values, step + 1, np.interp(pressure, rows.pressure[pair], values[pair]))

    return Rows(
        np.insert(rows.pressure, step + 1, pressure),
        filled(rows.energy_density),
        None if rows.rest_mass_density is None else filled(rows.rest_mass_density),
        np.insert(rows.line, step + 1, np.full(pressure.size, rows.line[step])),
    )
