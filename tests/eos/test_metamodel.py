"""The metamodel, against reference values and against its definition solved point by point."""

from math import factorial

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.special import binom

import study
from study.eos import _nuclear, families
from study.eos._eos import batch_of
from study.eos._model import model, twins_of
from study.eos._units import MEV_PER_FM3, PER_FM3, SATURATION

FAMILY = families.get("metamodel")
MODEL = model(FAMILY, 8)
# From an independent solver: parameters; P at 0.16, 0.32 and 0.64 fm⁻³; M_max, R and Λ at 1.4 M☉.
REFERENCE = [
    ([230, -225, -443, 32, 48.3, -112, 501, 1500], [2.2898, 22.25, 240.72], 2.4115, 12.346, 446.58),
    ([240, 300, 0, 32, 60, -50, 200, 0], [2.7957, 30.312, 516.45], 2.8162, 12.987, 615.24),
    ([260, 100, -200, 35, 90, 0, 300, 500], [3.9386, 33.817, 416.43], 2.7062, 13.554, 758.2),
]
HBAR_C, NEUTRON, PROTON, LEPTONS = 197.32698, 939.56542, 938.27209, (0.511, 105.65838)
T0 = 3 * HBAR_C**2 * (1.5 * np.pi**2 * 0.16) ** (2 / 3) / (5 * (NEUTRON + PROTON))


def box(size):
    return np.random.default_rng(2).uniform(
        *np.array([(one.low, one.high) for one in MODEL.parameters]).T, (size, 8)
    )


def energy(values, n, delta):
    """Return e(n, δ) in MeV, as published: with the correction at low density."""
    x, total = (n / 0.16 - 1) / 3, 0
    for k, (saturation, symmetry) in enumerate(zip([-16, 0, *values[:3]], values[3:], strict=True)):
        kinetic = T0 * binom(2 / 3, k) * 3**k * factorial(k)
        term = saturation - kinetic + (symmetry - (2 ** (2 / 3) - 1) * kinetic) * delta**2
        damping = 1 - (-3 * x) ** (5 - k) * np.exp(-(17 + 25 * delta**2) * n / 0.16)
        total += term * x**k / factorial(k) * damping
    return total + T0 / 2 * (n / 0.16) ** (2 / 3) * (
        (1 + delta) ** (5 / 3) + (1 - delta) ** (5 / 3)
    )


def pressure(values, n):
    """Return P in MeV/fm³, at the composition of least energy."""

    def leptons(potential):
        momenta = np.sqrt(np.maximum(potential**2 - np.square(LEPTONS), 0))
        return (momenta**3).sum() / (3 * np.pi**2 * HBAR_C**3)

    def parts(potential):
        delta = 1 - 2 * leptons(potential) / n
        return delta, integrate.quad(leptons, 0, potential, points=LEPTONS)[0]

    def total(potential):
        delta, gas = parts(potential)
        masses = (NEUTRON - PROTON) * delta / 2
        return energy(values, n, delta) + masses + (potential * leptons(potential) - gas) / n

    highest = optimize.brentq(lambda potential: leptons(potential) - n / 2, 1, 2000)
    delta, gas = parts(optimize.minimize_scalar(total, bounds=(1, highest)).x)
    return gas + n**2 * (energy(values, n + 1e-6, delta) - energy(values, n - 1e-6, delta)) / 2e-6


@pytest.mark.parametrize(("values", "pressures", "max_mass", "radius", "tidal"), REFERENCE)
def test_member__has_the_reference_matter_and_stars(values, pressures, max_mass, radius, tidal):
    eos = study.Eos.from_parameters("metamodel", values)
    found = batch_of(eos).at_density(np.array([0.16, 0.32, 0.64]) * PER_FM3).pressure[0]
    assert found / MEV_PER_FM3 == pytest.approx(pressures, rel=1e-3)
    stars = study.solve(eos, masses=[1.4])
    assert stars["max_mass"] == pytest.approx(max_mass, abs=0.002)
    assert stars["radius"]["1.4"] == pytest.approx(radius, abs=0.005)
    assert stars["tidal_deformability"]["1.4"] == pytest.approx(tidal, rel=0.003)


def test_pressure__is_that_of_the_least_energy():
    values = box(24)
    batch, valid = MODEL.build(values)
    for row, density, found in zip(values[valid], *batch.core.edges[:2], strict=True):
        for node in (1, 12, 25, 40, 65):
            if density[node] < density[-1]:
                wanted = pressure(row, density[node] / PER_FM3)
                assert found[node] / MEV_PER_FM3 == pytest.approx(wanted, rel=2e-4)


def test_eos__ends_at_the_top_or_where_pressure_or_symmetry_energy_fails():
    values, causes = box(40), []
    batch, valid = MODEL.build(values)
    for row, end in zip(values[valid], batch.top.rest_mass_density / PER_FM3, strict=True):
        symmetry = [energy(row, n, 1) - energy(row, n, 0) for n in (0.998 * end, 1.002 * end)]
        assert symmetry[0] > 0
        if end * PER_FM3 / SATURATION == pytest.approx(16):
            causes.append("top")
        elif symmetry[1] < 0:
            causes.append("symmetry")
        else:
            before, here, after = (pressure(row, end * step) for step in (1 / 1.0453, 1, 1.0453))
            assert before < here > after
            causes.append("pressure")
    assert set(causes) == {"top", "symmetry", "pressure"}


def test_own_test__takes_the_draws_whose_pressure_is_too_low_or_falls():
    values = box(20_000)
    passed, floor = (
        MODEL.plausible(values),
        _nuclear.crust().at_density(np.array([[0.5 * SATURATION]])),
    )
    assert 0.07 < 1 - passed.mean() < 0.11  # the independent solver finds about 9%
    for rows, wanted in (values[passed], True), (values[~passed], False):
        for row in rows[:6]:
            found = [pressure(row, n) for n in np.geomspace(0.12, 1.5 * SATURATION / PER_FM3, 17)]
            assert (np.diff(found, prepend=floor.pressure[0] / MEV_PER_FM3) > 0).all() == wanted
    assert (MODEL.build(values[:500]).valid == MODEL.plausible(values[:500])).all()


def test_rows__that_end_at_different_densities_have_the_stars_that_they_have_alone():
    values = box(40)
    values = values[MODEL.plausible(values)]
    many = study.solve_many(values, family="metamodel", masses=[1.4])
    alone = study.solve_many(
        [study.Eos.from_parameters("metamodel", row) for row in values], masses=[1.4]
    )
    assert (many.status == alone.status).all() and np.unique(many.status).size > 1
    for name in ("max_mass", "radius"):
        np.testing.assert_allclose(many[name], alone[name], rtol=2e-4)


def test_twins__of_rows_that_end_at_different_densities_end_with_them():
    full = MODEL.build(box(60)).batch
    tops, densities = full.top.rest_mass_density, np.geomspace(1, 4, 4) * SATURATION
    twins = twins_of(full, families.get("polytrope"), densities)
    assert (twins.valid == (tops >= densities[-1])).all() and 0 < twins.valid.mean() < 1
    assert (twins.batch.top.rest_mass_density <= tops[twins.valid] * (1 + 1e-9)).all()
    assert np.isnan(twins.values[~twins.valid]).all()


@pytest.mark.parametrize("family", ["sound_speed", "agnostic", "polytrope", "spectral"])
def test_low_density__is_the_metamodel_up_to_where_chiral_ends(family):
    rule, nuclear = families.get(family), REFERENCE[0][0]
    chosen = model(rule, rule.fixed_count or 1, "metamodel")
    assert chosen.low_density_end == model(rule, chosen.count, "chiral").low_density_end
    own = [0.5] * chosen.own_size
    rows = np.array([own + nuclear, own + nuclear, [-2000, *own[1:], *nuclear]])
    rows[0, chosen.names.index("l_sym")] = -50
    batch, valid = chosen.build(rows)
    assert valid.tolist() == [False, True, False] and not chosen.plausible(rows)[0]
    points = np.linspace(0.3 * SATURATION, chosen.low_density_end, 30)
    whole = MODEL.build(np.array([nuclear], float)).batch
    np.testing.assert_allclose(batch.at_density(points), whole.at_density(points), rtol=1e-9)
    assert not chosen.build(rows[:1]).valid.any()
    assert chosen.twins(whole).values[0, chosen.own_size :] == pytest.approx(_nuclear.CENTRAL)


@pytest.mark.parametrize("population", ["mocks", "transitions", "smooth"])
def test_fit__gives_matter_for_eos_that_it_cannot_follow(population):
    ds = study.dataset(population, sample=200, family="metamodel").compute()
    assert np.isfinite(ds.max_mass_residual.sel(eos=ds.kept)).all()
