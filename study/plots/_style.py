"""How figures look, and how they are saved."""

from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.figure import Figure

from study._output import writing

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vP*X"
GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 0.8, "zorder": 1}

MASS, RADIUS = r"Mass ($M_\odot$)", "Radius (km)"
DENSITY, PRESSURE = r"Rest-mass density ($\rho_\mathrm{sat}$)", r"Pressure (dyn cm$^{-2}$)"

_SETTINGS: Any = {
    "font.size": 9,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
}
P = ParamSpec("P")
R = TypeVar("R")


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """Apply the style while a function runs, and leave the user's own settings as they are."""

    @wraps(function)
    def within(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_SETTINGS):
            return function(*args, **kwargs)

    return within


def canvas(rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, list[Any]]:
    """Return a figure one or two journal columns wide, and its axes in order."""
    size = (
        (3.6, 3.0 * rows) if columns == 1 else (7.4, (2.9 if columns == 2 else 2.15) * rows + 0.2)
    )
    figure = Figure(size, dpi=150, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())


def literal(name: str) -> str:
    """Return a user's text as a label that Matplotlib neither typesets nor hides."""
    return " " * name.startswith("_") + name[-60:].replace("$", r"\$")


def label_densities(axes: Any) -> None:
    axes.set(xscale="log", yscale="log", xlabel=DENSITY, ylabel=PRESSURE)
    axes.xaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 4, 8)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


@styled
def save(figure: Figure, path: Path) -> Path:
    with writing(path) as draft:
        figure.savefig(draft, dpi=200)
    return path


def save_all(named: Mapping[str, Figure], out: Path) -> list[Path]:
    """Write each figure to a folder, as PNG and PDF."""
    paths = []
    for name, figure in named.items():
        paths.append(save(figure, out / f"{name}.png"))
        figure.set_layout_engine("none")  # it is laid out now, which is most of the work
        paths.append(save(figure, out / f"{name}.pdf"))
    return paths
