"""The description of a study of residuals: a population × a parametrization × observables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from study import _keys
from study._keys import key
from study.settings._settings import Settings
from study.studies.residuals import _goals


@dataclass(frozen=True, kw_only=True)
class Study(Settings):
    """A study of residuals. The arguments are the keys of a study file, and default to the paper's.

    The manual's page of keys, and `eos-study run --help`, describe each of them.

    Examples
    --------
    >>> Study(population="transitions", sample=20_000, segments="4-6", family="spectral")
    """

    command = "run"
    default_preset = "mocks"
    usual_counts = tuple(range(3, 13))

    segments: int | str | Sequence[int] | None = Settings.with_default("segments", None, "3-12")
    engine: str = key("compiled", _keys.choice(("compiled", "scipy")), "the solver")
    goals: Mapping[str, Any] | None = key(
        None, _keys.MAPPING, "limits on the errors, by observable", "the paper's", identity=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.every_goal

    @cached_property
    def every_goal(self) -> tuple[_goals.Goal, ...]:
        return _goals.expand(self.goals, tuple(self.masses))

    def applying(self) -> dict[str, Any]:
        return super().applying() | {"goals": _goals.as_table(self.every_goal)}


SETTINGS = Study
