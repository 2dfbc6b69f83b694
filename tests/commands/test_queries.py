"""What people do to a Dataset before they hand it back."""

import numpy as np
import pytest

import study

SELECTIONS = {
    "one n": lambda ds: ds.sel(segments=5),
    "one mass": lambda ds: ds.sel(mass=1.4),
    "some masses": lambda ds: ds.sel(mass=[1.4, 1.8]),
    "a slice": lambda ds: ds.isel(eos=slice(300, None)),
    "one row": lambda ds: ds.sel(eos=511),
    "where": lambda ds: ds.where(ds.max_mass > 2.2),
    "where, dropped": lambda ds: ds.where(ds.starting_eos == "SLy", drop=True),
    "where on a status": lambda ds: ds.where(ds.parametrized_status == 0),
    "where on a radius": lambda ds: ds.where(ds.radius > 12),
    "sorted": lambda ds: ds.sortby("max_mass"),
    "transposed": lambda ds: ds.transpose("mass", "segments", "eos"),
    "a group": lambda ds: dict(ds.groupby("starting_eos"))["PS"],
    "a query": lambda ds: ds.query(eos="max_mass > 2.1"),
    "rechunked": lambda ds: ds.chunk(eos=100),
}


@pytest.fixture(scope="module")
def ds(small_store):
    return study.open(small_store).compute()


@pytest.mark.parametrize("name", SELECTIONS)
def test_summary__of_a_selection_is_numpys(ds, name):
    chosen = SELECTIONS[name](ds)
    at = {dim: value for dim, value in {"segments": 5, "mass": 1.4}.items() if dim in chosen.dims}
    errors = np.abs(np.ravel(chosen.radius_residual.sel(at)))
    found = study.summary(chosen)["segments"]["5"]
    wanted = np.nanquantile(errors, 0.95, method="inverted_cdf")
    assert found["radius"]["1.4"] == pytest.approx(wanted)


@pytest.mark.parametrize("name", ["one n", "one mass", "where, dropped", "where on a status"])
def test_figures__of_a_selection(ds, name):
    assert {"residuals", "mass-radius"} <= set(study.figures(SELECTIONS[name](ds)))


def test_quantiles__after_where_count_only_what_is_left(ds):
    sound = ds.parametrized_status == 0
    found = study.quantiles(ds.where(sound))
    np.testing.assert_array_equal(found.kept, (sound & ds.kept).sum("eos"))


def test_eos_of__takes_what_a_query_gives(ds, small_store):
    worst = abs(ds.max_mass_residual.sel(segments=5)).idxmax()
    row = ds.sel(eos=worst, segments=5)
    twin = study.eos_of(small_store, worst, segments=5)
    assert list(twin.parameters) == [f"gamma_{i}" for i in range(1, 6)]
    found = study.solve(twin, masses=ds.mass[1])["max_mass"]
    assert found == pytest.approx(float(row.max_mass + row.max_mass_residual), abs=3e-4)


def test_solve_many__takes_an_eos_as_its_crust():
    rows = [[3.8e33, 3e34, 2e35, 1e36]]
    named, given = (study.solve_many(rows, crust=c) for c in ("AP4", study.Eos.load("AP4")))
    assert named.radius.equals(given.radius)
