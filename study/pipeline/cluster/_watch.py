"""What happens on a cluster that was started elsewhere: who joins, who dies, and what they log."""

from contextlib import suppress

from distributed import Client

from study._progress import say, without_credentials
from study._version import __version__
from study.pipeline.cluster import _preflight

INSTALL = f"Install eos-study {__version__}, with this version of Python, on every worker."


class Watch:
    """Checks each worker of a scheduler once, and passes on the logs if `verbose`."""

    def __init__(self, client: Client, verbose: bool) -> None:
        self._client, self._verbose = client, verbose
        self._sound: set[str] = set()
        self._logged: set[str] = set()
        self._since = max((moment for moment, _ in client.get_events("all")), default=0.0)
        self._joined: set[str] = set()
        self.has_unfit_workers = False

    def look(self, present: set[str]) -> None:
        """Refuse a worker that might give other numbers, and tell of one that can give none."""
        self.relay_logs()
        if new := sorted(present - self._sound):
            is_first = not self._sound
            for worker, version in _preflight.versions(self._client, new).items():
                if version is None and not is_first:
                    self._tell(f"The worker at {worker} joined late and does not have eos-study.")
                else:
                    _preflight.require_version(f"the worker at {worker}", version)
                    self._sound.add(worker)
        self.tell_of_deaths()

    def tell_of_deaths(self) -> None:
        """Tell of a worker that died of its first task, which it could not unpickle."""
        for moment, event in self._client.get_events("all"):
            if moment <= self._since or not isinstance(event, dict):
                continue
            self._since, worker = moment, event.get("worker", "")
            if event.get("action") == "add-worker":
                self._joined.add(worker)
            elif event.get("action") == "remove-worker" and worker in self._joined - self._sound:
                self._joined.remove(worker)
                if event.get("processing-tasks") and not event.get("expected"):
                    self._tell(
                        f"The worker at {worker} joined and died at once, most likely because it "
                        "does not have eos-study."
                    )

    def _tell(self, text: str) -> None:
        if not self.has_unfit_workers:  # once, since its nanny may start it again and again
            say(f"{text} The run goes on without it. {INSTALL}")
        self.has_unfit_workers = True

    def relay_logs(self) -> None:
        """Print what the scheduler and the workers have logged since the last call."""
        if not self._verbose:
            return
        logs = [self._client.get_scheduler_logs()]
        with suppress(OSError):  # a worker has just left
            logs += self._client.get_worker_logs().values()
        # Each log has its newest line first, and each line has its time.
        lines = [line for log in logs for _, line in reversed(log)]
        for line in lines:
            if line not in self._logged:
                say(without_credentials(line))
        self._logged.update(lines)
