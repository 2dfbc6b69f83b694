"""Before any work: has every worker this package, and the same storage?"""

import uuid
from collections.abc import Callable

from distributed import Client

from study._errors import StudyError
from study._progress import say
from study._version import __version__
from study.pipeline.store._location import Location


def _version_finder() -> Callable[[], str | None]:
    # Nested, so that it is sent by value and runs where this package is missing.
    def installed() -> str | None:
        import importlib

        try:
            return importlib.import_module("study._version").__version__
        except ImportError:
            return None

    return installed


def require_version(where: str, found: str | None, wanted: str = __version__) -> None:
    if found != wanted:
        has = f"has eos-study {found}" if found else "does not have eos-study"
        raise StudyError(
            f"{where} {has}, and this is {wanted}. Install the same version everywhere."
        )


def check_versions(client: Client) -> None:
    # The scheduler unpickles the graph, so it needs the package too.
    require_version("the scheduler", client.run_on_scheduler(_version_finder()))
    if not client.nthreads():
        say("Waiting for a worker to join the scheduler.")
        client.wait_for_workers(1)
    for worker, found in client.run(_version_finder(), on_error="ignore").items():
        require_version(f"the worker at {worker}", found)


def _look(location: Location, name: str) -> str:
    """Return what keeps a worker from reading the probe, or ""."""
    try:
        with location.errors("read"):
            return "" if location.read(name) else f"it finds other storage at {location}."
    except StudyError as error:
        return str(error)


def check_storage(client: Client, location: Location) -> None:
    name = f".probe-{uuid.uuid4().hex}"
    with location.errors("write"):
        location.write(name, b"probe")
        try:
            faults = client.run(_look, location, name, on_error="ignore")
        finally:
            location.remove(name)
    for worker, fault in faults.items():
        if fault:
            raise StudyError(
                f"the worker at {worker} does not see the store: {fault} Put --out on a file "
                "system that all workers share under one path, or in object storage."
            )
