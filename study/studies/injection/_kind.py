"""The injection study, as the commands see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from study._errors import StudyError
from study._text import Result
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.eos.ensembles import Spread
from study.eos.populations import Population
from study.pipeline._work import Work
from study.studies import _population, _twins
from study.studies._kind import Kind, Target, refuse_interval
from study.studies._selections import one_number
from study.studies.injection import _plan, _summary, _text, _work
from study.studies.injection._settings import FROM_PRIOR, InjectionSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Injections(Kind[InjectionSettings]):
    settings = InjectionSettings

    def work(
        self, settings: InjectionSettings, chunk_size: int | None, spread: Spread | None
    ) -> Work:
        return _work.work(_plan.make(settings, spread), chunk_size)

    def carry_out(
        self, settings: InjectionSettings, chunk_size: int | None, target: Target
    ) -> xr.Dataset:
        plan = _plan.make(settings, target.spread)
        _population.announce(plan.population)
        return target.fill(_work.work(plan, chunk_size))

    def summarise(self, ds: xr.Dataset, quantile: float | None, interval: float | None) -> Result:
        refuse_interval(interval)
        return _summary.summarise(ds, 0.95 if quantile is None else quantile)

    def warnings(self, ds: xr.Dataset) -> list[str]:
        return _summary.warnings(ds)

    def text(self, summaries: Sequence[Result], names: Sequence[str]) -> str:
        return "\n\n\n".join(map(_text.summary, summaries))

    def figures(self, stores: Sequence[xr.Dataset], names: Sequence[str]) -> "dict[str, Figure]":
        from study.studies.injection import _figures

        if stores[1:]:
            raise StudyError("injection studies are drawn one at a time. Give one.")
        return {
            "parts": _figures.parts(_summary.summarise(stores[0])),
            "ranks": _figures.ranks(stores[0]),
        }

    def eos_of(
        self, ds: xr.Dataset, number: Any, segments: int | None, family: FamilyLike | None
    ) -> Eos:
        settings = InjectionSettings.stored(ds.attrs)
        population: Population
        if settings.population == FROM_PRIOR:
            population = _plan.prior_draws(InjectionSettings.stored(ds.attrs, family=family))
        else:
            population = _population.stored(settings, ds.attrs)
        number = one_number(number, "eos", population.total - 1)
        return _twins.member(population, number, settings, segments, family)


KIND = Injections()
