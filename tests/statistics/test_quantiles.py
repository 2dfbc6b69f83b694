"""The chunked quantiles against NumPy's."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import study
from study.stars._status import Status
from study.statistics import _quantiles as exact
from study.studies.residuals import _columns, _quantiles


def errors(values, kept, weight):
    return xr.Dataset(
        {
            "max_mass_residual": (("eos", "segments"), values),
            "kept": ("eos", kept),
            "weight": ("eos", weight),
        }
    )


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    size=st.integers(1, 200),
    chunk=st.integers(10, 200),
    quantile=st.sampled_from([0, 0.5, 0.95, 1]) | st.floats(0, 1),
    dtype=st.sampled_from(["f4", "f8"]),
    tight=st.booleans(),
)
def test_quantiles__equal_numpys_whatever_the_chunks(seed, size, chunk, quantile, dtype, tight):
    random = np.random.default_rng(seed)
    values = random.normal(size=(size, 3)) * 10.0 ** random.integers(-9, 3, (size, 3))
    values[:, 1] = values[:, 1].round()  # ties
    values[random.random((size, 3)) < 0.2] = np.nan
    values, kept, weight = (
        values.astype(dtype),
        random.random(size) < 0.8,
        random.integers(1, 99, size),
    )
    with pytest.MonkeyPatch.context() as patch:
        if tight:  # as if the store were far larger than memory
            patch.setattr(_columns, "_PART_VALUES", 100)
            patch.setattr(_quantiles, "_MOST_HELD", 0)
            patch.setattr(exact, "_MOST_CANDIDATES", 0)
        found = study.quantiles(errors(values, kept, weight).chunk(eos=chunk), quantile)
    assert (found.total, found.kept) == (weight.sum(), weight[kept].sum())
    for column, ours in zip(np.abs(values).T, found.max_mass_residual.values, strict=True):
        rows, wanted = kept & ~np.isnan(column), np.nan
        if rows.any():
            wanted = np.quantile(
                column[rows], quantile, method="inverted_cdf", weights=weight[rows]
            )
        np.testing.assert_equal(ours, wanted)


def test_quantiles__count_a_failed_fit():
    values = np.append(np.full(18, 0.1), [np.nan, np.nan])[:, None]
    ds = errors(values, np.ones(20, bool), np.ones(20, int))
    ds["parametrized_status"] = ds.max_mass_residual.isnull() * int(Status.NO_VALID_EOS)
    found = study.quantiles(ds)
    assert (found.failed.item(), found.max_mass_residual.item()) == (2, np.inf)


def test_quantiles__of_a_selection(small_store):
    ds = study.open(small_store).compute()
    heavy = ds.kept & (ds.max_mass > 2.3)
    wanted = np.quantile(
        abs(ds.radius_residual.sel(segments=5, mass=1.4)[heavy]), 0.9, method="inverted_cdf"
    )
    for chosen in (ds.where(heavy), ds.where(heavy, drop=True), ds.assign(kept=heavy)):
        found = study.quantiles(chosen, 0.9)
        assert found.radius_residual.sel(segments=5, mass=1.4) == wanted


def test_summary__counts_parametrizations_that_fall_short(small_store):
    ds = study.open(small_store).compute()
    short = ds.kept & ds.radius.notnull() & ds.radius_residual.isnull()
    wanted = int(short.sel(segments=3, mass=1.8).sum())
    assert study.summary(small_store)["segments"]["3"]["not_reached"]["1.8"] == wanted > 0
