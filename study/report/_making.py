"""Running the report's studies, and writing its figures, pages and numbers."""

import hashlib
import json
import os
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextvars import Context
from itertools import count
from pathlib import Path
from typing import Any

import xarray as xr

from study._errors import StudyError
from study._output import folder, writing
from study._progress import say
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline._work import Work
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import Session, session
from study.pipeline.store._location import Location
from study.plots._style import save_all
from study.report import _coverage, _figures, _html, _parts, _studies, _tables
from study.report._studies import Results
from study.studies import _kinds

_AT_ONCE = 4  # studies, so that the workers have tasks while a store is made or reduced
Finished = tuple[xr.Dataset, Any]  # a store and its summary


def place(stores: Path, name: str, work: Work) -> Location:
    """Return where a study is stored: under its name, unless something else is there."""
    location = Location(stores / f"{name}.zarr")
    try:
        _run.check(work, location, overwrite=False)
    except StudyError:
        what = json.dumps([work.format_version, work.identity], sort_keys=True)
        other = f"{name}-{hashlib.sha256(what.encode()).hexdigest()[:8]}.zarr"
        say(f"{location} cannot be resumed, and is left as it is. This study goes to {other}.")
        location = Location(stores / other)
        _run.check(work, location, overwrite=False)
    return location


def _finish(cluster: Session, work: Work, location: Location) -> Finished:
    _run.execute(cluster, work, location, show_bar=False)
    ds = opened(location)
    kind = _kinds.of(ds)
    return ds, kind.summarise(kind.at_hand(ds), None, None)


def _gather(running: dict[str, Future[Finished]], sample: int | None) -> Results:
    for future in as_completed(running.values()):
        future.result()  # stop at the first error
    stores = {name: future.result()[0] for name, future in running.items()}
    return Results(stores, {name: future.result()[1] for name, future in running.items()}, sample)


def _write(path: Path, text: str) -> None:
    with writing(path) as draft:
        draft.write_text(text, "utf-8")


def make(out: str | os.PathLike[str], sample: int | None, where: Where) -> Path:
    """Fill a folder, and return the path of the report in it."""
    works, target, numbers = _studies.works(sample), folder(out), count(1)
    locations = {name: place(target / "stores", name, work) for name, work in works.items()}

    def finish(name: str) -> Finished:
        found = _finish(cluster, works[name], locations[name])
        say(f"Finished study {next(numbers)} of {len(works)}: {name}")
        return found

    with session(where) as cluster:
        say(f"Running {len(works)} studies.")
        figures, pool = folder(target / "figures"), ThreadPoolExecutor(_AT_ONCE)
        try:
            running = {name: pool.submit(finish, name) for name in works}
            early = _gather({name: running[name] for name in _studies.OF_THE_PAPER}, sample)
            # In an empty context Dask computes here, and does not queue behind the other studies.
            save_all(Context().run(_figures.of_the_paper, early), figures)
            results = _gather(running, sample)
            results.traces = early.traces
        finally:
            pool.shutdown(wait=False, cancel_futures=True)  # its threads end with the session

    say("Writing the report.")
    save_all(_figures.past_the_paper(results), figures)
    quoted = {
        "sample": sample,
        "ranking": _tables.ranking(results),
        "recommended": {
            arena: results.summaries[f"recommended-{arena}"] for arena in _studies.ARENAS
        },
        "paper": {name: results.summaries[name] for name in _studies.OF_THE_PAPER},
        "injection": _parts.numbers(results),
    }
    for name, found in {"results": quoted, "coverage": _coverage.numbers(results)}.items():
        _write(target / f"{name}.json", json.dumps(found, indent=1, ensure_ascii=False))
    for name, page in _html.render(results, figures).items():
        _write(target / name, page)
    return target / "report.html"
