"""A Dask cluster on Kubernetes, through the Dask operator and dask-kubernetes."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml
from distributed import Client

from study._errors import StudyError
from study._progress import say, without_credentials
from study._types import Address
from study.pipeline.cluster._connect import Connection

_START_SECONDS = 600  # enough to pull the image; dask-kubernetes itself would wait for ever


def _manifests(path: Address) -> tuple[dict[str, Any], dict[str, Any]]:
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
    ):
        raise StudyError(f"{path} must hold one DaskCluster with a name. See cluster/cluster.yaml.")
    return clusters[0], next(
        (d.get("spec", {}) for d in documents if d.get("kind") == "DaskAutoscaler"), {}
    )


@contextmanager
def kubernetes_client(path: Address, workers: int | None) -> Iterator[Connection]:
    """Connect to the file's cluster. If it does not exist, create it, and delete it afterwards."""
    manifest, scaling = _manifests(path)
    try:
        from dask_kubernetes.operator import KubeCluster
    except ImportError:
        raise StudyError(
            "--kubernetes needs dask-kubernetes. Install this package with its extra `kubernetes`."
        ) from None

    class Bounded(KubeCluster):
        async def _create_cluster(self) -> None:
            self.shutdown_on_close = True
            await super()._create_cluster()

        async def _start(self) -> None:
            try:
                await asyncio.wait_for(super()._start(), _START_SECONDS)
            except BaseException:
                with suppress(Exception):
                    await self._close(timeout=30)
                raise

    name = manifest["metadata"]["name"]
    say(f"Connecting to the DaskCluster {name}.")
    try:
        cluster = Bounded(
            custom_cluster_spec=manifest,
            # KubeCluster would look for the cluster in the context's namespace, not the file's.
            namespace=manifest["metadata"].get("namespace"),
            # Through the API server, to loopback: nothing needs to be exposed.
            port_forward_cluster_ip=True,
            # Left to its configuration, KubeCluster also deletes a cluster that it only joined.
            shutdown_on_close=False,
            quiet=True,
        )
    except Exception as error:
        cause = " ".join(without_credentials(str(error) or type(error).__name__).split())[:300]
        raise StudyError(
            f"cannot start the DaskCluster {name}: {cause.rstrip('.')}. Check that "
            "`kubectl get daskclusters,pods` works, and what it shows."
        ) from None
    try:
        if workers is not None:
            cluster.scale(workers)
        elif scaling and cluster.shutdown_on_close:  # one that was there keeps its own scaling
            cluster.adapt(scaling.get("minimum"), scaling.get("maximum"))
        with Client(cluster) as client:
            yield Connection(client)
    finally:
        cluster.close(timeout=60)
