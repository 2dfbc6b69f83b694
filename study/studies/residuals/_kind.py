"""The study of residuals, as the commands see it."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import dask
import xarray as xr

from study._errors import StudyError, warn
from study._text import Result
from study.eos._absurd import absurdity
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.eos.ensembles import Spread
from study.pipeline._work import Work
from study.settings import _loader
from study.studies import _population, _twins
from study.studies._kind import Kind, Target, refuse_interval
from study.studies._selections import one_number
from study.studies.residuals import _plan, _text, _work
from study.studies.residuals._columns import RESIDUALS
from study.studies.residuals._settings import Study
from study.studies.residuals._summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StudyLike = Study | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_MOST_NAMED = 10  # tables with absurd stars


class Residuals(Kind[Study]):
    settings = Study

    def load(self, source: Any, changed: Mapping[str, Any]) -> Study:
        """Take tables and folders too, in place of a preset or a file."""
        if isinstance(source, str | os.PathLike):
            named = _loader.is_preset(Study.command, source) or _loader.is_file(source)
            if not named and os.path.exists(source):
                source = {"files": [source]}
        elif not isinstance(source, Study | Mapping | None):
            source = {"population": "files", "files": source}
        return super().load(source, changed)

    def work(self, settings: Study, chunk_size: int | None, spread: Spread | None) -> Work:
        return _work.work(_plan.make(settings, chunk_size, spread))

    def carry_out(self, settings: Study, chunk_size: int | None, target: Target) -> xr.Dataset:
        plan = _plan.make(settings, chunk_size, target.spread)
        _population.announce(plan.population)
        ds = target.fill(_work.work(plan))
        if settings.files:
            pairs = zip(ds["name"].values, ds["max_mass"].values, strict=True)
            notes = [f"{name}: {note}" for name, mass in pairs for note in absurdity(mass, "")]
            warn(notes[:_MOST_NAMED])
        return ds

    def at_hand(self, store: xr.Dataset) -> xr.Dataset:
        """The residuals may not fit in memory, so they are reduced where the workers read them."""
        return store

    def summarise(self, ds: xr.Dataset, quantile: float | None, interval: float | None) -> Result:
        refuse_interval(interval)
        return summarise(ds, 0.95 if quantile is None else quantile)

    def read_all(self, ds: xr.Dataset) -> xr.Dataset:
        """The residuals may not fit in memory, and the quantiles read all of them."""
        unread = ds.drop_vars(RESIDUALS, errors="ignore").reset_coords().data_vars.values()
        dask.compute(*(array.notnull().any() for array in unread))
        return ds

    def text(self, summaries: Sequence[Result], names: Sequence[str]) -> str:
        return "\n\n".join(map(_text.summary, summaries))

    def figures(self, stores: Sequence[xr.Dataset], names: Sequence[str]) -> "dict[str, Figure]":
        from study.studies.residuals.figures import _stores

        if len(stores) > 2:
            raise StudyError("stores of `run` are drawn two at a time. Give one, or two.")
        return _stores.every(*stores)

    def eos_of(
        self, ds: xr.Dataset, number: Any, segments: int | None, family: FamilyLike | None
    ) -> Eos:
        settings = Study.stored(ds.attrs)
        population = _population.stored(settings, ds.attrs)
        number = one_number(number, "eos", population.total - 1)
        return _twins.member(population, number, settings, segments, family)


KIND = Residuals()
