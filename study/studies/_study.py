"""The description of a study: a population × a parametrization × observables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from study import _checks
from study._errors import StudyError, unknown
from study.eos import _catalogue
from study.eos._model import FIRST_DENSITY, LAST_DENSITY
from study.eos._own_family import FamilyLike
from study.stars import _engine
from study.stars._observables import DEFAULT_MASSES
from study.studies._settings import SPACINGS, resolve


@dataclass(frozen=True, kw_only=True)
class Study:
    """A study. The arguments are the keys of a study file, and default to the paper's.

    Parameters
    ----------
    population : str
        "mocks", "transitions", "smooth", "proposed", or "files", which `files` implies.
    files : sequence of paths
        Tables, and folders of them.
    crust, columns, units, self_bound
        How to read `files`, as for `Eos.load`.
    family : str or Family
        A name from `eos-study list`, or your own.
    segments : int, sequence of int or str
        The numbers of segments, or of free parameters. By default "3-12".
    start, end : float
        The first and last fiducial densities, in ρ_sat.
    spacing : {"log", "linear"}
    densities : sequence of float
        All n + 1 fiducial densities, in ρ_sat, in place of the last four.
    masses : sequence of float
        Where R, I and Λ are read, in M☉.
    mass_cut : float
        The least M_max of an EoS that is kept, in M☉. By default 1.9, and none for tables.
    sample, seed : int
        Draw so many EoS at random, in place of all.
    engine : {"compiled", "scipy"}
    rtol : float
        The solver's relative tolerance on M and R.
    goals : mapping
        Limits on the errors, by observable.
    recipe : mapping
        How mocks are made: `segments`, `start`, `end`, `soft`, `stiff`, `causal`, `starting_eos`
        and `size`.
    """

    population: str = "mocks"
    files: Sequence[str | os.PathLike[str]] = ()
    crust: str = _catalogue.DEFAULT_CRUST
    columns: str | None = None
    units: str | None = None
    self_bound: bool = False
    family: FamilyLike = "polytrope"
    segments: int | str | Sequence[int] | None = None
    start: float = FIRST_DENSITY
    end: float = LAST_DENSITY
    spacing: str = "log"
    densities: Sequence[float] | None = None
    masses: Sequence[float] = DEFAULT_MASSES
    mass_cut: float | None = None
    sample: int | None = None
    seed: int = 0
    engine: str = "compiled"
    rtol: float = _engine.DEFAULT_RTOL
    goals: Mapping[str, Any] | None = None
    recipe: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        for name in ("population", "crust", "spacing", "engine"):
            _checks.text(name, getattr(self, name))
        normal = {
            "masses": _checks.masses(self.masses),
            "self_bound": _checks.flag("self_bound", self.self_bound),
            "seed": _checks.whole("seed", self.seed, 0, 2**63 - 1),
            **self._normal_files(),
            **self._normal_densities(),
        }
        optional = {
            "columns": lambda value: _checks.text("columns", value),
            "units": lambda value: _checks.text("units", value),
            "segments": _checks.segments,
            "mass_cut": lambda value: _checks.number("mass_cut", value, 0, 10),
            "sample": lambda value: _checks.whole("sample", value, 1, 2**63 - 1),
        }
        for name, check in optional.items():
            if getattr(self, name) is not None:
                normal[name] = check(getattr(self, name))
        for name, value in normal.items():
            object.__setattr__(self, name, value)
        _engine.check(self.engine, self.rtol)
        resolve(self)  # which refuses settings that do not go together

    def _normal_files(self) -> dict[str, Any]:
        if not self.files:
            if self.population == "files":
                raise StudyError("the population is files, but none is given. List them in files.")
            return {"files": ()}
        if self.population not in ("files", "mocks"):
            raise StudyError(
                f"files is given with population {self.population!r}. Remove one of them."
            )
        paths = (
            os.fspath(p) if isinstance(p, os.PathLike) else p
            for p in _checks.listed("files", self.files)
        )
        return {
            "population": "files",
            "files": tuple(_checks.text("a file", path) for path in paths),
        }

    def _normal_densities(self) -> dict[str, Any]:
        if self.spacing not in SPACINGS:
            raise unknown("spacing", self.spacing, SPACINGS)
        ends = _checks.densities([self.start, self.end])
        if self.densities is None:
            return {"start": ends[0], "end": ends[1]}
        given = _checks.densities(self.densities)
        if (
            ends[0] not in (Study.start, given[0])
            or ends[1] not in (Study.end, given[-1])
            or self.spacing != "log"
        ):
            raise StudyError("densities replaces start, end and spacing. Remove one or the other.")
        return {"densities": given, "start": given[0], "end": given[-1]}
