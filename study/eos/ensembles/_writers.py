"""Many EoS in the layouts that other programs read."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from study._errors import StudyError
from study._types import Array
from study.eos._segments import State
from study.eos._units import G_PER_CM3
from study.eos.ensembles._branches import stable_runs
from study.eos.ensembles._members import OVERLAP

_LEAST_RISE = 1e-9  # from row to row, as a fraction


class Member(NamedTuple):
    """One EoS to be written. Its stars are the stable ones, in order of central density.

    Attributes
    ----------
    mass, radius, tidal_deformability : ndarray
        In M☉ and km. The mass falls only from the last star of a branch to the first of the next.
    matter : State, optional
        The rows of its table, in km⁻².
    moment_of_inertia, baryon_mass, central_density : ndarray, optional
        In 1e45 g cm², M☉ and km⁻². The density is that of rest mass.
    number : int, optional
        What it was numbered where it came from.
    """

    mass: Array
    radius: Array
    tidal_deformability: Array
    matter: State | None = None
    moment_of_inertia: Array | None = None
    baryon_mass: Array | None = None
    central_density: Array | None = None
    number: int | None = None

    @classmethod
    def of_stars(cls, rows: Array) -> "Member":
        """Return the stable stars among a file's rows of (M, R, Λ)."""
        _, ordered, first, last = stable_runs([rows])
        branches = [ordered[low : high + 1] for low, high in zip(first, last, strict=True)]
        return cls(*np.vstack([ordered[:0], *branches]).T)


def _require_stars(member: Member, place: int) -> None:
    if len(member.mass) < 2:
        number = place if member.number is None else member.number
        raise StudyError(f"EoS {number} has no stable stars to write. Give a mass_cut above 0.")


def _strictly_rising(column: Array) -> Array:
    """Tilt a plateau, which readers that interpolate or differentiate cannot take."""
    tilt = (1 + _LEAST_RISE) ** np.arange(len(column))
    return np.maximum.accumulate(column / tilt) * tilt


def _records(columns: dict[str, Array | None]) -> Array:
    known = {name: values for name, values in columns.items() if values is not None}
    return unstructured_to_structured(np.column_stack(list(known.values())), names=list(known))


class _Deferring(io.FileIO):
    """A file that keeps the error of a failed write for later, since HDF5 would crash on it."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.error:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return 0


def write_groups(path: str | os.PathLike[str], members: Iterable[Member]) -> None:
    """Write an HDF5 file with `eos/eos_N`, `ns/eos_N` and `id`, N from 0, for lwp and RIFT."""
    import h5py

    numbers = []
    with _Deferring(path, "w+") as stream, h5py.File(stream, "w") as file:
        for place, member in enumerate(members):
            if stream.error:
                raise stream.error
            _require_stars(member, place)
            numbers.append(place if member.number is None else member.number)
            if member.matter is not None:
                density, pressure, energy = (_strictly_rising(v) / G_PER_CM3 for v in member.matter)
                file[f"eos/eos_{place}"] = _records(
                    {"pressurec2": pressure, "energy_densityc2": energy, "baryon_density": density}
                )
            centre = member.central_density
            file[f"ns/eos_{place}"] = _records(
                {
                    "rhoc": None if centre is None else _strictly_rising(centre) / G_PER_CM3,
                    "M": member.mass,
                    "R": member.radius,
                    "Lambda": member.tidal_deformability,
                    "I": member.moment_of_inertia,
                    "Mb": member.baryon_mass,
                }
            )
        file["id"] = np.array(numbers, np.int64)
    if stream.error:
        raise stream.error


def _lines(member: Member) -> list[str]:
    """Return rows of R, M and Λ, of which those that are no comments have rising masses.

    Where branches overlap in mass, the stars of the later one are comments. It takes over in a row
    just above the earlier peak, so that nothing is interpolated from one branch to the other.
    """
    rows = np.column_stack([member.radius, member.mass, member.tidal_deformability]).tolist()
    lines, heaviest = [], 0.0
    for before, row in zip([rows[0], *rows], rows, strict=False):
        above = heaviest * (1 + _LEAST_RISE)
        if before[1] < heaviest and row[1] > above * (1 + _LEAST_RISE):
            share = (above - before[1]) / (row[1] - before[1])
            lines.append(_line([a + share * (b - a) for a, b in zip(before, row, strict=True)]))
        if row[1] > above:
            lines.append(_line(row))
            heaviest = row[1]
        elif row[1] < heaviest:
            lines.append(OVERLAP + _line(row))
    return lines


def _line(row: list[float]) -> str:
    return f"{row[0]:.8g}\t{row[1]:.12g}\t{row[2]:.8g}\n"


def write_folder(path: str | os.PathLike[str], members: Iterable[Member]) -> None:
    """Make a folder of 1.dat, 2.dat, … with R, M and Λ and no header, as nmma and PyCBC read."""
    Path(path).mkdir(exist_ok=True)
    for place, member in enumerate(members):
        _require_stars(member, place)
        Path(path, f"{place + 1}.dat").write_text("".join(_lines(member)), "ascii")
