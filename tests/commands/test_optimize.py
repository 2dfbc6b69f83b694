"""The search for fiducial densities, and its intervals."""

import numpy as np
import pytest

import study
from study.statistics._intervals import of_quantile
from study.studies._model import fiducial
from study.studies.residuals import _objective, _plan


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


def test_optimize__no_worse_on_holds_a_study_to_its_errors(threads):
    loose = study.Study(recipe={"segments": 6}, goals={"radius": {"limit": 100, "masses": [1.4]}})
    guard = study.Study(population="smooth", recipe={"size": 128})
    guarded = study.optimize(
        loose,
        no_worse_on=[guard],
        segments=3,
        sample=128,
        generations=2,
        scheduler=threads.scheduler.address,
    )
    assert guarded["ratio_before"] == pytest.approx(1)  # the guard's own error is its limit
    (goal,) = next(p for p in guarded["populations"] if p["name"] == "smooth")["goals"]
    assert goal["after"] <= goal["before"] + 1e-3


def test_objective__counts_a_miss():
    plan = _plan.make(
        study.Study(
            population="transitions", masses=[2.0], mass_cut=2.0, sample=2000, goals={"radius": 0.5}
        )
    )
    training = _objective.prepare(plan.chunk(0, plan.population.rows))
    found = _objective.errors(fiducial(plan.settings, 5), [training], plan.settings.every_goal)
    assert found.item() == pytest.approx(1.39, abs=0.01)


@pytest.mark.parametrize("size", [19, 45, 100, 1000])
def test_interval__covers_the_true_quantile(size):
    samples = np.random.default_rng(size).exponential(size=(600, size))
    low, high = np.array([of_quantile(one, np.ones(size), 0.95) for one in samples]).T
    assert np.mean((low <= np.log(20)) & (np.log(20) <= high)) > 0.935
    assert np.isfinite(high).all() == (size >= 72)
