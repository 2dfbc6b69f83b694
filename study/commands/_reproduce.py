"""Every study of the paper, and those that go past it, run into one folder."""

import os
from dataclasses import replace
from pathlib import Path

from study import _checks
from study._output import folder, writing
from study._progress import say
from study._types import Address
from study.commands import _plot
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline.store._location import Location
from study.report import _figures, _html
from study.report._studies import Results, studies
from study.studies import _plan
from study.studies._study import Study


def _at_most(study: Study, sample: int | None) -> _plan.Plan:
    plan = _plan.make(study)
    return _plan.make(replace(study, sample=sample)) if sample and sample < plan.rows else plan


def reproduce(
    out: str | os.PathLike[str],
    *,
    sample: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
) -> Path:
    """Write `stores/`, `figures/` and `report.html` to a folder, and return the report's path.

    Stores that are finished are used as they are.

    Parameters
    ----------
    out : str or path
        A folder, which all workers must see.
    sample : int, optional
        Draw at most so many EoS from each population, for a preview.
    workers, scheduler, kubernetes
        As for `run`.
    """
    if sample is not None:
        _checks.whole("sample", sample, 100, _plan.MOST_ROWS)
    plans = {name: _at_most(study, sample) for name, study in studies().items()}
    target = folder(out)
    locations = {name: Location(target / "stores" / f"{name}.zarr") for name in plans}
    for name, plan in plans.items():
        _run.check(plan, locations[name], overwrite=False)
    with _run.cluster(workers, scheduler, kubernetes) as client:
        for number, (name, plan) in enumerate(plans.items(), 1):
            say(f"Study {number} of {len(plans)}: {name}")
            _run.execute(client, plan, locations[name])
        say("Drawing the figures and writing the report.")
        results = Results({name: opened(location) for name, location in locations.items()}, sample)
        figures = folder(target / "figures")
        _plot.save_all(_figures.draw(results), figures)
        page = _html.render(results, figures)
    with writing(report := target / "report.html"):
        report.write_text(page, "utf-8")
    return report
