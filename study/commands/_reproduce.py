"""Every study of the paper, and those that go past it, run into one folder."""

import os
from pathlib import Path

from study import _checks
from study._types import Address
from study.pipeline.cluster._connect import Where
from study.report import _making
from study.studies._population import MOST_ROWS


def reproduce(
    out: str | os.PathLike[str],
    *,
    sample: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
) -> Path:
    """Run every study of the report into a folder, and return the path of `report.html`.

    The folder also gets `coverage.html`, the numbers as `results.json` and `coverage.json`,
    `figures/` and `stores/`. Stores that are finished are used as they are. One that cannot be
    resumed is left alone, and the study is run under another name.

    Parameters
    ----------
    out : str or path
        A folder, which all workers must see.
    sample : int, optional
        Draw at most so many EoS from each population, for a preview. It also has fewer
        truths, fewer draws from each prior, and fewer numbers of parameters.
    workers, scheduler, kubernetes, verbose
        As for `run`.
    """
    if sample is not None:
        _checks.whole("sample", sample, 100, MOST_ROWS)
    return _making.make(out, sample, Where(workers, scheduler, kubernetes, verbose))
