"""Each solver, given the same work: Read et al. polytropes → M_max, three radii and I.

A solver takes rows of (log₁₀ P₁ in dyn/cm², Γ₁, Γ₂, Γ₃) and its settings. It returns rows of
M_max, R at `RADIUS_MASSES` and I at `INERTIA_MASS`, with NaN for an I that it does not compute.
Building the EoS is part of the work, except for jester.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jesterTOV.tov
import jesterTOV.utils
import lal
import lalsimulation as sim
import numpy as np
import pyreprimand as rep
from scipy.optimize import brentq, minimize_scalar

from study._types import Array
from study.eos import _units as units
from study.eos._batch import Batch
from study.eos._enthalpy import quadrature
from study.eos._model import model_for
from study.eos._segments import Segments, State
from study.eos.families import _read
from study.stars._observables import observe

RADIUS_MASSES, INERTIA_MASS = (1.4, 1.6, 1.8), 1.338
CURVE_MASSES = np.linspace(1.0, 1.9, 100)
TOP = 3.2e15  # g/cm³, past every maximum mass here
_LOW = 3e14  # g/cm³, under every star asked for
_CENTRES = np.array([3e34, 2e36]) * units.DYN_PER_CM2 / units.PER_M2  # about all those asked for

jax.config.update("jax_enable_x64", True)


def draw(size: int) -> Array:
    """Return seeded parameters that give M_max > 1.9 M☉, and c_s < c in every stable star.

    RePrimAnd ends an EoS where it turns acausal, so others would not be the same work.
    """
    low, high = (34.4, 2.6, 2.4, 2.0), (34.7, 3.4, 3.0, 2.7)
    rows = np.random.default_rng(0).uniform(low, high, (4 * size + 100, 4))
    eos = batch(rows)
    stars = observe(eos)
    sound = (stars.max_mass > 1.9) & (eos.causal_end() > 1.3 * stars.peak_pressure)
    return rows[sound & (stars.status == 0)][:size]


def batch(rows: Array) -> Batch:
    model = model_for("read", 4, top=TOP * units.G_PER_CM3 / units.SATURATION)
    return model.build(rows).batch


def ours(rows: Array, engine: str, rtol: float) -> Array:
    stars = observe(batch(rows), (INERTIA_MASS, *RADIUS_MASSES), engine, rtol)
    return np.column_stack([stars.max_mass, stars.radius[:, 1:], stars.moment_of_inertia[:, 0]])


def our_curves(rows: Array) -> Array:
    return observe(batch(rows), CURVE_MASSES).radius


def _each(solve: Callable[..., list[float]]) -> Callable[..., Array]:
    return lambda rows, **settings: np.array([solve(row, **settings) for row in rows])


def lal_eos(row: Array) -> Any:
    return sim.SimNeutronStarEOS4ParameterPiecewisePolytrope(row[0] - 1, *row[1:])


@_each
def lal_family(row: Array) -> list[float]:
    """LALSimulation's own way, in its lighter mode. It has no other setting."""
    family = sim.CreateSimNeutronStarFamily(lal_eos(row), 1)
    radii = [sim.SimNeutronStarRadius(m * lal.MSUN_SI, family) / 1e3 for m in RADIUS_MASSES]
    return [sim.SimNeutronStarMaximumMass(family) / lal.MSUN_SI, *radii, np.nan]


@_each
def lal_search(row: Array, rtol: float) -> list[float]:
    """LALSimulation's single stars under SciPy's searches, each bracketed by the stars so far."""
    eos, known = lal_eos(row), {}

    def mass(log_p: float) -> float:
        if log_p not in known:
            radius, kg, _ = sim.SimNeutronStarTOVODEIntegrateWithTolerance(np.exp(log_p), eos, rtol)
            known[log_p] = kg / lal.MSUN_SI, radius / 1e3
        return known[log_p][0]

    peak = minimize_scalar(lambda x: -mass(x), bounds=(79, 82), options={"xatol": rtol**0.5}).x
    mass(76.5)
    radii = []
    for target in RADIUS_MASSES:
        low = max(x for x in known if x < peak and mass(x) < target)
        high = min(x for x in known if x > low)
        radii.append(known[brentq(lambda x, m=target: mass(x) - m, low, high, xtol=rtol)][1])
    return [mass(peak), *radii, np.nan]


_SOLAR = rep.units.geom_solar(msun_si=lal.MSUN_SI, g_si=lal.G_SI)
_DENSITY = 1e3 / _SOLAR.density  # of 1 g/cm³
_KM, _INERTIA = _SOLAR.length / 1e3, _SOLAR.mom_inertia / 1e38


def reprimand_eos(row: Array) -> Any:
    """Return the same EoS, from the constants of its crust."""
    crust, gammas = _read.CRUST, [*_read._CRUST_INDICES, *row[1:]]
    first, on_crust = _read.DIVIDES[0], crust.pressure[0, -1]
    join = first * (on_crust / (10 ** row[0] * units.DYN_PER_CM2)) ** (1 / (row[1] - gammas[3]))
    scale = _read._CRUST_CONSTANT ** (-1 / (gammas[0] - 1))
    edges = np.array([0, *_read._CRUST_EDGES, join, *_read.DIVIDES]) * _DENSITY / units.G_PER_CM3
    return rep.make_eos_barotr_pwpoly(
        scale * _DENSITY / units.G_PER_CM3, list(edges), gammas, TOP * _DENSITY, _SOLAR
    )


@_each
def reprimand_search(row: Array, rtol: float) -> list[float]:
    """RePrimAnd's own root finding, without tides."""
    eos = reprimand_eos(row)
    accuracy = rep.star_acc_simple(need_deform=False, acc_tov=rtol, minsteps=5)
    top, low = 0.999 * eos.range_rho.max, _LOW * _DENSITY
    bits = int(8 - np.log2(rtol) / 2)  # they also bound the absolute error in a density near 2⁻⁸
    peak = high = rep.find_rhoc_tov_max_mass(eos, low, top, bits, rtol, 100)
    stars = [rep.get_tov_properties(eos, high, accuracy)]
    for mass in (*RADIUS_MASSES[::-1], INERTIA_MASS):
        high = rep.find_rhoc_tov_of_mass(eos, mass, low, min(1.1 * high, peak), rtol, 100)
        stars.append(rep.get_tov_properties(eos, high, accuracy))
    radii = [star.circ_radius * _KM for star in stars[3:0:-1]]
    return [stars[0].grav_mass, *radii, stars[-1].moment_inertia * _INERTIA]


@_each
def reprimand_branch(row: Array, rtol: float, step: float) -> list[float]:
    """RePrimAnd's interpolated stable branch, from 1.3 M☉ up."""
    accuracy = rep.star_acc_simple(acc_tov=rtol, acc_deform=0.1, minsteps=5)
    branch = rep.make_tov_branch_stable(
        reprimand_eos(row), accuracy, mg_cut_low_abs=1.3, gm1_initial=0.3, gm1_step=step
    )
    radii = [branch.circ_radius_from_grav_mass(mass) * _KM for mass in RADIUS_MASSES]
    inertia = branch.moment_inertia_from_grav_mass(INERTIA_MASS) * _INERTIA
    return [branch.grav_mass_maximum, *radii, inertia]


@_each
def lal_curve(row: Array) -> list[float]:
    family = sim.CreateSimNeutronStarFamily(lal_eos(row), 1)
    return [sim.SimNeutronStarRadius(m * lal.MSUN_SI, family) / 1e3 for m in CURVE_MASSES]


@_each
def reprimand_curve(row: Array, rtol: float, step: float) -> list[float]:
    accuracy = rep.star_acc_simple(acc_tov=rtol, acc_deform=max(rtol, 1e-3), minsteps=5)
    branch = rep.make_tov_branch_stable(
        reprimand_eos(row), accuracy, mg_cut_low_abs=0.95, gm1_initial=0.3, gm1_step=step
    )
    return [branch.circ_radius_from_grav_mass(mass) * _KM for mass in CURVE_MASSES]


@cache
def _jester_tables(key: bytes, points: int) -> tuple[Array, ...]:
    """Return (P, h, ε, d ln ε/d ln P) in jester's units, half of the rows above 1e14 g/cm³."""
    low, middle, top = np.array([1e3, 1e14, TOP]) * units.G_PER_CM3
    half = points // 2
    density = np.append(np.geomspace(low, middle, half + 1)[:-1], np.geomspace(middle, top, half))
    states = batch(np.frombuffer(key).reshape(-1, 4)).at_density(density)
    _, pressure, energy = states
    tables = [Segments.from_table(State(*row)) for row in zip(*states, strict=True)]
    enthalpy = np.array([quadrature(table).edge_enthalpy for table in tables])
    enthalpy += 3 * pressure[:, :1] / energy[:, :1]
    slope = np.gradient(np.log(energy), axis=1) / np.gradient(np.log(pressure), axis=1)
    return pressure / 1e6, enthalpy, energy / 1e6, slope


@cache
def _jester(stars: int, curve: bool = False) -> Callable[..., Array]:
    def solve(*table: Array) -> Any:
        arrays = dict(zip(("p", "h", "e", "dloge_dlogp"), table, strict=True))
        # Its own `construct_family` stops where c_s = c, short of some of these maxima.
        centres = jax.numpy.minimum(
            np.geomspace(*_CENTRES / (2 if curve else 1, 1), stars), arrays["p"][-1]
        )
        mass, radius, _ = jax.vmap(partial(jesterTOV.tov.tov_solver, arrays))(centres)
        mass = jax.lax.cummax(mass / jesterTOV.utils.solar_mass_in_meter)
        if curve:
            return jax.numpy.interp(CURVE_MASSES, mass, radius / 1e3)
        radii = jax.numpy.interp(np.array(RADIUS_MASSES), mass, radius / 1e3)
        return jax.numpy.array([mass[-1], *radii, np.nan])

    return jax.jit(jax.vmap(solve))


def jester(rows: Array, stars: int, points: int) -> Array:
    """jester's solver, compiled and mapped over EoS and stars. Its tolerance is fixed."""
    return np.asarray(_jester(stars)(*_jester_tables(rows.tobytes(), points)))


def jester_curves(rows: Array, stars: int, points: int) -> Array:
    return np.asarray(_jester(stars, True)(*_jester_tables(rows.tobytes(), points)))
