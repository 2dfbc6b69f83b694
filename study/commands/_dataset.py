"""A study as a lazy Dataset."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from study.pipeline._dataset import lazy
from study.studies import _injection, _plan, _residuals, _study_file
from study.studies._study_file import StudyLike


def dataset(
    study: StudyLike = "mocks", *, chunk_size: int | None = None, **settings: Any
) -> xr.Dataset:
    """Return a study as a lazy Dataset. Nothing is solved until a part of it is computed.

    Parameters
    ----------
    study : str, path, list of paths or Study
        A preset's name, a TOML file, or tables and folders of them.
    chunk_size : int, optional
        EoS to a task.
    **settings
        Arguments of `Study`, in place of the study's own. With `campaign`, here or in the file, it
        is an injection study, and they are those of `inject`.
    """
    is_file = isinstance(study, str | os.PathLike) and Path(study).suffix.lower() == ".toml"
    if is_file and "campaign" in _study_file.read_toml(Path(str(study)), dict) | settings:
        return lazy(_injection.work(_injection.load(str(study), chunk_size, **settings)))
    if "campaign" in settings:
        named = {} if study == "mocks" else {"population": study}
        return lazy(_injection.work(_injection.load(None, chunk_size, **named | settings)))
    return lazy(_residuals.work(_plan.make(_study_file.load(study, **settings), chunk_size)))
