"""Placing the fiducial densities."""

import os
from collections.abc import Sequence

from study import _checks
from study._types import Address
from study.eos._own_family import FamilyLike
from study.pipeline.cluster._connect import Where
from study.studies.residuals import _optimizer
from study.studies.residuals._kind import StudyLike
from study.studies.residuals._optimizer import Optimized, Search


def optimize(
    *studies: StudyLike,
    segments: int | None = None,
    family: FamilyLike | None = None,
    no_worse_on: Sequence[StudyLike] = (),
    seed: int = 0,
    sample: int = 8192,
    generations: int = 30,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
) -> Optimized:
    """Place the fiducial densities to minimise the worst ratio of a 95% error to its goal.

    A mass that only the parametrized EoS falls short of is a miss, with no bound to its error.
    The first density stays, and the last may only fall. The result is what
    `eos-study optimize --json` prints: `densities` in ρ_sat, and under `populations` the errors
    before and after, with 95% intervals, also on populations that it was not trained on.

    Parameters
    ----------
    *studies : str, path or Study
        The populations to train on; by default the mocks. The first also gives the family, the
        masses, the goals and the densities to start from.
    segments : int, optional
        By default the study's own number if it has just one, and else 5.
    family : str or Family, optional
    no_worse_on : sequence of str, path or Study
        More populations to train on, whose limits are their errors at the starting densities.
    seed : int
    sample : int
        EoS drawn from each population for training. Eight times as many are reported on.
    generations : int
    out : str or path, optional
        Where to write a study file with the densities found.
    workers, scheduler, kubernetes, verbose
        As for `run`.
    """
    search = Search(
        _checks.whole("seed", seed, 0, 2**32 - 1),
        _checks.whole("sample", sample, 1, 2**17),
        _checks.whole("generations", generations, 1, 10_000),
    )
    return _optimizer.optimize(
        studies or ["mocks"],
        _checks.listed("no_worse_on", no_worse_on) if no_worse_on else (),
        {"segments": segments, "family": family},
        search,
        out,
        Where(workers, scheduler, kubernetes, verbose),
    )
