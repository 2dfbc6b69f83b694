"""A posterior as its store holds it, whichever release wrote that."""

import json
from functools import cached_property

import numpy as np
import xarray as xr

from study._errors import StudyError
from study._types import Array, Json
from study.pipeline._work import MARK
from study.statistics import _weighted
from study.studies._selections import rows_of
from study.studies.posterior._settings import PosteriorSettings
from study.studies.posterior._work import FORMAT_VERSION, VARIABLES

FEWEST = 50  # effective draws under which no interval is given


def weights_of(ds: xr.Dataset) -> Array:
    """Return a posterior's weights, with none on the rows that a selection has masked."""
    logs = ds["log_weight"].values
    return _weighted.from_logs(np.where(np.isnan(logs), -np.inf, logs))


def observations_of(ds: xr.Dataset) -> dict[str, Json]:
    """Return what is kept of each observation. Format 2 keeps nothing."""
    kept = json.loads(ds.attrs.get("observations", "{}"))
    names = [name for name, _ in json.loads(ds.attrs["identity"])["observations"]]
    ceilings = zip(names, json.loads(ds.attrs["log_ceilings"]), strict=True)
    return {name: kept.get(name, {}) | {"log_ceiling": ceiling} for name, ceiling in ceilings}


class Posterior:
    """A posterior, or a selection of it, in memory."""

    def __init__(self, ds: xr.Dataset) -> None:
        if ds.attrs.get("command") != PosteriorSettings.command:
            raise StudyError("give a posterior from `infer`, or a selection of its draws.")
        self.ds = rows_of(ds, VARIABLES, "draw")
        if empty := [dim for dim, size in self.ds.sizes.items() if not size]:
            raise StudyError(f"this selection holds no {empty[0]}. Keep at least one.")
        self.settings = PosteriorSettings.stored(ds.attrs)
        self.weights = weights_of(self.ds)
        self.prior_weights = np.nan_to_num(self.ds["prior_weight"].values).astype(float)
        self.effective = _weighted.effective_size(self.weights)
        self.observations = observations_of(ds)
        self.is_outdated = ds.attrs[MARK] < FORMAT_VERSION

    def __getitem__(self, name: str) -> Array:
        return self.ds[name].values

    @property
    def is_exact(self) -> bool:
        """Whether a whole population is summed over, so that nothing is left to chance."""
        return bool(self.settings.population) and not self.settings.sample

    @cached_property
    def has_matter(self) -> bool:
        """False for an ensemble that has only stars."""
        return bool(
            np.isfinite(self["end_density" if "end_density" in self.ds else "pressure"]).any()
        )

    def has_status(self, flag: int) -> Array:
        return np.nan_to_num(self["status"]).astype(int) & flag > 0
