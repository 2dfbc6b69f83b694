"""The description of a study: a population × a parametrization × observables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError, unknown
from study._types import Array
from study.eos import _catalogue, families, populations
from study.eos._units import SATURATION
from study.eos.populations import Recipe
from study.stars import _engine
from study.stars._observables import DEFAULT_MASSES
from study.studies import _goals

_SPACINGS: dict[str, Any] = {"log": np.geomspace, "linear": np.linspace}


@dataclass(frozen=True, kw_only=True)
class Study:
    """A study. The arguments are the keys of a study file, and default to the paper's.

    Parameters
    ----------
    population : str
        "mocks", "transitions", "smooth", "proposed", or "files", which `files` implies.
    files : sequence of paths
        Tables, and folders of them.
    crust, columns, units : str
        How to read `files`, as for `Eos.load`.
    family : str
        "polytrope", "linear", "fitted_polytrope", "sound_speed", "spectral" or "read".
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
        How mocks are made: `segments`, `start`, `end`, `soft`, `stiff`, `starting_eos`, `size`.
    """

    population: str = "mocks"
    files: Sequence[str | os.PathLike[str]] = ()
    crust: str = _catalogue.DEFAULT_CRUST
    columns: str | None = None
    units: str | None = None
    family: str = "polytrope"
    segments: int | str | Sequence[int] | None = None
    start: float = 1.0
    end: float = 7.4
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
        for name in ("population", "crust", "family", "spacing", "engine"):
            _checks.text(name, getattr(self, name))
        normal = {
            "masses": _checks.masses(self.masses),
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
        # Each of these refuses what is wrong with its own part.
        _ = self._counts, self._cut, self._goals, self._recipe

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
        if self.spacing not in _SPACINGS:
            raise unknown("spacing", self.spacing, _SPACINGS)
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

    @property
    def _counts(self) -> tuple[int, ...]:
        fixed = {
            f"{len(self.densities or ())} densities make": self.densities
            and len(self.densities) - 1,
            f"the family {self.family} has": families.get(self.family).fixed_count,
        }
        counts = None if self.segments is None else _checks.segments(self.segments)
        for cause, count in fixed.items():
            if count and counts not in (None, (count,)):
                raise StudyError(f"{cause} {count} segments, not {counts}. Leave segments out.")
            counts = (count,) if count else counts
        return counts or tuple(range(3, 13))

    @property
    def _cut(self) -> float:
        usual = populations.get(self.population).mass_cut
        return usual if self.mass_cut is None else self.mass_cut

    @property
    def _goals(self) -> tuple[_goals.Goal, ...]:
        return _goals.expand(self.goals, tuple(self.masses))

    @property
    def _recipe(self) -> Recipe:
        given = asdict(Recipe()) | _checks.keys(
            "recipe", self.recipe or {}, [f.name for f in fields(Recipe)]
        )
        start, end = _checks.densities([given["start"], given["end"]])
        soft = _checks.number("recipe.soft", given["soft"], 0, 20)
        starting = tuple(
            _checks.text("recipe.starting_eos", n)
            for n in _checks.listed("recipe.starting_eos", given["starting_eos"])
        )
        for name in starting:
            _catalogue.rows(name)
        return Recipe(
            _checks.whole("recipe.segments", given["segments"], 1, 1000),
            start,
            end,
            soft,
            _checks.number("recipe.stiff", given["stiff"], soft, 20),
            starting,
            _checks.whole("recipe.size", given["size"], 1, 2**63 - 1),
        )

    def _fiducial(self, count: int) -> Array:
        """Return the fiducial densities in km⁻²."""
        spaced = _SPACINGS[self.spacing](self.start, self.end, count + 1)
        return SATURATION * np.array(self.densities or spaced)

    def _described(self) -> dict[str, Any]:
        """Return every setting that applies, defaults filled in, as a study file holds them."""
        table = asdict(self) | {
            "segments": self._counts,
            "mass_cut": self._cut,
            "goals": _goals.as_table(self._goals),
            "recipe": asdict(self._recipe),
        }
        unused = ["start", "end", "spacing"] * bool(self.densities)
        unused += ["files", "crust", "columns", "units"] * (not self.files)
        unused += ["recipe"] * (self.population in ("files", "proposed"))
        return {
            key: value for key, value in table.items() if value is not None and key not in unused
        }
