"""Data, and plain quadrature, for the tests of posteriors."""

import numpy as np
from scipy.interpolate import PchipInterpolator

import study
from support import reference

STARS = [
    {"mass": [2.08, 0.07]},
    {"mass": [1.4, 0.1], "radius": [12.0, 0.8], "correlation": 0.5},
    {"mass": [1.8, 0.05], "radius": [11.8, 0.6]},
]
NICER_GW = ["J0030-riley2019", "J0740-salmi2024", "J0437-choudhury2024", "GW170817"]
CHIRP = 1.186
_QUANTITIES = [
    "mass",
    "radius",
    "moment_of_inertia",
    "tidal_deformability",
    "central_energy_density",
]


def points(values, weights, levels=(0.05, 0.5, 0.95)):
    values, weights = np.asarray(values), np.asarray(weights)
    known = np.isfinite(values)
    found = np.quantile(values[known], levels, weights=weights[known], method="inverted_cdf")
    return found.tolist()


def assert_reference(case, ds, weights, room=1):
    """Hold weighted draws to a case of the independent solver, at `room` times the tolerance."""
    ours = {
        "max_mass": (ds.max_mass, {"atol": 0.02 * room}),
        "radius_1.4": (ds.radius.sel(mass=1.4), {"atol": 0.05 * room}),
        "tidal_1.4": (ds.tidal_deformability.sel(mass=1.4), {"rtol": 0.04 * room}),
        "pressure_2": (ds.pressure.sel(density=2), {"rtol": 0.04 * room}),
    }
    rows = [row for row in reference("posteriors") if row["case"] == case]
    assert len(rows) == len(ours)
    for row in rows:
        values, tolerance = ours[row["quantity"]]
        expected = [float(row[q]) for q in ("q05", "q50", "q95")]
        np.testing.assert_allclose(
            points(values, weights), expected, **tolerance, err_msg=row["quantity"]
        )


def reweighed(ds, names):
    """Return the weights that plain draws have under the observations at some places alone."""
    return np.exp(ds.log_likelihood.isel(observation=names).astype(float).sum("observation").values)


def merger_masses(q, chirp=CHIRP):
    heavier = chirp * (1 + q) ** 0.2 / q**0.6
    return heavier, q * heavier


def tilde(q, first, second):
    return 16 / 13 * ((1 + 12 * q) * first + (q + 12) * q**4 * second) / (1 + q) ** 5


class Sequence:
    """The stable stars of one EoS above 1 M☉, on a fine grid of masses."""

    def __init__(self, eos, max_mass=np.inf):
        stars = study.sequence(eos)
        self.branches = []
        for number in np.unique(stars.branch[stars.stable]):
            # In ln ε_c a branch is smooth up to its peak, which it is not in mass.
            branch = stars.isel(star=stars.branch.values == number)
            centres, first = np.unique(np.log(branch.central_energy_density), return_index=True)
            fine = np.linspace(centres[0], centres[-1], 50_001)
            self.branches.append(
                {
                    name: PchipInterpolator(centres, np.log(branch[name][first]))(fine)
                    for name in _QUANTITIES
                }
            )
        self.max_mass = min(np.exp(max(branch["mass"][-1] for branch in self.branches)), max_mass)
        self.mass = np.linspace(1, self.max_mass, 20_001)[:-1]

    def at(self, name, mass):
        """Return (branches, masses): ln of a quantity, or NaN where a branch has no such star."""
        return np.array(
            [np.interp(np.log(mass), b["mass"], b[name], np.nan, np.nan) for b in self.branches]
        )

    def _log_centres(self, mass):
        return np.array(
            [np.interp(np.log(mass), b["mass"], b["central_energy_density"]) for b in self.branches]
        )

    def prior(self, kind, mass):
        """Return (branches, masses): the mass prior's density."""
        if kind == "central_density":
            half = abs(mass[1] - mass[0]) / 2
            slope = (self._log_centres(mass + half) - self._log_centres(mass - half)) / (2 * half)
            whole = (self._log_centres(self.max_mass) - self._log_centres(1)).sum()
            return slope * (mass >= 1) / whole
        exists = np.isfinite(self.at("radius", mass)) & (mass >= 1)
        shares = exists / exists.sum(axis=0).clip(1)
        return shares / (self.max_mass - 1 if kind == "uniform" else 1)

    def log_average(self, density, kind="uniform"):
        """Return ln of the mean of a density of M and R."""
        values = density(self.mass, np.exp(self.at("radius", self.mass)))
        total = np.nansum(values * self.prior(kind, self.mass), axis=0)
        return np.log(total.mean() * (self.max_mass - 1))
