"""The lazy Dataset, and the studies that describe one."""

import numpy as np
import pytest
import xarray as xr
from support import SMALL

import study
from study.settings._loader import load, presets
from study.stars._status import Status
from study.studies.residuals import _optimizer
from study.studies.residuals import _work as _chunk


@pytest.fixture
def solved(monkeypatch):
    """The size of each batch that is solved."""
    sizes, observe = [], _chunk.observe

    def counting(batch, *arguments, **options):
        sizes.append(len(batch))
        return observe(batch, *arguments, **options)

    monkeypatch.setattr(_chunk, "observe", counting)
    return sizes


def test_dataset__solves_nothing_until_asked_and_then_one_chunk(solved):
    ds = study.dataset("mocks")
    assert dict(ds.radius_residual.sizes) == {"eos": 65536, "segments": 10, "mass": 4}
    assert solved == []
    ds.radius_residual.sel(segments=5, mass=1.4).isel(eos=slice(0, 100)).compute()
    # The chunk's own stars once, then its kept mocks for each n.
    assert solved[0] == ds.chunks["eos"][0]
    assert len(solved) == 11


def test_dataset__equals_the_store(small_store):
    xr.testing.assert_equal(
        study.dataset(**SMALL).compute(), study.open(small_store).drop_vars("computed").compute()
    )


@pytest.mark.parametrize("chunk_size", [37, 512])
def test_dataset__does_not_depend_on_its_chunks(small_store, chunk_size):
    found = study.dataset(**SMALL | {"chunk_size": chunk_size}).compute()
    xr.testing.assert_allclose(found, study.open(small_store).drop_vars("computed"), 1e-7, 1e-6)


def test_dataset__an_impossible_star_is_nan_with_a_status(small_store):
    softest = study.open(small_store).sel(eos=0).compute()
    assert softest.max_mass < 1
    assert not softest.kept
    assert softest.radius.isnull().all()
    assert softest.status & Status.MASS_NOT_REACHED
    assert softest.max_mass_residual.isnull().all()
    assert (softest.parametrized_status == Status.NOT_KEPT).all()


def test_sample__keeps_each_mocks_number(small_store):
    drawn = study.dataset(**SMALL, sample=40, seed=3).compute()
    whole = study.open(small_store).sel(eos=drawn.eos)
    np.testing.assert_allclose(drawn.max_mass, whole.max_mass, rtol=1e-7)
    assert not np.array_equal(drawn.eos, study.dataset(**SMALL, sample=40, seed=4).eos)


def test_transitions__weights_give_the_quantiles_of_every_duplicate():
    settings = {"recipe": {"segments": 6}, "segments": [3, 5]}
    weighted = study.dataset("transitions", **settings).compute()
    written_out = study.dataset("transitions", **settings, sample=128 * 21).compute()
    assert weighted.sizes["eos"] < written_out.sizes["eos"] / 4
    for quantile in (0.5, 0.95):
        xr.testing.assert_allclose(
            *(study.quantiles(ds, quantile) for ds in (weighted, written_out))
        )


def test_eos_of__gives_back_the_rows_stars(small_store):
    row = study.open(small_store).sel(eos=499).compute()
    found = study.compare(study.eos_of(study.open(small_store), 499), 5)
    assert found["full"]["max_mass"] == pytest.approx(row.max_mass.item(), abs=1e-4)
    residual = row.radius_residual.sel(segments=5, mass=1.4).item()
    assert found["segments"]["5"]["radius"]["1.4"] == pytest.approx(residual, abs=1e-3)


def test_proposed__names_who_is_left_out():
    found = study.summary(study.dataset("proposed", segments=5).compute())
    assert (found["total"], found["kept"]) == (65, 45)
    why = found["left_out"]
    assert "AP4" not in why
    assert [why[name].split()[0] for name in ("WFF1", "H6", "SQM1")] == [
        "acausal",
        "ends",
        "self-bound:",
    ]
    radii = list(found["segments"]["5"]["radius"].values())[1:]
    np.testing.assert_allclose(radii, [0.099, 0.097, 0.078], atol=0.03)


@pytest.mark.parametrize("name", presets("run"))
def test_study_file__every_preset_survives_being_written(name, tmp_path):
    chosen = load(study.Study, name, {})
    (tmp_path / "s.toml").write_text(_optimizer._as_file(chosen))
    assert load(study.Study, tmp_path / "s.toml", {}).written() == chosen.written()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_study_file__sets_the_study(tmp_path, encoding):
    text = """densities = [1, 2, 4, 6]
        masses = [1.2, 2.0]
        mass_cut = 2.1
        goals = {radius = 0.3}
        recipe = {segments = 5, end = 6, soft = 1.5, stiff = 4, starting_eos = ["AP4"]}
    """
    (tmp_path / "s.toml").write_text(text, encoding, newline="\r\n")
    ds = study.dataset(tmp_path / "s.toml").compute()
    assert dict(ds.radius_residual.sizes) == {"eos": 32, "segments": 1, "mass": 2}
    assert ds.kept.equals(ds.max_mass >= 2.1)
    assert [(g["mass"], g["limit"]) for g in study.summary(ds)["goals"]] == [(1.2, 0.3), (2.0, 0.3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("segmnets = 5", "Did you mean 'segments'"),
        ("[recipe]\nstif = 4", "Did you mean 'stiff'"),
        ("family = 'spectrl'", "Did you mean 'spectral'"),
        ("segments = ", "not valid TOML"),
        ("# a comment alone", "sets nothing"),
        ("segments = 0", "from 1 to 48"),
        ("masses = [nan]", "a mass is nan"),
        ("densities = [1, 3, 2]", "that rise"),
        ("densities = [1, 2, 3]\nsegments = 5", "Leave segments out"),
        ("end = 9", "raise recipe.end"),
        ("sample = 70000", "larger than the population"),
        ("[recipe]\nsegments = 30", "2,147,483,648 EoS.*33,554,432"),
        ("[recipe]\nsegments = 900", "the limit is 33,554,432"),
        ("[goals.radius]\nlimit = 0.5\nmasses = [2.0]", "not in masses"),
    ],
)
def test_study_file__bad_input_names_the_cause(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(study.StudyError, match=message):
        study.dataset(tmp_path / "s.toml")
