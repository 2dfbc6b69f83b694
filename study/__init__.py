"""Measure how much a parametrization of the equation of state distorts neutron stars.

The names in `__all__` are the whole public interface. Each is imported when first used, so that
the command line starts at once.
"""

from importlib import import_module as _import_module

from study._version import __version__

# Not even `typing` is imported: under `python -m study`, the current folder is still on the path.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from study._errors import StudyError, StudyWarning
    from study.commands._compare import compare, parametrize
    from study.commands._dataset import dataset
    from study.commands._eos_of import eos_of
    from study.commands._export import draws, export
    from study.commands._list import catalogue
    from study.commands._open import open, summary
    from study.commands._optimize import optimize
    from study.commands._plot import figures, plot
    from study.commands._reproduce import reproduce
    from study.commands._run import infer, inject, run
    from study.commands._sequence import profile, sequence
    from study.commands._solve import solve
    from study.commands._solve_many import solve_many
    from study.eos._eos import Eos
    from study.eos._own_family import Family
    from study.studies.posterior._functions import Inference
    from study.studies.residuals._quantiles import quantiles
    from study.studies.residuals._settings import Study

__all__ = [
    "Eos",
    "Family",
    "Inference",
    "Study",
    "StudyError",
    "StudyWarning",
    "__version__",
    "catalogue",
    "compare",
    "dataset",
    "draws",
    "eos_of",
    "export",
    "figures",
    "infer",
    "inject",
    "open",
    "optimize",
    "parametrize",
    "plot",
    "profile",
    "quantiles",
    "reproduce",
    "run",
    "sequence",
    "solve",
    "solve_many",
    "summary",
]

_HOMES = {
    "_errors": ("StudyError", "StudyWarning"),
    "commands._compare": ("compare", "parametrize"),
    "commands._dataset": ("dataset",),
    "commands._eos_of": ("eos_of",),
    "commands._export": ("draws", "export"),
    "commands._list": ("catalogue",),
    "commands._open": ("open", "summary"),
    "commands._optimize": ("optimize",),
    "commands._plot": ("figures", "plot"),
    "commands._reproduce": ("reproduce",),
    "commands._run": ("infer", "inject", "run"),
    "commands._sequence": ("profile", "sequence"),
    "commands._solve": ("solve",),
    "commands._solve_many": ("solve_many",),
    "eos._eos": ("Eos",),
    "eos._own_family": ("Family",),
    "studies.posterior._functions": ("Inference",),
    "studies.residuals._quantiles": ("quantiles",),
    "studies.residuals._settings": ("Study",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"study.{home}"), name)
    raise AttributeError(f"module 'study' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
