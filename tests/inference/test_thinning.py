"""Sharp data: draws that are thinned give what all of them give."""

import numpy as np
import pytest

import study
from study.inference import _sampler

STARS = [{"mass": [mass, 0.05], "radius": [11.7, 0.25]} for mass in (1.2, 1.5, 1.8, 2.0)]


def test_thinned_draws__give_the_posterior_and_the_evidence_of_all(threads, tmp_path, monkeypatch):
    def infer(name, **more):
        given = {"observations": STARS, "segments": 3, "causality": "reject", "method": "prior"}
        return study.infer(
            None, tmp_path / name, scheduler=threads.scheduler.address, **given | more
        )

    monkeypatch.setattr(_sampler, "_THINNING", {0: 1, 8: 8})
    thinned = study.summary(infer("thinned.zarr", effective_samples=700))
    assert thinned["prior_draws"] > 2 * thinned["draws"]

    inference = study.Inference(observations=STARS, segments=3, causality="reject")
    rows = inference.prior_transform(np.random.default_rng(1).random((100_000, 3)))
    weights = np.exp(inference.log_likelihood(rows))
    error = np.hypot(thinned["log_evidence_error"], weights.std() / weights.mean() / 100_000**0.5)
    assert thinned["log_evidence"] == pytest.approx(np.log(weights.mean()), abs=4 * error)
    wanted = np.quantile(rows[:, 1], [0.05, 0.5, 0.95], method="inverted_cdf", weights=weights)
    assert thinned["parameters"]["gamma_2"] == pytest.approx(wanted, abs=0.15 * np.ptp(wanted))
    assert thinned["before_data"]["parameters"]["gamma_1"][0] < 1
