"""The published tables that ship with the package. See `data/README.md` for their source."""

import re
from functools import cache
from importlib.resources import files

import numpy as np

from study._errors import unknown
from study._types import Array
from study.eos._table import Rows, Table, build
from study.eos._units import PER_M2

DEFAULT_CRUST = "SLy"

# First author and year of each model, where the tables' compilers give them.
_AUTHORS = {
    r"ALF\d": "Alford 2005",
    r"AP\d|APR|APR4_EPP": "Akmal 1998",
    r"(BHF_)?BBB2": "Baldo 1997",
    r"BGN1H1": "Balberg 1997",
    r"BPAL12": "Zuo 1999",
    r"BSK\d+": "Potekhin 2013",
    r"ENG": "Engvik 1996",
    r"FPS": "Friedman 1981",
    r"GNH3": "Glendenning 1985",
    r"GS\d": "Glendenning 1999",
    r"H\d": "Lackey 2006",
    r"MPA1": "Müther 1987",
    r"MS\dB?(_PP)?": "Müller 1996",
    r"PAL6": "Prakash 1988",
    r"PCL2|SQM\d": "Prakash 1995",
    r"PS": "Pandharipande 1975",
    r"QMC700": "Stone 2007",
    r"SLY4?": "Douchin 2001",
    r"WFF\d": "Wiringa 1988",
}


@cache
def _columns() -> dict[str, Array]:
    with (
        (files("study.eos") / "data" / "catalogue.npz").open("rb") as stream,
        np.load(stream) as data,
    ):
        return dict(data)


def names() -> list[str]:
    return sorted(_columns())


def authors(name: str) -> str:
    """Return whose model a table is, or "" where that is not established."""
    return next((who for key, who in _AUTHORS.items() if re.fullmatch(key, name.upper())), "")


def has(name: str) -> bool:
    return name.upper() in _columns()


def rows(name: str) -> Rows:
    """Return a table's rows, by its name in any letter case."""
    if not has(name):
        raise unknown("EoS", name, names(), "`eos-study list` shows the catalogue.")
    pressure, energy = _columns()[name.upper()].T * PER_M2
    return Rows(pressure, energy, None, np.arange(1, len(pressure) + 1))


@cache
def table(name: str) -> Table:
    """Return a table, with the default crust if it has none."""
    crust = None if name.upper() == DEFAULT_CRUST.upper() else table(DEFAULT_CRUST)
    return build(name, rows(name), crust)
