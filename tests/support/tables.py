"""Small EoS of our own, written in every format that the readers know."""

import zipfile
from typing import NamedTuple

import numpy as np

import study
from study.eos import _catalogue
from study.eos._units import DYN_PER_CM2, G_PER_CM3

C2 = 2.99792458e10**2
MEV = 1.602176634e33  # dyn/cm² in 1 MeV/fm³
PER_M2 = 6.67430e-8 / C2 * 1e4  # m⁻² in 1 g/cm³
MSUN2 = PER_M2 * 1476.625**2  # M☉⁻² in 1 g/cm³


class Matter(NamedTuple):
    """Columns in g/cm³ and dyn/cm²."""

    rho: np.ndarray
    p: np.ndarray
    e: np.ndarray

    @property
    def n(self):
        return self.rho / 1.66e15  # fm⁻³

    def take(self, rows):
        return Matter(*(column[rows] for column in self))

    def eos(self, **options):
        return study.Eos.from_table(self.p, self.e, **options)


def _sly():
    edges = _catalogue.table("SLy").segments.edges
    return Matter(
        *(v[0] / unit for v, unit in zip(edges, (G_PER_CM3, DYN_PER_CM2, G_PER_CM3), strict=True))
    )


SLY = _sly()
# M_max and R at 1.4 M☉, by the independent solver: of `bag`, and of P = 100 ρ² with M☉ = 1.
BAG, POLYTROPE = (1.9615, 10.748), (1.6366, 14.151)


def bag(pressure):
    """Return P and ε of a bag model with B = 60, in MeV/fm³."""
    return pressure, 3 * pressure + 240


def stars(eos):
    found = study.solve_many([eos], masses=[1.4])
    return found.max_mass.item(), found.radius.item()


def matter(gammas=(3.0, 2.8, 2.4), rows=90, divides=(1.5e14, 5e14, 1e15)):
    """Return a crust of Γ = 1.357 and further polytropes, with ε from the first law."""
    rho = np.append(
        np.geomspace(1e4, 1e14, rows // 3, endpoint=False), np.geomspace(1e14, 2.6e15, rows)
    )
    rho = np.union1d(rho, divides)
    gamma = np.array([1.357, *gammas])[np.searchsorted(divides, rho[1:])]
    p = 3.6e13 * rho[0] ** 1.357 * np.append(1, np.cumprod((rho[1:] / rho[:-1]) ** gamma))
    heat = np.diff(p / rho) / (gamma - 1) / C2
    return Matter(rho, p, rho * (1 + np.append(0, heat.cumsum())))


def text(*columns, above="", between=" ", form="{:.9e}"):
    rows = (between.join(map(form.format, row)) for row in zip(*columns, strict=True))
    return above + "\n".join(rows) + "\n"


def _lorene(m):
    above = "#\n# A model\n#\n#\n#\n" + f"{len(m.p)}  <-- Number of lines\n"
    above += "#\n#   n_B [fm^{-3}]  rho [g/cm^3]   p [dyn/cm^2]\n#\n"
    return above + "".join(
        f"{i} {row}\n" for i, row in enumerate(text(m.n, m.e, m.p).splitlines(), 1)
    )


FORMATS = {
    "lal": lambda m: text(m.p / C2 * PER_M2, m.e * PER_M2, between="\t"),
    "three columns, all g/cm3": lambda m: text(m.rho, m.p / C2, m.e),
    "three columns, dyn/cm2": lambda m: text(m.rho, m.p, m.e),
    "cook": lambda m: text(*np.log10([m.rho / 1.659e-24, m.e, m.p]), form="{:.9f}"),
    "rns": lambda m: text(
        m.e, m.p, C2 * np.log((m.e + m.p / C2) / m.rho) + 1, m.n * 1e39, above=f"{len(m.p)}\n"
    ),
    "lorene": _lorene,
    "csv, nuclear": lambda m: text(
        m.e * C2 / MEV, m.n, m.p / MEV, between=",",
        above="energy density [MeV/fm^3],n_B [fm^-3],pressure [MeV/fm^3]\n",
    ),
    "tsv, cgs": lambda m: text(m.p, m.e, between="\t", above="P (dyn/cm2)\tepsilon (g/cm3)\n"),
    "text, si": lambda m: text(m.e * C2 / 10, m.p / 10, above="# energy[J/m3] pressure[Pa]\n"),
    "no header, nuclear": lambda m: text(m.n, m.p / MEV, m.e * C2 / MEV),
}  # fmt: skip


def compose(m, path):
    """Write a CompOSE table as a folder, or as an archive if the path ends in .zip."""
    q1, q7 = m.p / MEV / m.n, m.e * C2 / MEV / m.n / 939.565 - 1
    rows = [f"1 {i + 1} 1 {q1[i]:.9e} 0 0 0 0 {q7[i]:.9e} {q7[i]:.9e} 0\n" for i in range(len(q1))]
    files = {
        "eos.nb": text(m.n, above=f"1\n{len(q1)}\n"),
        "eos.thermo": "939.565 938.272 1\n" + "".join(rows),
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(f"model/{name}", content)
    else:
        path.mkdir()
        for name, content in files.items():
            (path / name).write_text(content)
    return path
