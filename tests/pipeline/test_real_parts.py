"""Against a real SLURM, the Dask operator's own controller, buildah, and another Python.

These are slow, and need root and Debian's packages. See `docs/clusters.md`.
"""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import uuid
from importlib.metadata import version

import psutil
import pytest
import yaml
from support import ROOT
from support.kubernetes import Kubelet, manifests
from support.processes import COMMAND, free_port, is_listening, wait_until

import study

pytestmark = pytest.mark.real_parts


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text("segments = [3, 5]\nrecipe = {segments = 8}")
    return tmp_path / "small.toml"


SLURM = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge
SlurmUser=root
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=main Nodes=ALL Default=YES State=UP
"""


@needs("slurmctld")
def test_slurm__runs_the_example_with_adapt(processes, tmp_path, small, small_store):
    host, ports = socket.gethostname(), (free_port(), free_port())
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip("SLURM listens on this host's name, which is not on loopback")
    (tmp_path / "slurm.conf").write_text(SLURM.format(host=host, ports=ports, folder=tmp_path))
    (tmp_path / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")
    (tmp_path / "key").write_bytes(os.urandom(128))
    env = {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    files = [f"--{kind}-file={tmp_path / kind}" for kind in ("key", "pid", "seed", "log")]
    processes.start("munged", "--foreground", "--force", f"--socket={tmp_path}/munge", *files)
    wait_until((tmp_path / "munge").exists)
    daemons = [processes.start(name, "-D", env=env) for name in ("slurmctld", "slurmd")]
    wait_until(lambda: all(map(is_listening, ports)), 30)
    bound = [c for d in daemons for c in psutil.Process(d.pid).net_connections()]
    assert {c.laddr.ip for c in bound if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

    out, flags = tmp_path / "s.zarr", ("--cores", 1, "--jobs", 1)
    client = processes.start(
        sys.executable, ROOT / "cluster" / "slurm.py", small, out, *flags, env=env
    )
    assert client.wait(240) == 0, client.log()
    assert "JobId=1" in daemons[0].log()
    assert study.summary(out) == study.summary(small_store)


class Api:
    """kmock's stand-in for the API server, on loopback."""

    KINDS = (
        ("v1", ("Pod", "Service", "Event", "Namespace")),
        ("apiextensions.k8s.io/v1", ("CustomResourceDefinition",)),
        ("apps/v1", ("Deployment",)),
        ("kubernetes.dask.org/v1", ("DaskCluster", "DaskWorkerGroup", "DaskJob", "DaskAutoscaler")),
    )

    def __init__(self):
        kmock = pytest.importorskip("kmock")

        class Stamping(kmock.KubernetesEmulator):
            """Gives a new object the fields that a real server would."""

            async def _handle(self, request):
                if request.action == kmock.action.CREATE:
                    request.data["metadata"].update(resourceVersion="1", uid=uuid.uuid4().hex)
                return await super()._handle(request)

        self.loop, self.emulator = asyncio.new_event_loop(), Stamping()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        self.paths = {}
        for group, kinds in self.KINDS:
            for kind in kinds:
                plural = f"{kind.lower()}s"
                self.emulator.resources[f"{group}/{plural}"] = {
                    "kind": kind,
                    "singular": kind.lower(),
                    "namespaced": kind not in ("Namespace", "CustomResourceDefinition"),
                    "verbs": ["create", "delete", "get", "list", "patch", "watch"],
                }
                root = "api" if group == "v1" else "apis"
                self.paths[kind] = f"/{root}/{group}/namespaces/eos-study/{plural}"
        self.emulator["get /version/"] << {"major": "1", "minor": "35", "gitVersion": "v1.35.0"}
        self.server = kmock.Server(self.emulator, host="127.0.0.1")
        self.wait(self.emulator.__aenter__())
        self.wait(self.server.__aenter__())

    def wait(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result()

    def send(self, method, kind, name="", body=None):
        async def exchange():
            path = f"{self.paths[kind]}/{name}".rstrip("/")
            return await (await self.emulator.request(method, path, json=body)).json()

        return self.wait(exchange())

    def all(self, kind):
        return {item["metadata"]["name"]: item for item in self.send("GET", kind)["items"]}


@pytest.mark.parametrize("sound", [True, False])
def test_operator__makes_pods_that_run_the_job_and_then_deletes_its_cluster(
    processes, tmp_path, small, sound
):
    api, (job,) = Api(), manifests("job.yaml")
    config = {
        "current-context": "c",
        "contexts": [{"name": "c", "context": {"cluster": "c", "user": "u"}}],
        "clusters": [{"name": "c", "cluster": {"server": str(api.server.url).rstrip("/")}}],
        "users": [{"name": "u", "user": {"token": "dummy"}}],
    }
    (tmp_path / "kubeconfig").write_text(yaml.safe_dump(config))
    operator = processes.start(
        *(sys.executable, "-m", "kopf", "run", "--standalone", "--all-namespaces"),
        *("-m", "dask_kubernetes.operator.controller"),
        env={"KUBECONFIG": str(tmp_path / "kubeconfig")},
    )
    api.send("POST", "DaskJob", body=job)
    try:
        # kmock ignores label selectors, so the operator counts the scheduler among its 4 workers.
        wait_until(lambda: len(api.all("Deployment")) >= 4 and api.all("Pod"), 40)
    except AssertionError:
        pytest.fail(operator.log()[-3000:])
    specs = {name: one["spec"]["template"]["spec"] for name, one in api.all("Deployment").items()}
    scheduler = specs.pop("eos-study-job-scheduler")
    ((name, runner),) = api.all("Pod").items()
    assert runner["spec"]["restartPolicy"] == "Never"

    kubelet = Kubelet(processes, tmp_path)
    # The runner starts first, as it may on a cluster, and has to wait for its scheduler.
    process = kubelet.start(runner["spec"], STUDY=str(small) if sound else "no-such.toml")
    kubelet.cluster({"scheduler": {"spec": scheduler}, "worker": {"spec": specs.popitem()[1]}})
    assert process.wait(120) == (0 if sound else 2), process.log()
    api.send("PATCH", "Pod", name, {"status": {"phase": "Succeeded" if sound else "Failed"}})
    wait_until(lambda: not api.all("DaskCluster"), 30)
    assert (tmp_path / "transitions.zarr").exists() == sound


@needs("buildah")
@needs("debootstrap")
def test_image__builds_and_solves_as_its_own_user(tmp_path):
    """With no registry at hand, Debian's Python stands in for the image python:3.12-slim."""
    root, storage = tmp_path / "root", ["--root", tmp_path / "images", "--storage-driver", "vfs"]

    def buildah(*arguments):
        env = os.environ | {"BUILDAH_ISOLATION": "chroot"}
        return subprocess.check_output(
            ["buildah", *storage, *arguments], text=True, env=env
        ).strip()

    subprocess.run(
        ["debootstrap", "--variant=minbase", "--include=python3-pip", "bookworm", root], check=True
    )
    next(root.glob("usr/lib/python3*/EXTERNALLY-MANAGED")).unlink()
    certificates = "etc/ssl/certs/ca-certificates.crt"
    shutil.copy(f"/{certificates}", root / certificates)
    base = buildah("from", "scratch")
    buildah("add", base, root, "/")
    buildah(
        "config",
        "--env",
        f"PIP_CERT=/{certificates}",
        "--env",
        "PATH=/usr/local/bin:/usr/bin:/usr/sbin",
        base,
    )
    buildah("commit", "--rm", base, "localhost/base")
    buildah(
        "build",
        "--pull-never",
        "--build-arg",
        "BASE=localhost/base",
        "-f",
        ROOT / "cluster" / "Dockerfile",
        "-t",
        "localhost/ours",
        ROOT,
    )
    container = buildah("from", "--pull-never", "localhost/ours")
    assert buildah("run", container, "id", "-u") == "10001"
    found = json.loads(buildah("run", container, "eos-study", "solve", "SLy", "--json"))
    assert found["max_mass"] == pytest.approx(2.0487, abs=3e-4)


def test_scheduler__on_another_python_is_refused_and_lives(processes, tmp_path):
    if not (other := os.environ.get("EOS_STUDY_OTHER_PYTHON")):
        pytest.skip("EOS_STUDY_OTHER_PYTHON names no Python of another minor version")
    uv, python, port = [sys.executable, "-m", "uv", "-q"], tmp_path / "env/bin/python", free_port()
    subprocess.run([*uv, "venv", "--python", other, tmp_path / "env"], check=True)
    subprocess.run(
        [*uv, "pip", "install", "--python", python, f"distributed=={version('distributed')}"],
        check=True,
    )
    scheduler = processes.start(
        python,
        "-m",
        "dask",
        "scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    wait_until(lambda: is_listening(port))
    client = processes.start(*COMMAND, "run", "--scheduler", f"tcp://127.0.0.1:{port}")
    assert client.wait(60) == 2
    assert "the scheduler has Python 3." in client.log() and scheduler.poll() is None
