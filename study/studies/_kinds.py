"""The kinds of study, by the command that a store names. Nothing else branches on that word."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from study._errors import StudyError

if TYPE_CHECKING:
    import xarray as xr

    from study.settings._settings import Settings
    from study.studies._kind import Kind

FOLDERS = {"run": "residuals", "infer": "posterior", "inject": "injection"}


def named(command: str) -> "Kind[Any]":
    return import_module(f"study.studies.{FOLDERS[command]}._kind").KIND


def settings_of(command: str) -> "type[Settings]":
    """Return a kind's keys, without importing anything heavy."""
    return import_module(f"study.studies.{FOLDERS[command]}._settings").SETTINGS


def of(ds: "xr.Dataset") -> "Kind[Any]":
    if (command := ds.attrs.get("command", "run")) not in FOLDERS:  # format 1 names none
        raise StudyError(f"this store is of `eos-study {command}`. Upgrade eos-study.")
    return named(command)
