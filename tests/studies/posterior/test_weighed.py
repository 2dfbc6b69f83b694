"""What is reported of a draw is true of the EoS that was weighed."""

import dask
import numpy as np
import pytest
import xarray as xr
from support.posteriors import STARS, points
from support.tables import BAG, bag

import study

SATURATION = 2.7e14  # g/cm³


def assert_as_weighed(ds, draws):
    solved = study.solve_many([study.eos_of(ds, draw) for draw in draws], masses=[1.4])
    stored = ds.sel(draw=draws)
    np.testing.assert_allclose(solved.max_mass, stored.max_mass, atol=0.002)
    np.testing.assert_allclose(solved.radius[:, 0], stored.radius.sel(mass=1.4), atol=0.02)


@pytest.mark.parametrize("store", ["nicer_gw", "chiral", "mocks"])
def test_eos_of__has_the_stars_that_were_weighed(request, store):
    ds = request.getfixturevalue(store)
    assert_as_weighed(ds, ds.draw.values[np.argsort(-ds.weight.values)[:40]])


def test_eos_of__ends_a_table_where_it_turns_acausal(infer):
    names = ["AP4", "WFF1", "H4"]
    ds = infer(files=names, observations=[STARS[0]])
    assert_as_weighed(ds, ds.draw.values)
    whole = study.solve_many(names).max_mass.values
    assert sorted(np.sort(whole) - np.sort(ds.max_mass.values))[-1] > 0.05


def test_causality__is_a_key_of_solve_and_solve_many(nicer_gw):
    best = nicer_gw.isel(draw=np.argsort(-nicer_gw.weight.values)[:40])
    rows = best.parameters.values
    uncut, ended, rejected = (
        study.solve_many(rows, family="polytrope", **keys).max_mass.values
        for keys in ({}, {"causality": "end"}, {"causality": "reject"})
    )
    np.testing.assert_allclose(ended, best.max_mass, atol=0.002)
    assert (uncut - ended).max() > 0.5
    np.testing.assert_array_equal(np.isnan(rejected), uncut - ended > 1e-5)

    eos = study.Eos.from_parameters("polytrope", rows[(uncut - ended).argmax()])
    table = eos.table()
    speed = np.diff(table["pressure"]) / np.diff(table["energy_density"]) / 2.99792458e10**2
    first = (speed > 1).argmax()
    stars = study.sequence(eos)
    low, high = np.interp(
        table["pressure"][[first - 1, first + 1]], stars.central_pressure, stars.mass
    )
    assert low - 0.002 < study.solve(eos, causality="end")["max_mass"] < high + 0.002
    assert study.solve(eos)["max_mass"] == pytest.approx(uncut[(uncut - ended).argmax()], abs=1e-3)


def test_pressure__is_given_only_where_there_is_matter(nicer_gw):
    found = study.summary(nicer_gw)
    assert found["pressure"]["8"][2] == pytest.approx(1.7e36, rel=0.1)
    assert found["max_mass_at_causal_end"] == pytest.approx(0.77, abs=0.03)
    assert nicer_gw.sound_speed_squared.max() < 1 + 1e-4

    draws = study.draws(nicer_gw, 100)
    rows = np.column_stack([draws[name][0] for name in nicer_gw.parameter.values])
    ends = []
    for row in rows:
        table = study.Eos.from_parameters("polytrope", row).table()
        speed = np.diff(table["pressure"]) / np.diff(table["energy_density"]) / 2.99792458e10**2
        ends.append(table["rest_mass_density"][np.append(speed > 1, True).argmax()] / SATURATION)
    clear = np.abs(np.log(np.divide.outer(ends, draws.density.values))) > 0.05
    reaches = np.greater.outer(ends, draws.density.values)
    assert (np.isfinite(draws.pressure[0].values) == reaches)[clear].all()
    assert found["pressure_reached"]["8"] == pytest.approx(reaches[:, -1].mean(), abs=0.1)


def test_theory__says_how_much_of_the_prior_ends_below_its_density(infer, cli, tmp_path):
    observations = [{"name": "pQCD", "density": 8}, {"density": 2, "pressure": [4e34, 1.5e34]}]
    ds = infer(out=tmp_path / "p.zarr", population="mocks", sample=500, observations=observations)
    tops = np.array(
        [study.eos_of(ds, draw).table()["rest_mass_density"][-1] for draw in ds.draw[::5]]
    )
    ended = tops < 7.999 * SATURATION
    assert 0 < ended.mean() < 1
    assert not ds.weight[::5][ended].any()
    found = study.summary(ds.isel(draw=slice(None, None, 5)))["ended_below"]
    assert found["pQCD at 8 ρ_sat"] == pytest.approx(ended.mean())
    assert "of the prior ends below that density" in " ".join(cli("summary", "p.zarr").out.split())


def _save(path, table, rows=slice(None)):
    names = "rest_mass_density", "pressure", "energy_density"
    np.savetxt(path, np.column_stack([table[name][rows] for name in names]), header=" ".join(names))
    return str(path)


def test_table__that_ends_past_its_peak_keeps_its_weight(infer, tmp_path):
    sly, h4 = (study.Eos.load(name).table() for name in ("SLy", "H4"))
    files = [
        _save(tmp_path / "sly.dat", sly),
        _save(tmp_path / "h4.dat", h4, h4["rest_mass_density"] <= 7 * SATURATION),
    ]
    ds = infer(files=files, observations=[{"mass": [1.4, 0.1], "radius": [13.7, 0.6]}])
    assert study.summary(ds)["radius"]["1.4"][1] == pytest.approx(13.69, abs=0.02)
    assert_as_weighed(ds, ds.draw.values)


def test_table__that_is_self_bound_keeps_its_weight(infer, tmp_path):
    columns = bag(np.append(0, np.geomspace(1e-3, 3000, 200)))
    header = "pressure[MeV/fm^3] energy_density[MeV/fm^3]"
    np.savetxt(tmp_path / "bag.dat", np.column_stack(columns), header=header)
    files = [str(tmp_path / "bag.dat"), "H4"]
    ds = infer(files=files, observations=[{"mass": [1.4, 0.1], "radius": [10.7, 0.3]}])
    assert points(ds.max_mass, ds.weight)[1] == pytest.approx(BAG[0], abs=0.003)
    found = study.summary(ds)
    assert found["radius"]["1.4"][1] == pytest.approx(BAG[1], abs=0.02)
    assert_as_weighed(ds, ds.draw.values)


def test_central_density__lies_past_a_transition_that_the_heaviest_star_holds(agnostic):
    steps, edges = agnostic.parameters.values == 0, 0.5 * 2 ** (np.arange(36) / 7)
    holds = agnostic.phase_transition.values & steps.any(axis=1)
    past = edges[35 - steps[:, ::-1].argmax(axis=1)]
    assert holds.sum() > 1000
    assert (agnostic.central_density.values[holds] > past[holds] * 0.9999).all()


def test_export__to_netcdf_takes_no_lock_on_the_hosts_cluster(nicer_gw, threads, tmp_path):
    with dask.config.set(scheduler=threads):
        study.export(nicer_gw, tmp_path / "draws.nc", 20)
    written = xr.load_dataset(tmp_path / "draws.nc", group="posterior", engine="h5netcdf")
    np.testing.assert_array_equal(written.max_mass, study.draws(nicer_gw, 20).max_mass)
