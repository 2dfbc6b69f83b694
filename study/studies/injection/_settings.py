"""What a user may ask of an injection study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from study import _keys
from study._errors import StudyError
from study._keys import key
from study.settings._blocks import PriorKeys
from study.settings._settings import Settings

if TYPE_CHECKING:
    from study.eos.populations import Population
    from study.inference._campaign import Campaign

FROM_PRIOR = "prior"  # the population whose EoS are draws from the prior itself


@dataclass(frozen=True, kw_only=True)
class InjectionSettings(Settings, PriorKeys):
    """The population gives the truths, and the model both the prior and the twins."""

    command, marker = "inject", "campaign"

    masses: Sequence[float] = Settings.with_default("masses", (1.4,))
    rtol: float = Settings.with_default("rtol", 1e-4)
    pressures_at: Sequence[float] = PriorKeys.with_default("pressures_at", (2.0,))
    campaign: Mapping[str, Any] | None = key(
        None, _keys.MAPPING, "what is measured of each truth", "ten stars, to 0.1 M☉ and 0.5 km"
    )
    draws: int = key(
        2**18, _keys.whole(1024, 2**22), "how often the prior is drawn from", "262,144"
    )
    coverage_only: bool = key(
        False, _keys.FLAG, "give the total error and the coverage, and save the work on the parts"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population == FROM_PRIOR and len(self.counts) > 1:
            raise StudyError("truths from the prior have one number of segments. Give one.")
        _ = self.chosen_campaign

    @property
    def population_class(self) -> "type[Population]":
        from study.inference._prior import PriorDraws

        return PriorDraws if self.population == FROM_PRIOR else super().population_class

    @cached_property
    def chosen_campaign(self) -> "Campaign":
        from study.inference._campaign import Campaign

        return Campaign.of(self.campaign or {})

    def applying(self) -> dict[str, Any]:
        return super().applying() | {"campaign": self.chosen_campaign.written()}


SETTINGS = InjectionSettings
