"""A study resolved: every default filled in, and every name looked up."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos import populations
from study.eos._own_family import describe, family_of
from study.eos._units import SATURATION
from study.eos.families import BaseFamily
from study.eos.populations import Population, Recipe
from study.eos.readers._source import require_source
from study.studies import _goals
from study.studies._goals import Goal

if TYPE_CHECKING:
    from study.studies._study import Study

SPACINGS: dict[str, Callable[..., Array]] = {"log": np.geomspace, "linear": np.linspace}
PAPER_COUNT = 5


@dataclass(frozen=True)
class Settings:
    study: "Study"  # as the user wrote it, for the settings that need no resolving
    kind: type[Population]
    recipe: Recipe
    mass_cut: float
    family: BaseFamily
    counts: tuple[int, ...]
    masses: tuple[float, ...]
    goals: tuple[Goal, ...]

    def fiducial(self, count: int) -> Array:
        """Return the fiducial densities in km⁻²."""
        study = self.study
        spaced = SPACINGS[study.spacing](study.start, study.end, count + 1)
        return SATURATION * np.array(study.densities or spaced)

    @property
    def usual_count(self) -> int:
        """The study's number of segments if it has just one, and else the paper's."""
        return self.counts[0] if len(self.counts) == 1 else PAPER_COUNT

    def described(self) -> Json:
        """Return every setting that applies, as a study file holds them."""
        study = self.study
        table: Json = {field.name: getattr(study, field.name) for field in fields(study)} | {
            "family": describe(self.family),
            "segments": self.counts,
            "mass_cut": self.mass_cut,
            "goals": _goals.as_table(self.goals),
            "recipe": asdict(self.recipe),
        }
        # Keys that format 1 lacks are written only when set, so that its stores still resume.
        if not self.recipe.causal:
            del table["recipe"]["causal"]
        unused = [] if study.self_bound else ["self_bound"]
        if study.densities:
            unused += ["start", "end", "spacing"]
        if not study.files:
            unused += ["files", "crust", "columns", "units"]
        if not self.kind.has_recipe:
            unused.append("recipe")
        return {k: value for k, value in table.items() if value is not None and k not in unused}


def resolve(study: "Study") -> Settings:
    kind, family = populations.get(study.population), family_of(study.family)
    masses = tuple(study.masses)
    return Settings(
        study=study,
        kind=kind,
        recipe=_recipe(study),
        mass_cut=kind.mass_cut if study.mass_cut is None else study.mass_cut,
        family=family,
        counts=_counts(study, family),
        masses=masses,
        goals=_goals.expand(study.goals, masses),
    )


def _counts(study: "Study", family: BaseFamily) -> tuple[int, ...]:
    fixed = []
    if study.densities:
        fixed.append((f"{len(study.densities)} densities make", len(study.densities) - 1))
    if family.fixed_count:
        fixed.append((f"the family {family.name} has", family.fixed_count))
    counts = None if study.segments is None else _checks.segments(study.segments)
    for cause, count in fixed:
        if counts not in (None, (count,)):
            raise StudyError(f"{cause} {count} segments, not {counts}. Leave segments out.")
        counts = (count,)
    return counts or tuple(range(3, 13))


def _recipe(study: "Study") -> Recipe:
    defaults = asdict(Recipe())
    given = defaults | _checks.keys("recipe", study.recipe or {}, defaults)
    start, end = _checks.densities([given["start"], given["end"]])
    soft = _checks.number("recipe.soft", given["soft"], 0, 20)
    starting = _checks.listed("recipe.starting_eos", given["starting_eos"])
    return Recipe(
        segments=_checks.whole("recipe.segments", given["segments"], 1, 1000),
        start=start,
        end=end,
        soft=soft,
        stiff=_checks.number("recipe.stiff", given["stiff"], soft, 20),
        starting_eos=tuple(require_source("recipe.starting_eos", name) for name in starting),
        size=_checks.whole("recipe.size", given["size"], 1, 2**63 - 1),
        causal=_checks.flag("recipe.causal", given["causal"]),
    )
