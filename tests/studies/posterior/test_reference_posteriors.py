"""Posteriors against the independent solver."""

import numpy as np
import pytest
from scipy.stats import norm
from support.posteriors import (
    NICER_GW,
    STARS,
    assert_reference,
    merger_masses,
    points,
    reweighed,
    tilde,
)

import study


@pytest.mark.parametrize(
    ("case", "store", "observations", "room"),
    [
        ("gaussians", "gaussians", [0, 1, 2], 1),
        ("nicer", "nicer_gw", [0, 1, 2], 2),
        ("agnostic", "agnostic", [0, 1, 2, 3], 2),
        ("agnostic-pqcd", "agnostic", [0, 1, 2, 3, 4], 2),
        ("agnostic-pqcd-1.6", "agnostic", [0, 1, 2, 3, 5], 2),
        ("agnostic-bound", "agnostic", [0, 1, 2, 3, 6], 2),
    ],
)
def test_some_observations__give_their_reference(request, case, store, observations, room):
    ds = request.getfixturevalue(store)
    assert_reference(case, ds, reweighed(ds, observations), room)


@pytest.mark.parametrize(
    ("case", "store", "room"),
    [
        ("gaussians-inertia", "gaussians", 1),
        ("nicer-gw", "nicer_gw", 2),
        ("agnostic-chiral", "chiral", 2),
    ],
)
def test_weights__give_their_reference(request, case, store, room):
    ds = request.getfixturevalue(store)
    assert_reference(case, ds, ds.weight, room)
    found = study.summary(ds)["radius"]["1.4"]
    assert found == pytest.approx(points(ds.radius.sel(mass=1.4), ds.weight), abs=1e-4)


def test_reject__gives_its_reference(infer):
    ds = infer(observations=STARS, causality="reject", effective_samples=1500)
    assert_reference("gaussians-reject", ds, ds.weight)
    assert study.summary(ds)["max_mass_at_causal_end"] == 0


def test_ligo_virgo_2018__agrees_with_the_independent_solver(infer):
    found = study.summary(infer("ligo-virgo-2018", effective_samples=1000))
    assert found["radius"]["1.4"] == pytest.approx([10.64, 11.93, 13.34], abs=0.1)
    assert found["tidal_deformability"]["1.4"] == pytest.approx([169, 354, 723], rel=0.08)


def test_rutherford_2024__agrees_with_the_independent_solver(infer):
    ds = infer("rutherford-2024", effective_samples=1000)
    radius = study.summary(ds, interval=0.95)["radius"]["1.4"]
    assert radius == pytest.approx([11.43, 12.17, 12.79], abs=0.1)

    held = ds.isel(draw=ds.weight.values > 1e-6 * ds.weight.values.max())
    uniform = study.Inference("rutherford-2024", mass_prior="uniform")
    weights = np.exp(uniform.log_likelihood(held.parameters.sel(parameter=uniform.names).values))
    radius, max_mass = (
        points(values, weights, [0.025, 0.5, 0.975])
        for values in (held.radius.sel(mass=1.4), held.max_mass)
    )
    assert radius == pytest.approx([11.39, 12.13, 12.77], abs=0.1)
    assert max_mass == pytest.approx([1.96, 2.13, 2.29], abs=0.04)


def test_loud_merger__is_not_blurred(infer, tmp_path):
    """Only Λ̃ = 400 ± 15 is known, so the samples lie on a thin sheet."""
    generator = np.random.default_rng(0)
    q, (first, second) = generator.uniform(0.7, 1, 30_000), generator.uniform(0, 1500, (2, 30_000))
    sheet = generator.normal(400, 15, len(q))
    second = (sheet - tilde(q, first, 0)) / tilde(q, 0, 1)
    heavier, lighter = merger_masses(q)
    columns = {
        "mass_1_source": heavier,
        "mass_2_source": lighter,
        "lambda_1": first,
        "lambda_2": second,
    }
    np.savez(tmp_path / "loud.npz", **{name: v[second > 0] for name, v in columns.items()})
    observations = [{"samples": str(tmp_path / "loud.npz")}, STARS[0]]
    ds = infer(observations=observations, effective_samples=300)
    found = study.summary(ds)["tidal_deformability"]["1.4"]
    assert found[::2] == pytest.approx([317, 372], rel=0.025)

    near = ds.isel(draw=(abs(ds.tidal_deformability.sel(mass=1.4) - 350) < 150).values)
    q = np.linspace(0.705, 0.995, 30)
    first, second = (
        study.solve_many(
            near.parameters.values, family="polytrope", masses=np.sort(mass), causality="end"
        ).tidal_deformability.values
        for mass in merger_masses(q)
    )
    merger = np.nan_to_num(norm.pdf(tilde(q, first[:, ::-1], second), 400, 15)).mean(axis=1)
    max_mass = near.max_mass.values
    weights = merger * norm.cdf(max_mass, 2.08, 0.07) / (max_mass - 1) ** 3
    assert found == pytest.approx(points(near.tidal_deformability.sel(mass=1.4), weights), rel=0.01)


def test_agnostic__has_the_reference_prior(agnostic):
    heavy = (agnostic.max_mass.values >= 1.9).astype(float)
    assert heavy.mean() == pytest.approx(0.661, abs=0.01)
    assert points(agnostic.max_mass, heavy) == pytest.approx([1.958, 2.47, 3.51], abs=0.02)
    radius = points(agnostic.radius.sel(mass=1.4), heavy)
    assert radius == pytest.approx([10.83, 13.76, 16.6], abs=0.08)
    chances = study.summary(agnostic)["before_data"]["chances"]
    assert chances["phase_transition"] == pytest.approx(0.20, abs=0.015)
    assert chances["above_conformal"] == pytest.approx(0.92, abs=0.02)


def test_chances__follow_from_the_steps_inside_the_heaviest_star(agnostic):
    lower_edges = 0.5 * 2 ** (np.arange(35) / 7)
    centres = agnostic.central_density.values[:, None]
    steps, found = agnostic.parameters.values, study.summary(agnostic)
    for name, has in (("phase_transition", steps == 0), ("above_conformal", steps > 1 / 3)):
        # A step that starts right at the centre may count, or not.
        surely, perhaps = ((has & (lower_edges < f * centres)).any(axis=1) for f in (0.999, 1.001))
        flagged = agnostic[name].values
        assert (surely & ~flagged).mean() + (flagged & ~perhaps).mean() < 0.001
        assert found["before_data"]["chances"][name] == pytest.approx(flagged.mean())
        assert found["chances"][name] == pytest.approx(np.average(flagged, weights=agnostic.weight))
    # The middle of step 18 is at 2.83 ρ_sat, and 3 ρ_sat lies in step 19.
    expected = points(steps[:, 18], agnostic.weight)
    assert found["sound_speed_squared"]["3"] == pytest.approx(expected, abs=1e-3)


def test_twin_stars__are_two_branches_that_share_a_mass(agnostic):
    for flagged in (True, False):
        rows = agnostic.draw[(agnostic.twin_stars == flagged) & agnostic.phase_transition]
        for draw in rows[:6]:
            stars = study.sequence(study.eos_of(agnostic, draw)).to_dataframe().query("stable")
            low, high = stars.groupby("branch").mass.agg(["min", "max"]).values.T.clip(1)
            shared = np.minimum.outer(high, high) - np.maximum.outer(low, low)
            widest = np.triu(shared, 1).max()
            assert widest > 5e-4 if flagged else widest < 2e-3


def test_inference__agrees_with_the_stored_weights_of_agnostic(chiral):
    """A posterior from its own uniform numbers has the store's evidence and radius."""
    inference = study.Inference("nicer-gw", family="agnostic", low_density="chiral")
    values = inference.prior_transform(
        np.random.default_rng(1).random((10_000, len(inference.names)))
    )
    weights, found = np.exp(inference.log_likelihood(values)), study.summary(chiral)
    assert np.log(weights.mean()) == pytest.approx(found["log_evidence"], abs=0.1)
    kept = weights > 1e-4 * weights.max()
    stars = study.solve_many(
        inference.parameters(values[kept]), family="agnostic", low_density="chiral", masses=[1.4]
    )
    radius = points(stars.radius[:, 0], weights[kept])
    assert radius == pytest.approx(found["radius"]["1.4"], abs=0.1)


@pytest.mark.parametrize(
    "prior",
    [{"family": "metamodel"}, {"family": "sound_speed", "low_density": "metamodel"}],
    ids=str,
)
def test_metamodel__ties_the_radius_to_the_symmetry_slope(infer, prior):
    ds = infer(observations=NICER_GW, effective_samples=100, **prior)
    found = study.summary(ds)
    before = found["before_data"]["parameters"]["l_sym"]
    assert before[2] == pytest.approx(191, abs=2)  # uniform up to 200 MeV
    assert found["parameters"]["l_sym"][2] < before[2] - 40  # the data rule out large stars
    assert 11.5 < found["radius"]["1.4"][1] < 12.8
    best = ds.weight.idxmax()
    solved = study.solve(study.eos_of(ds, best))
    assert solved["max_mass"] == pytest.approx(ds.max_mass.sel(draw=best).item(), abs=0.002)
