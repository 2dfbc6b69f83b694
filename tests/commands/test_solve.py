"""One EoS's stars, on matter as it really comes."""

import gc

import numpy as np
import pytest
from scipy.integrate import RK45
from support import ENGINES
from support.tables import C2, MEV, matter

import study
from study.stars._status import Status

SLY = study.Eos.load("SLy").table()


def hybrid(pressure=70.0, jump=0.7, width=0.0):
    """Return stiff hadrons, a jump in ε at a pressure in MeV/fm³, and then c_s = c."""
    low = matter((3.6, 3.2, 3.0), 300)
    low = low.take(low.p < pressure * MEV)
    rise = low.p[-1] * np.append(width, np.geomspace(1e-3, 25, 150))
    energy = low.e[-1] * (1 + jump) + rise / C2
    return study.Eos.from_table(np.append(low.p, low.p[-1] + rise), np.append(low.e, energy))


@pytest.mark.parametrize("engine", ENGINES)
def test_solve__twin_stars_have_two_branches_and_a_gap(engine):
    first, second = study.solve(hybrid(), engine=engine)["branches"]
    assert second["min_mass"] < first["max_mass"] - 0.01
    twin = (second["min_mass"] + min(first["max_mass"], second["max_mass"])) / 2
    found = study.solve(hybrid(), masses=[twin], engine=engine)
    large, small = (branch["radius"][str(twin)] for branch in found["branches"])
    assert small < large - 0.3
    assert found["radius"][str(twin)] == pytest.approx(large, abs=1e-3)
    assert "several_peaks" in found["status"]


def test_solve__a_near_plateau_is_as_a_plateau():
    sharp, smooth = (study.solve(hybrid(20, 0.3, width), rtol=1e-8) for width in (0, 1e-7))
    for name in ("radius", "tidal_deformability"):
        assert sharp[name]["1.8"] == pytest.approx(smooth[name]["1.8"], rel=1e-5)


@pytest.mark.parametrize("first_pressure", [0.0, 1e-6])
def test_solve__bag_model_is_self_bound(first_pressure):
    bag, pressure = 60.0, np.append(first_pressure, np.geomspace(1e-3, 2000, 600))
    with pytest.warns(study.StudyWarning, match="self-bound"):
        eos = study.Eos.from_table(pressure, 3 * pressure + 4 * bag, units="nuclear")
    found = study.solve(eos, masses=[0.005, 1.4])
    # Witten (1984): M_max = 2.033 M☉ at B = 56 MeV/fm³, and it scales as 1/√B.
    assert found["max_mass"] == pytest.approx(2.033 * np.sqrt(56 / bag), abs=2e-3)
    # A light one is incompressible, for which k₂ = 3/4.
    compactness = 0.005 * 1.476625 / found["radius"]["0.005"]
    assert found["tidal_deformability"]["0.005"] * compactness**5 == pytest.approx(0.5, rel=0.04)


@pytest.mark.parametrize("start", [3e13, 1.4e14, 2.2e14])
def test_from_table__a_core_gets_a_crust_with_no_spike(start):
    core = SLY["energy_density"] > start
    columns = SLY["pressure"][core], SLY["energy_density"][core]
    with pytest.warns(study.StudyWarning, match="Joined the crust of SLy"):
        joined = study.Eos.from_table(*columns)
    table = joined.table()
    speed = np.diff(table["pressure"]) / np.diff(table["energy_density"])
    first = np.diff(columns[0])[0] / np.diff(columns[1])[0]
    assert 0 < speed.min() < speed[table["energy_density"][1:] <= start].max() < 1.2 * first
    radius = study.solve("SLy")["radius"]["1.4"]
    assert study.solve(joined)["radius"]["1.4"] == pytest.approx(radius, abs=0.02)
    assert study.solve(study.Eos.from_table(*columns, crust="none"))["radius"]["1.4"] < radius - 0.2


def test_solve__a_table_that_ends_early_says_so():
    short = matter().take(matter().rho < 9e14).eos()
    found = study.solve(short, masses=[1.0, 2.0])
    assert found["status"] == ["maximum_at_top_density", "mass_not_reached"]
    assert found["radius"]["2.0"] is None
    assert ["before the maximum mass" in w or "7.4" in w for w in found["warnings"]] == [True] * 2
    assert study.compare(short, 5)["segments"]["5"]["status"] == ["densities_not_covered"]
    with pytest.raises(study.StudyError, match="not extrapolated"):
        study.parametrize(short)


def test_sequence__is_stable_up_to_the_maximum_and_obeys_the_first_law():
    stars = study.sequence(matter(rows=2000).eos())
    stable = stars.where(stars.stable, drop=True)
    assert stable.mass[-1] == stars.mass.max()
    assert not stars.stable[-1]
    assert (stars.tidal_deformability > 0).all()
    # Adding baryons at rest on the surface: dM/dM_b = √(1 − 2M/R).
    rising = stable.where((stable.mass > 0.5) & (stable.mass < 0.98 * stable.mass[-1]), drop=True)
    redshift = np.sqrt(1 - 2 * 1.476625 * rising.mass / rising.radius).values
    slope = np.diff(rising.mass) / np.diff(rising.baryon_mass)
    np.testing.assert_allclose(slope, (redshift[1:] + redshift[:-1]) / 2, rtol=2e-4)


def test_compare__has_no_residual_for_its_own_form():
    edges = 2.7e14 * 7.4 ** (np.arange(3) / 3)
    eos = study.Eos.piecewise_polytrope(3.6e13, [1.357, 3.5, 3.0, 2.5], edges)
    found = study.compare(eos, [3, 4, 6])
    for count in "36":
        assert abs(found["segments"][count]["radius"]["1.4"]) < 1e-3
    np.testing.assert_allclose(found["segments"]["3"]["gammas"], [3.5, 3.0, 2.5])
    assert abs(found["segments"]["4"]["radius"]["1.4"]) > 3e-3
    assert found["fewest_segments"] == 3


def test_write__reads_back_to_the_same_stars(tmp_path):
    fitted = study.parametrize(hybrid(), 7, end=6)
    fitted.write(tmp_path / "lal.dat")
    assert (np.diff(np.loadtxt(tmp_path / "lal.dat"), axis=0) >= 0).all()
    found, wanted = study.solve(tmp_path / "lal.dat"), study.solve(fitted)
    assert found["radius"] == pytest.approx(wanted["radius"], abs=3e-3)


def test_solve_many__agrees_with_compare_and_keeps_impossible_rows():
    one = study.compare("SLy", 5)
    pressures = np.array(one["segments"]["5"]["pressures"])
    found = study.solve_many([pressures, pressures[::-1], pressures * np.nan, pressures * 1.3])
    wanted = one["full"]["radius"]["1.4"] + one["segments"]["5"]["radius"]["1.4"]
    assert found.radius.sel(mass=1.4)[0] == pytest.approx(wanted, abs=3e-3)
    assert found.status[1:3].values.tolist() == [Status.NO_VALID_EOS] * 2
    assert found.max_mass[1:3].isnull().all()
    assert found.max_mass[3] > found.max_mass[0] + 0.1
    with pytest.raises(study.StudyError, match="not their logarithms"):
        study.solve_many(np.log10(pressures))


def test_scipy_engine__leaves_no_arrays_to_the_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        study.solve_many([[4e33, 1e35, 1e36]], engine="scipy")
        solvers = [thing for thing in gc.get_objects() if isinstance(thing, RK45)]
    finally:
        gc.enable()
    assert not any(map(vars, solvers))
