"""The manifests and `--kubernetes`, as far as they can be tested with no Kubernetes."""

import signal
import urllib.request
from importlib.metadata import files

import jsonschema
import kubernetes_validate
import pytest
import yaml
from support import ROOT, assert_same_store, s3
from support.kubernetes import ApiServer, Kubelet, manifests
from support.processes import COMMAND, wait_until

import study

DOCUMENTS = [d for path in sorted(ROOT.glob("cluster/*.yaml")) for d in manifests(path.name)]


@pytest.fixture
def small(tmp_path):
    """A study file, and what it must give."""
    (tmp_path / "small.toml").write_text("segments = [3, 5]\nrecipe = {segments = 8}")
    wanted = study.dataset(tmp_path / "small.toml").compute(scheduler="synchronous")
    return str(tmp_path / "small.toml"), wanted.assign(computed=wanted.weight > 0)


def strict(schema):
    """Refuse the unknown fields that the API server would drop in silence."""
    if isinstance(schema, dict):
        schema = {key: strict(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


def pods(node):
    if isinstance(node, dict):
        yield from [node] if "containers" in node else (p for v in node.values() for p in pods(v))


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda document: document["kind"])
def test_manifest__is_valid(document):
    def validate(resource):
        kubernetes_validate.validate(resource, "1.33", strict=True)

    if not document["kind"].startswith("Dask"):
        validate(document)
        return
    (crd,) = (
        f for f in files("dask-kubernetes") if f.match(f"crds/{document['kind'].lower()}.yaml")
    )
    (version,) = yaml.safe_load(crd.read_text())["spec"]["versions"]
    schema = version["schema"]["openAPIV3Schema"]["properties"]["spec"]
    jsonschema.Draft4Validator(strict(schema)).validate(document["spec"])
    for pod in pods(document):
        validate({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a"}, "spec": pod})
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["containers"][0]["image"] == f"eos-study:{study.__version__}"


@pytest.mark.parametrize("storage", ["volume", "s3"])
def test_job__runs_to_a_finished_store(processes, tmp_path, small, storage):
    (job,) = manifests("job.yaml")
    cluster = job["spec"]["cluster"]["spec"]
    with s3.bucket("results") as endpoint:
        kubelet = Kubelet(processes, tmp_path, {"AWS_ENDPOINT_URL": endpoint})
        kubelet.cluster(cluster)
        store = {"STORE": "s3://results/s.zarr"} if storage == "s3" else {}
        runner = kubelet.start(job["spec"]["job"]["spec"], STUDY=small[0], **store)
        assert runner.wait(120) == 0, runner.log()
        path = store.get("STORE", tmp_path / "transitions.zarr")
        assert_same_store(study.open(path, storage_options={"endpoint_url": endpoint}), small[1])
    for part in ("scheduler", "worker"):
        (container,) = cluster[part]["spec"]["containers"]
        ports = {port["name"]: kubelet.ports[port["containerPort"]] for port in container["ports"]}
        for probe in (container[f"{kind}Probe"]["httpGet"] for kind in ("readiness", "liveness")):
            with urllib.request.urlopen(
                f"http://127.0.0.1:{ports[probe['port']]}{probe['path']}"
            ) as page:
                assert page.status == 200


@pytest.mark.parametrize(
    ("exists", "flags", "changes"),
    [
        (False, [], ["POST daskclusters", "POST daskautoscalers", "DELETE daskclusters"]),
        (True, ["--workers", 3], []),
    ],
)
def test_run__on_kubernetes_deletes_only_a_cluster_that_it_made(
    processes, tmp_path, small, exists, flags, changes
):
    server, out = ApiServer(Kubelet(processes, tmp_path)), tmp_path / "s.zarr"
    if exists:
        server.create("daskclusters", manifests("cluster.yaml")[0])
    with server.serving(tmp_path / "kubeconfig") as env:
        where = "--kubernetes", ROOT / "cluster" / "cluster.yaml", *flags
        client = processes.start(*COMMAND, "run", small[0], "--out", out, *where, env=env)
        assert client.wait(120) == 0, client.log()
    assert list(map(" ".join, server.changes)) == changes
    assert "Traceback" not in client.log()
    assert (
        ("--workers is not applied" in client.log())
        == ("warning" in client.log().lower())
        == exists
    )
    assert ("Joining" if exists else "Creating") in client.log()
    assert "kubectl -n eos-study delete daskcluster eos-study" in client.log()
    assert_same_store(study.open(out), small[1])


@pytest.mark.parametrize("deletable", [True, False])
def test_run__says_why_workers_wait_and_a_hang_up_deletes_the_cluster(
    processes, tmp_path, deletable
):
    server = ApiServer(Kubelet(processes, tmp_path), pending=True, deletable=deletable)
    with server.serving(tmp_path / "kubeconfig") as env:
        client = processes.start(
            *COMMAND, "run", "--kubernetes", ROOT / "cluster" / "cluster.yaml", env=env
        )
        wait_until(lambda: "A worker is Pending: Unschedulable" in client.log())
        assert server.objects["daskclusters", "eos-study"]["spec"]["idleTimeout"] == 600
        client.send_signal(signal.SIGHUP)
        assert client.wait(60) == 130
    assert "ReadWriteMany" in client.log() and "Traceback" not in client.log()
    assert (("daskclusters", "eos-study") in server.objects) != deletable
    assert ("could not be deleted" in client.log()) != deletable
