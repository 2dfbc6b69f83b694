"""Has each part of a cluster this Python, this package, and the same storage?

Bytecode from another version of Python can crash the process that gets it. So until the versions
are known, only Dask's own requests are sent, and then only a function of the standard library.
"""

import sys
import uuid
from pkgutil import resolve_name

from distributed import Client

from study._errors import StudyError
from study._version import __version__
from study.pipeline.store._location import Location

_VERSION = "study._version:__version__"


def _require_python(where: str, found: str) -> None:
    ours = "{}.{}".format(*sys.version_info)
    theirs = ".".join(found.split(".")[:2])
    if theirs != ours:
        raise StudyError(
            f"{where} has Python {theirs}, and this is Python {ours}. Dask needs the same "
            f"everywhere: run this with Python {theirs}, or the cluster with {ours}."
        )


def require_version(where: str, found: str | None, wanted: str = __version__) -> None:
    if found != wanted:
        has = f"has eos-study {found}" if found else "does not have eos-study"
        raise StudyError(
            f"{where} {has}, and this is {wanted}. Install the same version everywhere."
        )


def check_scheduler(client: Client) -> None:
    host = client.sync(client.scheduler.versions)["host"]
    _require_python("the scheduler", host["python"])
    try:  # The scheduler unpickles the graph, so it needs the package too.
        found = client.run_on_scheduler(resolve_name, _VERSION)
    except (ImportError, AttributeError):
        found = None
    require_version("the scheduler", found)


def versions(client: Client, workers: list[str]) -> dict[str, str | None]:
    """Return each worker's version of eos-study, having refused another Python.

    A worker that has left in the meantime is passed over.
    """
    asked = {"msg": {"op": "versions"}, "workers": workers, "on_error": "ignore"}
    answers = client.sync(client.scheduler.broadcast, **asked)
    for worker, answer in answers.items():
        _require_python(f"the worker at {worker}", answer["host"]["python"])
    found = client.run(resolve_name, _VERSION, workers=list(answers), on_error="return")
    return {
        worker: version if isinstance(version, str) else None
        for worker, version in found.items()
        if not isinstance(version, OSError)
    }


def _look(location: Location, name: str) -> str:
    """Return what keeps a worker from reading the probe, or ""."""
    try:
        with location.errors("read"):
            return "" if location.read(name) else f"it finds other storage at {location}."
    except StudyError as error:
        return str(error)


def check_storage(client: Client, location: Location, workers: list[str]) -> None:
    name = f".probe-{uuid.uuid4().hex}"
    with location.errors("write"):
        location.write(name, b"probe")
        try:
            faults = client.run(_look, location, name, workers=workers, on_error="ignore")
        finally:
            location.remove(name)
    for worker, fault in faults.items():
        if fault:
            raise StudyError(
                f"the worker at {worker} does not see the store: {fault} Put --out on a file "
                "system that all workers share under one path, or in object storage."
            )
