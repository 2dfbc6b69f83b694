"""The keys that kinds of study share, in four blocks. Files stay flat.

Names are looked up in `study.eos` only once a value is checked, so that `--help` needs no NumPy.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from study import _checks, _keys
from study._errors import StudyError
from study._keys import Keys, key
from study.settings import _values

if TYPE_CHECKING:
    from study.eos._own_family import FamilyLike
    from study.eos.families import BaseFamily
    from study.eos.populations import Population, Recipe

PAPER_COUNT = 5


@dataclass(frozen=True, kw_only=True)
class PopulationKeys(Keys):
    """Which EoS: the full ones of `run`, the prior of `infer`, or the truths of `inject`."""

    population: str = key(
        "mocks", _keys.text("NAME"), "mocks, transitions, smooth, agnostic or proposed"
    )
    files: Sequence[str | os.PathLike[str]] = key(
        (),
        _values.FILES,
        "tables, folders, ensembles or a posterior, in place of a population",
        identity=False,
    )
    weights: Any = key(None, _values.WEIGHTS, "one to each EoS of the files", identity=False)
    sample: int | None = key(None, _keys.whole(1), "draw so many EoS at random", "all")
    seed: int = key(0, _keys.whole(0), "for all that is random")
    recipe: Mapping[str, Any] | None = key(None, _values.RECIPE, "how mock EoS are made")
    crust: str = key("SLy", _values.CRUST, "joined to a table that has none", identity=False)
    columns: str | None = key(
        None,
        _keys.text("A,B"),
        "what each column of a table is: pressure, energy, rho, n, mu, specific_energy or skip",
        identity=False,
    )
    units: str | None = key(
        None,
        _keys.text("U"),
        "cgs, nuclear, si or geometric; or one for each column, like fm-3,g/cm3,dyn/cm2",
        identity=False,
    )
    self_bound: bool = key(
        False, _keys.FLAG, "the matter has a bare surface, and gets no crust", identity=False
    )
    table: str | None = key(
        None, _values.TABLE, "which one to take from a file that holds several", identity=False
    )
    skip_bad: bool = key(
        False, _keys.FLAG, "go on without the files that cannot be read", identity=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.files and self.population not in ("files", "mocks"):
            raise StudyError(
                f"files is given with population {self.population!r}. Remove one of them."
            )
        if self.files:
            self._set("population", "files")
        elif self.population == "files":
            raise StudyError("the population is files, but none is given. List them in files.")
        elif self.weights is not None:
            raise StudyError("weights belong to the EoS of files. Give those, or leave it out.")
        _ = self.population_class, self.mock_recipe

    @property
    def population_class(self) -> "type[Population]":
        from study.eos import populations

        return populations.get(self.population or PopulationKeys.population)

    @cached_property
    def mock_recipe(self) -> "Recipe":
        from study.eos.populations import Recipe

        return Recipe.of({} if self.recipe is None else self.recipe)

    def population_table(self) -> dict[str, Any]:
        """Return the keys that apply, as a file holds them."""
        table = {name: getattr(self, name) for name in PopulationKeys.declared()}
        table["recipe"] = asdict(self.mock_recipe)
        # Keys that format 1 lacks are written only when set, so that its stores still resume.
        if not self.mock_recipe.causal:
            del table["recipe"]["causal"]
        unused = [name for name in ("self_bound", "skip_bad") if not table[name]]
        if not self.files:
            unused += ["files", "crust", "columns", "units"]
        if not self.population_class.has_recipe:
            unused.append("recipe")
        return {name: value for name, value in table.items() if name not in unused}


@dataclass(frozen=True, kw_only=True)
class ModelKeys(Keys):
    """The parametrization."""

    usual_counts: ClassVar[tuple[int, ...]] = (PAPER_COUNT,)

    family: "FamilyLike" = key("polytrope", _values.FAMILY, "the parametrization")
    segments: int | str | Sequence[int] | None = key(
        None, _values.SEGMENTS, "the number of segments, or of the family's terms", "5"
    )
    start: float = key(1.0, _keys.number(0.01, 100), "the first fiducial density, in ρ_sat")
    end: float = key(7.4, _keys.number(0.01, 100), "the last fiducial density, in ρ_sat")
    spacing: str = key("log", _keys.choice(("log", "linear")), "of the fiducial densities")
    densities: Sequence[float] | None = key(
        None, _values.DENSITIES, "all n + 1 fiducial densities, in place of start, end and spacing"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.densities([self.start, self.end])
        own = self.chosen_family.own_densities
        if own and self.densities and tuple(self.densities) != tuple(own):
            raise StudyError(
                f"the family {self.chosen_family.name} has its own densities. Leave densities out."
            )
        if given := self.densities or own:
            if (
                self.start not in (ModelKeys.start, given[0])
                or self.end not in (ModelKeys.end, given[-1])
                or self.spacing != ModelKeys.spacing
            ):
                cause = "densities" if self.densities else f"the family {self.chosen_family.name}"
                raise StudyError(f"{cause} replaces start, end and spacing. Remove those.")
            if self.densities:
                self._set("start", given[0])
                self._set("end", given[-1])
        _ = self.counts

    @cached_property
    def chosen_family(self) -> "BaseFamily":
        from study.eos._own_family import family_of

        return family_of(self.family)

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """The numbers of segments."""
        family, fixed = self.chosen_family, []
        if self.densities:
            fixed.append((f"{len(self.densities)} densities make", len(self.densities) - 1))
        if family.fixed_count:
            fixed.append((f"the family {family.name} has", family.fixed_count))
        counts = None if self.segments is None else _checks.segments(self.segments)
        for cause, count in fixed:
            if counts and counts != (count,):
                asked = ", ".join(map(str, counts))
                raise StudyError(f"{cause} {count} segments, not {asked}. Leave segments out.")
            counts = (count,)
        return counts or self.usual_counts

    @property
    def usual_count(self) -> int:
        """The number of segments if there is just one, and else the paper's."""
        return self.counts[0] if len(self.counts) == 1 else PAPER_COUNT

    def model_table(self) -> dict[str, Any]:
        """Return the keys that apply, as a file holds them."""
        from study.eos._own_family import describe

        table = {"family": describe(self.chosen_family), "segments": self.counts}
        if self.densities or self.chosen_family.own_densities:
            return table | {"densities": self.densities}
        return table | {"start": self.start, "end": self.end, "spacing": self.spacing}


@dataclass(frozen=True, kw_only=True)
class StarKeys(Keys):
    """Which stars are solved for, and how closely."""

    masses: Sequence[float] = key(
        (1.338, 1.4, 1.6, 1.8), _values.MASSES, "where R, I and Λ are read, in M☉"
    )
    mass_cut: float | None = key(
        None, _keys.number(0, 10), "the least M_max that is kept, in M☉", "1.9; none for tables"
    )
    rtol: float = key(1e-5, _keys.number(1e-10, 1e-3), "the solver's tolerance on M and R")


@dataclass(frozen=True, kw_only=True)
class PriorKeys(ModelKeys):
    """What an inference assumes besides its family, and where it reports the pressure."""

    low_density: Any = key(
        None, _values.LOW_DENSITY, "the EoS under the family's first density", "SLy"
    )
    top: float = key(16.0, _keys.number(1, 1000), "where the family's EoS ends, in ρ_sat")
    prior: Mapping[str, Any] | None = key(
        None, _keys.MAPPING, "a range, or a fixed value, for any parameter", "the family's ranges"
    )
    causality: str = key(
        "end",
        _keys.choice(_checks.CAUSALITY),
        "end the EoS where c_s passes max_sound_speed; also reject it if its heaviest star sits "
        "there; or neither",
    )
    max_sound_speed: float = key(1.0, _keys.number(*_checks.SOUND_SPEEDS), "in units of c")
    pressures_at: Sequence[float] = key(
        (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0),
        _keys.numbers(0.1, 16, 64),
        "the densities at which P is reported, in ρ_sat",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("pressures_at", tuple(sorted(set(self.pressures_at))))
