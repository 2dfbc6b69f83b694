"""nautilus against pocoMC on sharp data, and one likelihood here against one in jester.

python benchmarks/samplers.py
"""

import time
import tomllib

import numpy as np
import pocomc
from commands import SHARP
from scipy.stats import uniform

import study
from study.inference import _sampler
from study.statistics import _weighted
from study.studies.posterior import _plan
from study.studies.posterior._settings import PosteriorSettings

TABLE = tomllib.loads(SHARP)


def with_nautilus() -> tuple[float, float]:
    plan = _plan.make(PosteriorSettings.of(TABLE))

    def log_likelihood(rows):
        return plan.likelihood.log_total(plan.prior, rows)[0]

    nothing_kept = _sampler.Checkpoint(None, lambda _: None)
    points = _sampler.sample(
        plan.prior, counted(log_likelihood), 2000, 0, lambda *_: None, nothing_kept
    )
    logs = points.log_count + log_likelihood(points.values)
    return _weighted.effective_size(_weighted.from_logs(logs)), np.logaddexp.reduce(logs)


def with_pocomc() -> tuple[float, float]:
    sampler = pocomc.Sampler(
        pocomc.Prior([uniform(0, 6)] * 5),
        counted(study.Inference(TABLE).log_likelihood),
        vectorize=True,
        random_state=0,
    )
    sampler.run(n_total=2000, progress=False)
    return _weighted.effective_size(sampler.posterior()[1]), sampler.evidence()[0]


calls = []


def counted(function):
    def call(rows):
        calls.append(len(rows))
        return function(rows)

    return call


def one_likelihood() -> None:
    """Time our whole likelihood of `nicer-gw`, and the part of jester's that solves the stars."""
    import solvers

    rows = solvers.draw(4096)
    ours = study.Inference("nicer-gw", family="read").log_likelihood
    for name, size, call in (
        ("eos-study", 4096, ours),
        ("jester, stars alone", 32, lambda some: solvers.jester_curves(some, 30, 200)),
    ):
        call(rows[:size])
        start = time.perf_counter()
        call(rows[:size])
        print(f"{name}: {(time.perf_counter() - start) / size * 1e3:.3g} ms to a likelihood")


if __name__ == "__main__":
    one_likelihood()
    for sample in (with_nautilus, with_pocomc):
        calls.clear()
        start = time.perf_counter()
        effective, evidence = sample()
        print(
            f"{sample.__name__}: {time.perf_counter() - start:.0f} s, {sum(calls):,} calls, "
            f"{effective:,.0f} effective samples, ln evidence {evidence:.2f}"
        )
