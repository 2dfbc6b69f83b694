"""Summaries of posteriors, of selections from them, and of several side by side."""

import json

import numpy as np
import pytest
from support.posteriors import STARS, points

import study

SMOOTH = {"population": "smooth", "sample": 1500}
SELECTIONS = {
    "one mass": lambda ds: ds.sel(mass=1.4),
    "a list of masses": lambda ds: ds.sel(mass=[1.4]),
    "one density": lambda ds: ds.sel(density=2),
    "one parameter": lambda ds: ds.sel(parameter="gamma_2"),
    "one observation": lambda ds: ds.sel(observation="GW170817"),
    "two observations": lambda ds: ds.isel(observation=[1, 0]),
    "one mass of the curve": lambda ds: ds.sel(curve_mass=1.4),
    "transposed": lambda ds: ds.transpose(..., "draw"),
    "sorted": lambda ds: ds.sortby("max_mass"),
    "masked": lambda ds: ds.where(ds.max_mass > 1.5),
    "dropped": lambda ds: ds.where(ds.max_mass > 1.5, drop=True),
}
POOR_SELECTIONS = {
    "one draw": lambda ds: ds.sel(draw=ds.weight.idxmax()),
    "one draw of no weight": lambda ds: ds.sel(draw=ds.weight.idxmin()),
    "no weight": lambda ds: ds.where(ds.max_mass < 1, drop=True),
    "all masked": lambda ds: ds.where(ds.max_mass < 0),
    "no rows": lambda ds: ds.isel(draw=[]),
    "no masses": lambda ds: ds.isel(mass=[]),
    "no densities": lambda ds: ds.isel(density=[]),
    "no observations": lambda ds: ds.isel(observation=[]),
    "a mass without its label": lambda ds: ds.sel(mass=1.4, drop=True),
    "masked by mass": lambda ds: ds.where(ds.radius > 12),
    "one variable": lambda ds: ds[["radius"]],
    "a mean": lambda ds: ds.mean("draw", keep_attrs=True),
}


@pytest.mark.parametrize("selection", SELECTIONS)
def test_selection__that_keeps_the_weight_keeps_the_intervals(nicer_gw, selection):
    ds = nicer_gw.isel(draw=slice(8000))
    whole, found = study.summary(ds), study.summary(SELECTIONS[selection](ds))
    assert found["radius"]["1.4"] == pytest.approx(whole["radius"]["1.4"])
    assert found["pressure"]["2"] == pytest.approx(whole["pressure"]["2"])
    assert found["observations"].items() <= whole["observations"].items()


def test_selection__of_one_of_everything_is_drawn(nicer_gw):
    ds = nicer_gw.sel(mass=1.4, density=2, parameter="gamma_2", observation="GW170817")
    figures = study.figures(ds.where(ds.max_mass > 1.5).transpose(..., "draw"))
    assert len(figures["corner"].axes) == 3**2


@pytest.mark.parametrize("selection", POOR_SELECTIONS)
@pytest.mark.parametrize("use", [study.summary, study.figures, study.draws])
def test_selection__gives_a_result_or_a_refusal(nicer_gw, selection, use):
    try:
        found = use(POOR_SELECTIONS[selection](nicer_gw.isel(draw=slice(1000))))
    except study.StudyError as error:
        assert ". " in str(error)  # a cause, and then a cure
    else:
        assert len(found)
        if use is study.summary:
            json.dumps(found, allow_nan=False)


def test_interval__is_chosen_and_a_quantile_is_not_ignored(nicer_gw, nicer_gw_store, cli):
    expected = points(nicer_gw.max_mass, nicer_gw.weight, [0.16, 0.5, 0.84])
    found = json.loads(cli("summary", nicer_gw_store, "--interval", 0.68, "--json").out)
    assert found["max_mass"] == pytest.approx(expected, abs=1e-4)
    assert " 16% " in cli("summary", nicer_gw_store, "--interval", 0.68).out
    assert "interval" in cli("summary", nicer_gw_store, "--quantile", 0.68).err
    refused = cli("summary", nicer_gw_store, "--interval", 68)
    assert refused.status
    assert "interval" in refused.err


def test_text__says_what_was_assumed_and_what_ends_the_stars(nicer_gw_store, cli):
    lines = cli("summary", nicer_gw_store).out.splitlines()
    assert "assumed" in next(line for line in lines if "P at 1 ρ_sat" in line)
    assert "assumed" not in next(line for line in lines if "P at 2 ρ_sat" in line)
    assert any("causal end" in line for line in lines)
    assert any("--family agnostic" in line for line in lines)


def test_misfit__is_a_figure_of_the_whole_posterior(gaussians):
    found = study.summary(gaussians)["observations"]
    misses = np.abs(gaussians.moment_of_inertia.sel(mass=1.338) - 1.3) / 0.1
    assert list(found.values())[-1] == pytest.approx(points(misses, gaussians.weight)[1], abs=0.02)
    halves = [study.summary(gaussians.isel(draw=slice(i, None, 2)))["observations"] for i in (0, 1)]
    assert halves[0] == pytest.approx(halves[1], abs=0.07)


def test_misfit__shows_data_that_pull_against_each_other(infer):
    """Two radii that are 5 σ apart meet halfway."""
    pair = [{"mass": [1.4, 0.02], "radius": [radius, 0.2]} for radius in (11.6, 12.6)]
    found = study.summary(infer(observations=[*pair, STARS[0]], **SMOOTH))["observations"]
    assert list(found.values())[:2] == pytest.approx([2.5, 2.5], abs=0.3)


@pytest.mark.parametrize("mass_cut", [0, 2])
def test_no_observations__give_what_stands_before_the_data(infer, mass_cut):
    alone = study.summary(infer(observations=[], mass_cut=mass_cut, **SMOOTH))
    before = study.summary(infer(observations=STARS, **SMOOTH))["before_data"]
    assert alone["before_data"] == before
    if mass_cut:  # which stands for data
        assert alone["max_mass"][0] >= 2 > before["max_mass"][0]
        assert alone["log_evidence"] < 0
    else:
        assert {name: alone[name] for name in before} == before
        assert alone["log_evidence"] == pytest.approx(0, abs=1e-9)


def test_before_data__is_the_uniform_prior(nicer_gw):
    for found in study.summary(nicer_gw)["before_data"]["parameters"].values():
        assert found == pytest.approx([0.3, 3, 5.7], abs=0.06)


def test_bayes_factor__is_given_for_the_same_data_alone(nicer_gw, chiral, agnostic):
    first, same, other = study.summary([nicer_gw, chiral, agnostic])
    evidences = [np.log(np.exp(ds.log_weight.values).mean()) for ds in (nicer_gw, chiral)]
    assert first["log_bayes_factor"] == 0
    assert same["log_bayes_factor"] == pytest.approx(evidences[1] - evidences[0], abs=1e-3)
    assert other["log_bayes_factor"] is None
    assert "pQCD" in other["no_bayes_factor"]


def test_bayes_factor__knows_data_by_their_numbers(infer, cli, tmp_path):
    renamed = [one | {"name": f"star {i}"} for i, one in enumerate(STARS[::-1])]
    cases = {
        "first": {"observations": STARS},
        "renamed": {"observations": renamed},
        "fewer": {"observations": STARS[1:]},
        "doubled": {"observations": [*STARS, STARS[0]]},
        "moved": {"observations": [*STARS[:2], STARS[2] | {"correlation": 0.1}]},
        "cut": {"observations": STARS, "mass_cut": 2},
    }
    for name, keys in cases.items():
        infer(out=tmp_path / name, population="smooth", sample=300, **keys)
    factors = [one["log_bayes_factor"] for one in json.loads(cli("summary", *cases, "--json").out)]
    assert factors == pytest.approx([0, 0, None, None, None, None], abs=1e-5)
    assert cli("summary", *cases).out.count("No Bayes factor") == 4
