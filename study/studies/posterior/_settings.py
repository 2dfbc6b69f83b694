"""What a user may ask of an inference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from study import _keys
from study._errors import StudyError
from study._keys import key
from study.settings import _values
from study.settings._blocks import ModelKeys, PopulationKeys, PriorKeys
from study.settings._settings import Settings

_BUILT_IN = (
    "J0030-vinciguerra2024",
    "J0740-salmi2024",
    "J0437-choudhury2024",
    "J0614-mauviard2025",
    "GW170817",
    "GW190425",
)
_OF_FAMILY = (*ModelKeys.declared(), "low_density", "top", "prior")
_OF_POPULATION = tuple(name for name in PopulationKeys.declared() if name not in ("seed", "table"))


@dataclass(frozen=True, kw_only=True)
class PosteriorSettings(Settings, PriorKeys):
    """The prior is a family, unless a key of a population is given."""

    command, marker = "infer", "observations"

    population: str = Settings.with_default("population", None, "the family is the prior")
    masses: Sequence[float] = Settings.with_default("masses", (1.2, 1.338, 1.4, 1.6, 1.8, 2.0))
    mass_cut: float | None = Settings.with_default("mass_cut", 0.0)
    # Radii are then good to about 10 m, far within any measurement.
    rtol: float = Settings.with_default("rtol", 1e-4)
    observations: Sequence[Any] = key(
        _BUILT_IN,
        _values.OBSERVATIONS,
        "the data; as a flag, built-in names and files of samples, or none",
        "one model of each built-in source",
        identity=False,
    )
    mass_prior: str = key(
        "uniform",
        _keys.choice(("uniform", "unnormalized", "central_density")),
        "how an observed star's mass is distributed, up to M_max",
    )
    min_mass: float = key(1.0, _keys.number(0.1, 2), "where that prior starts, in M☉")
    effective_samples: int = key(
        10_000, _keys.whole(100, 10**6), "the posterior's size, at which to stop", identity=False
    )
    method: str = key(
        "auto",
        _keys.choice(("auto", "prior", "sampler")),
        "draw from the prior, or use the sampler nautilus; auto takes the faster",
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        if own := [name for name in _OF_POPULATION if given.get(name) is not None]:
            if clash := [name for name in _OF_FAMILY if given.get(name) is not None]:
                raise StudyError(
                    f"{clash[0]} is of a family, and {own[0]} of a population. The prior is one "
                    "or the other: remove one."
                )
            given = {"population": PopulationKeys.population} | dict(given)
        return super().of(given)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.counts) > 1:
            raise StudyError("a posterior has one number of segments. Give one.")
        if self.population and self.method == "sampler":
            raise StudyError("a population is summed over, not sampled. Leave method out.")

    def applying(self) -> dict[str, Any]:
        unused = _OF_FAMILY if self.population else _OF_POPULATION
        found = super().applying() | {"segments": self.usual_count}
        return {name: value for name, value in found.items() if name not in unused}


SETTINGS = PosteriorSettings
