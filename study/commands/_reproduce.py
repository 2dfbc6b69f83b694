"""Every study of the paper, and those that go past it, run into one folder."""

import os
from dataclasses import replace
from pathlib import Path

from study import _checks
from study._output import folder, writing
from study._progress import say
from study._types import Address
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline._work import Work
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import session
from study.pipeline.store._location import Location
from study.plots._style import save_all
from study.report import _figures, _html
from study.report._studies import Results, injections, studies
from study.studies import _kinds
from study.studies._population import MOST_ROWS
from study.studies.residuals import _plan, _work


def _works(sample: int | None) -> dict[str, Work]:
    """Return every study's work, with at most `sample` EoS."""
    found = {}
    for name, study in studies().items():
        plan = _plan.make(study)
        if sample and sample < plan.population.rows:
            plan = _plan.make(replace(study, sample=sample))
        found[name] = _work.work(plan)
    for name, settings in injections().items():
        truths = (
            min(settings.sample or sample, sample // 4) if sample else settings.sample
        )  # each costs an inference
        found[name] = _kinds.named(settings.command).work(
            replace(settings, sample=truths), None, None
        )
    return found


def reproduce(
    out: str | os.PathLike[str],
    *,
    sample: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
) -> Path:
    """Write `stores/`, `figures/` and `report.html` to a folder, and return the report's path.

    Stores that are finished are used as they are.

    Parameters
    ----------
    out : str or path
        A folder, which all workers must see.
    sample : int, optional
        Draw at most so many EoS from each population, and a quarter as many truths, for a preview.
    workers, scheduler, kubernetes, verbose
        As for `run`.
    """
    if sample is not None:
        _checks.whole("sample", sample, 100, MOST_ROWS)
    works = _works(sample)
    target = folder(out)
    locations = {name: Location(target / "stores" / f"{name}.zarr") for name in works}
    for name, work in works.items():
        _run.check(work, locations[name], overwrite=False)
    with session(Where(workers, scheduler, kubernetes, verbose)) as cluster:
        for number, (name, work) in enumerate(works.items(), 1):
            say(f"Study {number} of {len(works)}: {name}")
            _run.execute(cluster, work, locations[name])
        say("Drawing the figures and writing the report.")
        results = Results({name: opened(location) for name, location in locations.items()}, sample)
        figures = folder(target / "figures")
        save_all(_figures.draw(results), figures)
        page = _html.render(results, figures)
    with writing(report := target / "report.html") as draft:
        draft.write_text(page, "utf-8")
    return report
