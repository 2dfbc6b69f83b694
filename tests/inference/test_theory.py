"""Constraints from theory, and the likelihood as functions under the prior `agnostic`."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import study
from study.eos._segments import State
from study.eos._units import MEV_PER_FM3, PER_FM3
from study.inference import _theory

PLAIN = [3, 3, 3, 2.5, 2.5]


def log_likelihood(observation, rows=PLAIN):
    return study.Inference(observations=[observation]).log_likelihood(rows)


def test_pqcd__has_the_published_limit():
    pressure, density = _theory.pqcd_limit(np.array([0.5, 1, 2]))
    assert pressure == pytest.approx([2.335, 3.823, 4.284], abs=1e-3)
    assert density == pytest.approx([6.146, 6.473, 6.871], abs=1e-3)


def test_pqcd__allows_the_reference_share_of_scales():
    energy, pressure = 1e3 * MEV_PER_FM3 * np.array([[1.1, 1.0, 1.0], [1.0, 0.6, 0.3]])
    state = State(np.full(3, 0.8 * PER_FM3), pressure, energy)
    assert _theory.pqcd_share(state) == pytest.approx([0, 0.88, 1], abs=0.006)


@pytest.mark.parametrize("limit", [[2.16, 0.17], [1.5, 0.05], [1.8, 0.3, 0.1], [2.1, 0.3, 0.1]])
def test_max_mass_below__is_the_chance_of_a_higher_limit(limit):
    max_mass = study.solve_many([PLAIN], family="polytrope", causality="end").max_mass.item()
    mode, below, above = limit[0], limit[1], limit[-1]

    def density(mass):
        return 2 * norm.pdf((mass - mode) / (below if mass < mode else above)) / (below + above)

    expected = np.log(quad(density, max_mass, 4, epsabs=0)[0])
    assert log_likelihood({"max_mass_below": limit}) == pytest.approx(expected, rel=0.01)


def test_pressure__is_a_gaussian_where_there_is_matter():
    table = study.Eos.from_parameters("polytrope", PLAIN).table()
    logs = np.log(table["rest_mass_density"]), np.log(table["pressure"])
    expected = norm.logpdf(np.exp(np.interp(np.log(2 * 2.7e14), *logs)), 4e34, 1.5e34)
    assert log_likelihood({"density": 2, "pressure": [4e34, 1.5e34]}) == pytest.approx(expected)
    for past_the_end in ({"density": 8, "pressure": [1e37, 1e38]}, {"name": "pQCD", "density": 8}):
        assert log_likelihood(past_the_end, [5] * 5) == -np.inf


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"pressure": [4e34, 1e34]}, "density"),
        ({"density": 2}, "pressure"),
        ({"density": 2, "pressure": [25, 5]}, "dyn/cm²"),
        ({"name": "pQCD", "density": 4e14}, "ρ_sat"),
        ({"name": "pQDC"}, "pQCD"),
        ({"max_mass_below": 2.16}, "standard deviation"),
        ({"mass": [1.4, 0.1], "radius": 12}, "standard deviation"),
        ({"mass": []}, "mass"),
        ({"mass": [1.4, 0.1], "radius": [12, -0.9, 1.3]}, "error of radius"),
        ({"mass": [1.4, 0.1, 0.1, 0.1]}, "errors below and above"),
    ],
    ids=str,
)
def test_entry__that_is_unclear_is_refused(entry, words):
    with pytest.raises(study.StudyError, match=f"observation 1: .*{words}"):
        study.Inference(observations=[entry])


def test_agnostic__is_sampled_in_uniform_numbers():
    inference = study.Inference(family="agnostic", observations=[], mass_cut=1.9)
    assert 40 <= len(set(inference.names)) == len(inference.names) <= 46
    unit = np.random.default_rng(0).random((4000, len(inference.names)))
    values = inference.prior_transform(unit)
    steps = inference.parameters(values)
    assert steps.shape == (4000, 35)
    np.testing.assert_allclose(inference.parameters(values[0]), steps[0])
    heavy = study.solve_many(steps, family="agnostic", masses=[1.4]).max_mass.values >= 1.9
    assert heavy.mean() == pytest.approx(0.661, abs=0.025)
    assert (np.isfinite(inference.log_likelihood(values)) != heavy).sum() <= 2


@pytest.mark.parametrize("name", ["cs2_3", "spread"])
def test_agnostic__takes_no_range_for_a_step(name):
    with pytest.raises(study.StudyError, match=r"\[prior\] does not apply"):
        study.Inference(family="agnostic", prior={name: [0, 0.5]})
