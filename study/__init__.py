"""Measure how much a parametrization of the equation of state distorts neutron stars.

The names in `__all__` are the whole public interface. Each is imported when first used, so that
the command line starts at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from study._errors import StudyError, StudyWarning
from study._version import __version__

if _TYPE_CHECKING:
    from study.commands._compare import compare, parametrize
    from study.commands._eos_of import eos_of
    from study.commands._list import catalogue
    from study.commands._optimize import optimize
    from study.commands._plot import figures, plot
    from study.commands._reproduce import reproduce
    from study.commands._solve import sequence, solve
    from study.commands._solve_many import solve_many
    from study.eos._eos import Eos
    from study.pipeline._dataset import dataset, open
    from study.pipeline._run import run
    from study.statistics._quantiles import quantiles
    from study.statistics._summary import summary
    from study.studies._study import Study

__all__ = [
    "Eos",
    "Study",
    "StudyError",
    "StudyWarning",
    "__version__",
    "catalogue",
    "compare",
    "dataset",
    "eos_of",
    "figures",
    "open",
    "optimize",
    "parametrize",
    "plot",
    "quantiles",
    "reproduce",
    "run",
    "sequence",
    "solve",
    "solve_many",
    "summary",
]

_HOMES = {
    "commands._compare": ("compare", "parametrize"),
    "commands._list": ("catalogue",),
    "commands._optimize": ("optimize",),
    "commands._plot": ("figures", "plot"),
    "statistics._quantiles": ("quantiles",),
    "commands._reproduce": ("reproduce",),
    "commands._eos_of": ("eos_of",),
    "commands._solve": ("sequence", "solve"),
    "commands._solve_many": ("solve_many",),
    "statistics._summary": ("summary",),
    "eos._eos": ("Eos",),
    "pipeline._dataset": ("dataset", "open"),
    "pipeline._run": ("run",),
    "studies._study": ("Study",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"study.{home}"), name)
    raise AttributeError(f"module 'study' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
