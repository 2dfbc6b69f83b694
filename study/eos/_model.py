"""A family on a low-density part: all that it takes to turn rows of parameters into EoS."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._own_family import FamilyLike, family_of
from study.eos._segments import Segments
from study.eos._units import G_PER_CM3, MEV_PER_FM3, SATURATION
from study.eos.families import BaseFamily, Built, Frame, Parameter
from study.eos.readers._source import Source, read_crust

FIRST_DENSITY, LAST_DENSITY, TOP_DENSITY = 1.0, 7.4, 16.0  # in ρ_sat

# The band of chiral effective field theory at N³LO (Keller et al. 2023), as NEoST fits it:
# P = K (ρ/ρ_ns)^Γ, with one polytrope down to the crust.
_CHIRAL = Parameter("chiral", "1", 0.0, 1.0)
_NUCLEAR = 2.67994e14 * G_PER_CM3
_CHIRAL_EDGES = np.array([0.5, 0.5792, 1.5])  # in ρ_ns
_CHIRAL_K, _CHIRAL_GAMMA = (2.207, 3.056), (2.361, 2.814)


@dataclass(frozen=True)
class Model:
    family: BaseFamily
    densities: Array  # the fiducial ones, in km⁻², like `top`
    top: float
    crust: Segments  # up to the first density, or to the chiral band
    chiral: bool

    @property
    def parameters(self) -> list[Parameter]:
        own = self.family.parameters(len(self.densities) - 1)
        return [*own, _CHIRAL] if self.chiral else own

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def limits(self) -> str:
        return self.family.limits + ("; and chiral must be from 0 to 1" if self.chiral else "")

    def frame(self, band: Array) -> Frame:
        """Return the frame of some rows, by their places in the chiral band if there is one."""
        low = Batch.of(self.crust, len(band))
        if self.chiral:
            k, gamma = (np.interp(band, [0, 1], ends) for ends in (_CHIRAL_K, _CHIRAL_GAMMA))
            pressure = MEV_PER_FM3 * k[:, None] * _CHIRAL_EDGES[1:] ** gamma[:, None]
            pressure = np.column_stack([low.top.pressure, pressure])
            edges = _CHIRAL_EDGES * _NUCLEAR
            low = low.then(Segments.from_pressures(edges, pressure, low.top.energy_density))
        return Frame(low, self.densities, self.top)

    def build(self, values: Array) -> Built:
        band = values[:, -1]
        if self.chiral:
            values = np.where(((band >= 0) & (band <= 1))[:, None], values[:, :-1], np.nan)
        return self.family.build(values, self.frame(np.nan_to_num(band)))

    def in_order(self, given: Mapping[str, Any]) -> list[Any]:
        """Return values that are given by name in the order of the parameters."""
        _checks.keys("parameter", given, self.names)
        if missing := [name for name in self.names if name not in given]:
            raise StudyError(f"{', '.join(missing)} is missing. Give {', '.join(self.names)}.")
        return [given[name] for name in self.names]


def is_chiral(low_density: object) -> bool:
    return isinstance(low_density, str) and low_density.lower() == "chiral"


def model(
    family: BaseFamily,
    count: int,
    low_density: Source | Segments | None = None,
    densities: Sequence[float] | None = None,
    top: float = TOP_DENSITY,
) -> Model:
    """Return a family with n = `count`. Densities are in ρ_sat; by default they are the paper's."""
    if family.own_crust and low_density is not None:
        raise StudyError(f"the family {family.name} has its own crust. Leave low_density out.")
    chiral = is_chiral(low_density)
    first = _CHIRAL_EDGES[-1] * _NUCLEAR / SATURATION if chiral else FIRST_DENSITY
    if densities is None:
        edges = first * (LAST_DENSITY / first) ** (np.arange(count + 1) / count)
    else:
        edges = np.array(_checks.densities(densities))
        if len(edges) != count + 1:
            raise StudyError(f"there are {len(edges)} densities for n = {count}. Give {count + 1}.")
        if chiral and abs(edges[0] - first) > 0.015:
            raise StudyError(
                f"the chiral band ends at {first:.4f} ρ_sat. Start the densities there."
            )
        edges[0] = first if chiral else edges[0]
    top = _checks.number("top", top, edges[-1] * (1 - 1e-9), 1000)
    join = _CHIRAL_EDGES[0] * _NUCLEAR if chiral else edges[0] * SATURATION
    under = DEFAULT_CRUST if chiral or low_density is None else low_density
    return Model(family, edges * SATURATION, top * SATURATION, low_part(under, join), chiral)


def model_for(given: FamilyLike, size: int, low_density: Any = None, **placing: Any) -> Model:
    """Return the model that has `size` parameters."""
    family, own = family_of(given), size - is_chiral(low_density)
    count = min(max(family.count_for(own), 1), _checks.MOST_SEGMENTS)
    found = model(family, count, low_density, **placing)
    if len(found.names) != size:
        other = "" if family.fixed_count else ", or their like for another n"
        raise StudyError(
            f"there are {size} parameters to an EoS, which {family.name} cannot have. Give "
            f"{', '.join(found.names)}{other}."
        )
    return found


def low_part(source: Source | Segments, density: float) -> Segments:
    """Return an EoS from its surface up to a rest-mass density."""
    if isinstance(source, str) and _catalogue.has(source) and not os.path.isfile(source):
        return _catalogued(source, density)
    return _low_part(source, density)


def _low_part(source: Source | Segments, density: float) -> Segments:
    segments: Segments | None
    if isinstance(source, Segments):
        name, segments = "the low-density EoS", source
    else:
        if not isinstance(source, str | os.PathLike):
            raise StudyError(f"{type(source).__name__} is no EoS. Give a name, a path or an Eos.")
        table = read_crust(source, joined=True)
        name, segments = os.fspath(source), table.segments if table else None
    if segments is None or not Batch.of(segments).covers(density / 2, density)[0]:
        raise StudyError(
            f"{name} does not reach from a crust to {density / SATURATION:.3g} ρ_sat. Choose "
            "another, such as SLy."
        )
    return segments.below(density)


_catalogued = lru_cache(maxsize=64)(_low_part)
