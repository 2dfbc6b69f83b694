"""A study as a lazy Dataset."""

from typing import Any

import xarray as xr

from study.pipeline._dataset import lazy
from study.studies import _plan, _residuals, _study_file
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
        Arguments of `Study`, in place of the study's own.
    """
    return lazy(_residuals.work(_plan.make(_study_file.load(study, **settings), chunk_size)))
