"""Each family, and the search for its densities."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import study
from study.eos import families
from study.eos._eos import Eos
from study.eos._fitting import least_squares
from study.eos._units import DYN_PER_CM2, SATURATION
from study.eos.families import _read, _sound_speed, _spectral

SLY = study.Eos.load("SLy")._batch
LOW, TOP, DENSITIES = SLY.below(SATURATION), 9 * SATURATION, study.Study()._fiducial(3)
OWN_FORM = {
    "read": lambda: _read.build(np.array([[np.log(2.4e34 * DYN_PER_CM2), 3.0, 2.9, 2.6]]), TOP),
    "sound_speed": lambda: _sound_speed.build(
        LOW, DENSITIES, np.array([[LOW.top_sound_speed_squared()[0], 0.3, 0.7, 0.5]]), TOP
    ),
    "spectral": lambda: _spectral.build(LOW, np.array([[1.0, -0.1, -0.05]]), np.array([6.5]), TOP),
    "fitted_polytrope": lambda: families.get("polytrope").parametrize(SLY, DENSITIES)[0],
    "linear": lambda: families.get("linear").parametrize(SLY, DENSITIES)[0],
}


@pytest.mark.parametrize("family", OWN_FORM)
def test_family__recovers_its_own_form(family):
    count = 4 if family == "read" else 3
    found = study.compare(Eos("own", OWN_FORM[family]()), count, family=family)["segments"][
        str(count)
    ]
    assert abs(found["max_mass"]) < 1e-3
    assert abs(found["radius"]["1.4"]) < 2e-3


@pytest.mark.parametrize("family", sorted(set(OWN_FORM) - {"read"}))
def test_family__improves_with_more_parameters(family):
    ds = study.dataset("smooth", sample=100, family=family, segments=[3, 10]).compute()
    found = study.quantiles(ds)
    assert (found.failed == 0).all()
    few, many = found.radius_residual.sel(mass=1.4)
    assert many < few / 4


def test_sound_speed__is_causal_where_polytropes_are_not():
    def acausal(family):
        return study.quantiles(
            study.dataset(sample=200, family=family, segments=5).compute()
        ).acausal

    assert acausal("sound_speed") == 0
    assert acausal("polytrope") > 20


def test_least_squares__agrees_with_scipy_at_its_bounds():
    random = np.random.default_rng(0)
    design, wanted = random.normal(size=(20, 5)), random.normal(size=(30, 20))
    found, converged = least_squares(
        lambda x, rows: (x @ design.T - wanted[rows], design), np.zeros((30, 5)), 0.0, 0.2
    )
    assert converged.all()
    np.testing.assert_allclose(
        found, [lsq_linear(design, row, (0, 0.2)).x for row in wanted], atol=2e-3
    )


def test_optimize__is_seeded_and_writes_a_study_that_runs(threads, tmp_path):
    def optimize(**more):
        return study.optimize(
            study.Study(recipe={"segments": 7}),
            segments=3,
            sample=256,
            generations=3,
            scheduler=threads.scheduler.address,
            **more,
        )

    found = optimize(out=tmp_path / "best.toml")
    assert found["densities"] == optimize()["densities"]
    assert found["ratio"] < found["ratio_before"]
    trained, *unseen = found["populations"]
    assert {p["name"] for p in unseen} == {
        "mocks of 13 segments",
        "transitions",
        "smooth",
        "proposed",
    }
    again = study.summary(study.dataset(tmp_path / "best.toml").compute())
    goal = trained["goals"][3]
    assert again["segments"]["3"]["max_mass"] == pytest.approx(goal["after"], abs=1e-4)
    assert goal["after_interval"][0] <= goal["after"] <= goal["after_interval"][1]
    compared = study.compare("SLy", study=tmp_path / "best.toml")
    assert compared["segments"]["3"]["densities"] == pytest.approx(found["densities"])
