"""The posterior, as the commands see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from study import _checks
from study._errors import StudyError, warn
from study._text import Result
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.eos.ensembles import Spread
from study.eos.populations import Population
from study.pipeline._work import Work
from study.settings._settings import Settings
from study.studies._kind import Kind, Target
from study.studies.posterior import _plan, _rows, _summary, _text, _warnings, _work
from study.studies.posterior._settings import PosteriorSettings
from study.studies.posterior._stored import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Posteriors(Kind[PosteriorSettings]):
    settings = PosteriorSettings

    def work(
        self, settings: PosteriorSettings, chunk_size: int | None, spread: Spread | None
    ) -> Work:
        if chunk_size is not None:
            raise StudyError("a posterior's chunks have a fixed size. Leave chunk_size out.")
        return _work.from_prior(_plan.make(settings, spread))

    def carry_out(
        self, settings: PosteriorSettings, chunk_size: int | None, target: Target
    ) -> xr.Dataset:
        from study.studies.posterior import _sampling

        return _sampling.fill(_plan.make(settings, target.spread), target)

    def summarise(self, ds: xr.Dataset, quantile: float | None, interval: float | None) -> Result:
        if quantile is not None:
            warn(["a quantile does not apply to a posterior. Give an interval, such as 0.68."])
        return _summary.summarise(ds, _checks.interval_share(interval))

    def warnings(self, ds: xr.Dataset) -> list[str]:
        return _warnings.every(Posterior(ds))

    def side_by_side(self, stores: Sequence[xr.Dataset], summaries: list[Result]) -> list[Result]:
        return _summary.with_bayes_factors(stores, summaries)

    def text(self, summaries: Sequence[Result], names: Sequence[str]) -> str:
        return _text.several(summaries, names) if summaries[1:] else _text.one(summaries[0])

    def figures(self, stores: Sequence[xr.Dataset], names: Sequence[str]) -> "dict[str, Figure]":
        from study.studies.posterior import _figures

        return _figures.every([Posterior(ds) for ds in stores], names)

    def eos_of(
        self, ds: xr.Dataset, number: Any, segments: int | None, family: FamilyLike | None
    ) -> Eos:
        return _rows.eos_of(ds, number, family)

    def as_population(self, ds: xr.Dataset, settings: Settings) -> Population:
        return _rows.PosteriorDraws.of(ds, settings)


KIND = Posteriors()
