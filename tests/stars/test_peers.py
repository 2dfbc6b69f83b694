"""Against LALSimulation and RePrimAnd, which the dependency group `test-peers` installs."""

import numpy as np
import pytest

import study
from study.eos._eos import Eos
from study.eos._units import DYN_PER_CM2, G_PER_CM3

REASON = "needs the dependency group `test-peers`"
lal = pytest.importorskip("lal", reason=REASON)
sim = pytest.importorskip("lalsimulation", reason=REASON)
rep = pytest.importorskip("pyreprimand", reason=REASON)


def assert_same_stars(ours, theirs, rtol):
    found, family = study.solve(ours, rtol=1e-8), sim.CreateSimNeutronStarFamily(theirs, 1)
    wanted = [
        sim.SimNeutronStarMaximumMass(family) / lal.MSUN_SI,
        sim.SimNeutronStarRadius(1.4 * lal.MSUN_SI, family) / 1e3,
    ]
    np.testing.assert_allclose([found["max_mass"], found["radius"]["1.4"]], wanted, rtol=rtol)


@pytest.mark.parametrize(
    "row",
    # SLy, MS1, and one whose first polytrope misses the crust's last piece
    [(34.384, 3.005, 2.988, 2.851), (34.858, 3.224, 3.033, 1.325), (34.3, 1.6, 3.0, 3.0)],
)
def test_read_family__is_lalsimulations(row):
    ours = Eos.from_parameters("read", row)
    theirs = sim.SimNeutronStarEOS4ParameterPiecewisePolytrope(row[0] - 1, *row[1:])
    assert_same_stars(ours, theirs, 2e-5)


@pytest.mark.parametrize(
    "gammas",
    [(0.8651, 0.1548, -0.0151, -0.0002), (1.0, 0.05, -0.02, 0.0005), (0.6, 0.3, -0.04, 0.001)],
)
def test_lal_spectral_family__is_lalsimulations(gammas):
    theirs = sim.SimNeutronStarEOS4ParameterSpectralDecomposition(*gammas)
    assert_same_stars(Eos.from_parameters("lal_spectral", gammas), theirs, 1.4e-3)


@pytest.mark.parametrize("name", ["SLy", "AP4"])
def test_write__gives_a_table_that_lalsimulation_loads(tmp_path, name):
    ours = study.parametrize(name, 5)
    ours.write(tmp_path / "five.dat")
    assert_same_stars(ours, sim.SimNeutronStarEOSFromFile(str(tmp_path / "five.dat")), 2e-4)


def test_sequence__has_reprimands_baryon_mass_inertia_and_tides():
    units = rep.units.geom_solar(msun_si=lal.MSUN_SI, g_si=lal.G_SI)
    density, scale, gammas, edge = 1e3 / units.density, 2e19, [1.35, 2.6], 1e14
    constant = (scale * G_PER_CM3) ** (1 - gammas[0]) * G_PER_CM3 ** gammas[0] / DYN_PER_CM2
    ours = study.sequence(Eos.piecewise_polytrope(constant, gammas, [edge], top=1.5e15))
    theirs = rep.make_eos_barotr_pwpoly(
        scale * density, [0, edge * density], gammas, 1.6e15 * density, units
    )
    accuracy = rep.star_acc_simple(acc_tov=1e-8, acc_deform=1e-6)
    chosen = ours.isel(star=ours.mass > 0.5).to_dataframe()[::30]
    assert len(chosen) > 3
    for row in chosen.itertuples():
        star = rep.get_tov_properties(theirs, row.central_density * density, accuracy)
        inertia = star.moment_inertia * units.mom_inertia / 1e38
        np.testing.assert_allclose(
            [row.mass, row.baryon_mass, row.moment_of_inertia, row.love_number],
            [star.grav_mass, star.bary_mass, inertia, star.deformability.k2],
            rtol=1e-5,
        )
