"""A study as a lazy Dataset."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from study.pipeline._dataset import lazy
from study.settings import _loader
from study.studies import _kinds
from study.studies.residuals._kind import KIND as RESIDUALS
from study.studies.residuals._kind import StudyLike


def _kind_for(source: Any, changed: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """Return the kind of study that is meant, and the arguments of its loader."""
    written: Any
    if _loader.is_preset(RESIDUALS.settings.command, source):
        preset = tomllib.loads(_loader.presets(RESIDUALS.settings.command)[source.lower()])
        written = {}
    else:
        preset = None
        written = _loader.read_toml(Path(source)) if _loader.is_file(source) else source
    keys = {*changed, *(written if isinstance(written, Mapping) else ())}
    for command in reversed(_kinds.FOLDERS):
        kind = _kinds.settings_of(command)
        if kind.marker in keys and preset is not None:  # which changes the kind's own default
            return _kinds.named(command), None, preset | changed
        if kind.marker in keys or _loader.is_preset(command, source):
            return _kinds.named(command), source, changed
    return RESIDUALS, source, changed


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
        Keys of a study file, in place of the study's own. With `campaign`, here or in the file, it
        is an injection study. With `observations` it is the first draws of a posterior.
    """
    kind, source, changed = _kind_for(study, settings)
    return lazy(kind.work(kind.load(source, changed), chunk_size, None))
