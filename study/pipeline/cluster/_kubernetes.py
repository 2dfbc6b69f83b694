"""A Dask cluster on Kubernetes, through the Dask operator and dask-kubernetes."""

import asyncio
import shlex
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import yaml
from distributed import Client

from study._errors import StudyError, StudyWarning
from study._progress import printable, say, without_credentials
from study._types import Address, Json
from study.pipeline.cluster._connect import Connection

_START_SECONDS = 600  # enough to pull the image; dask-kubernetes itself would wait for ever
_IDLE_SECONDS = 600  # after which the operator deletes a cluster whose client has died
_PART = "dask.org/component"


def _manifests(path: Address) -> tuple[Json, Json]:
    """Return the file's DaskCluster, and the spec of its DaskAutoscaler if it has one."""
    try:
        documents = [d for d in yaml.safe_load_all(Path(path).read_bytes()) if isinstance(d, dict)]
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise StudyError(f"{path} is not valid YAML at line {line}. Mend it there.") from None
    clusters = [d for d in documents if d.get("kind") == "DaskCluster"]
    if (
        len(clusters) != 1
        or not isinstance(clusters[0].get("metadata"), dict)
        or "name" not in clusters[0]["metadata"]
        or not isinstance(clusters[0].get("spec"), dict)
        or not isinstance(clusters[0]["spec"].get("worker"), dict)
    ):
        raise StudyError(
            f"{path} must hold one DaskCluster with a name and workers. See cluster/cluster.yaml."
        )
    return clusters[0], next(
        (d.get("spec", {}) for d in documents if d.get("kind") == "DaskAutoscaler"), {}
    )


def _cause(error: BaseException) -> str:
    text = " ".join(without_credentials(str(error) or type(error).__name__).split())
    return printable(text[:300].rstrip("."))


def why_not_ready(pods: list[Json]) -> str:
    """Return what the pods' status says of those that do not run; "" if it says nothing."""
    said = []
    for pod in pods:
        status, part = pod.get("status", {}), pod["metadata"].get("labels", {}).get(_PART, "pod")
        faults = [
            c
            for c in status.get("conditions", [])
            if c["type"] == "PodScheduled" and c["status"] == "False"
        ]
        faults += [
            c["state"]["waiting"]
            for c in status.get("containerStatuses", [])
            if "waiting" in c.get("state", {})
        ]
        for fault in faults:
            why = f"{fault.get('reason', '')} {fault.get('message', '')}".strip().rstrip(".")
            said.append(f"A {part} is {status.get('phase', 'Pending')}: {printable(why[:300])}.")
            if "PersistentVolumeClaim" in why:
                said.append("The volume needs a storage class that offers ReadWriteMany.")
    return " ".join(list(dict.fromkeys(said))[:4])


def _cluster_class() -> Any:
    try:
        import kr8s
        from dask_kubernetes.operator import KubeCluster
    except ImportError:
        raise StudyError(
            "--kubernetes needs dask-kubernetes. Install this package with its extra `kubernetes`."
        ) from None

    class Cluster(KubeCluster):
        """Owns only what it creates, says what it waits for, and does not wait for ever."""

        @property
        def deletion(self) -> str:
            return shlex.join(["kubectl", "-n", self.namespace, "delete", "daskcluster", self.name])

        async def why_waiting(self) -> str:
            try:
                chosen = {"dask.org/cluster-name": self.name}
                pods = kr8s.asyncio.get("pods", namespace=self.namespace, label_selector=chosen)
                return why_not_ready([pod.raw async for pod in pods])
            except Exception as error:
                return f"The pods cannot be listed: {_cause(error)}."

        async def _create_cluster(self) -> None:
            self.shutdown_on_close = True
            idle = self._custom_cluster_spec["spec"]["idleTimeout"]
            say(
                f"Creating the DaskCluster {self.name}. It is deleted when this run ends"
                + (f", or else by the operator after {idle} idle seconds" if idle else "")
                + f". To delete it yourself: {self.deletion}"
            )
            try:
                await super()._create_cluster()
            except kr8s.ServerError as error:
                if getattr(error.response, "status_code", None) == 409:  # another was faster
                    self.shutdown_on_close = False
                raise

        async def _connect_cluster(self) -> None:
            say(
                f"Joining the DaskCluster {self.name}, which is left as it is. To delete it: "
                f"{self.deletion}"
            )
            await super()._connect_cluster()

        async def _explain_wait(self) -> None:
            said = ""
            while True:
                await asyncio.sleep(5)
                if (why := await self.why_waiting()) not in ("", said):
                    say(said := why)

        async def _start(self) -> None:
            explaining = asyncio.create_task(self._explain_wait())
            try:
                await asyncio.wait_for(super()._start(), _START_SECONDS)
            finally:
                explaining.cancel()

    return Cluster


def _close(cluster: Any) -> None:
    if not hasattr(cluster, "_loop_runner"):  # it never got as far as starting
        return
    try:
        cluster.sync(cluster._close, timeout=60, callback_timeout=70)
    except Exception as error:
        if cluster.shutdown_on_close:
            warnings.warn(
                f"the DaskCluster {cluster.name} could not be deleted ({_cause(error)}), and may "
                f"still cost money. Delete it with: {cluster.deletion}",
                StudyWarning,
                stacklevel=2,
            )
    finally:
        cluster.shutdown_on_close = False  # or it would be tried again at exit


@contextmanager
def kubernetes_client(path: Address, workers: int | None) -> Iterator[Connection]:
    """Connect to the file's cluster. If it does not exist, create it, and delete it afterwards."""
    manifest, scaling = _manifests(path)
    name, spec = manifest["metadata"]["name"], manifest["spec"]
    spec.setdefault("idleTimeout", _IDLE_SECONDS)
    if workers is not None:
        spec["worker"]["replicas"] = workers
    # Made in two steps, so that one that is interrupted while it starts can still be deleted.
    cluster = (kind := _cluster_class()).__new__(kind)
    with ExitStack() as stack:
        stack.callback(_close, cluster)
        try:
            cluster.__init__(
                custom_cluster_spec=manifest,
                # KubeCluster would look in the context's namespace, not the file's.
                namespace=manifest["metadata"].get("namespace"),
                # Through the API server, to loopback: nothing needs to be exposed.
                port_forward_cluster_ip=True,
                # Left to its configuration, KubeCluster also deletes a cluster that it only joined.
                shutdown_on_close=False,
                quiet=True,
            )
            if cluster.shutdown_on_close and scaling and workers is None:
                cluster.adapt(scaling.get("minimum"), scaling.get("maximum"))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except Exception as error:
            raise StudyError(
                f"cannot start the DaskCluster {name}: {_cause(error)}. Check that "
                "`kubectl get daskclusters,pods` works, and what it shows."
            ) from None
        if workers is not None and not cluster.shutdown_on_close:
            text = f"--workers is not applied: the DaskCluster {name} is scaled by its owner."
            warnings.warn(text, StudyWarning, stacklevel=2)
        yield Connection(client, lambda: cluster.sync(cluster.why_waiting))
