"""Stand-ins on loopback: a kubelet that runs containers as processes, and an API server."""

import asyncio
import re
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml
from aiohttp import web

from support import ROOT
from support.processes import free_port, is_listening, wait_until


def manifests(name):
    return list(yaml.safe_load_all((ROOT / "cluster" / name).read_text()))


class Kubelet:
    """Runs containers' own commands, with local ports, addresses and volume."""

    def __init__(self, processes, volume, secret=None):
        self.processes, self.volume, self.secret = processes, volume, secret or {}
        self.ports = {port: free_port() for port in (8786, 8787, 8788)}

    def _local(self, text):
        text = re.sub(r"0\.0\.0\.0|(?<=tcp://)[\w.-]+", "127.0.0.1", text)
        text = re.sub(r"878[678]", lambda port: str(self.ports[int(port[0])]), text)
        return re.sub("^/results", str(self.volume), text)

    def start(self, pod, **changed):
        (container,) = pod["containers"]
        # What the operator adds.
        env = {"DASK_WORKER_NAME": "one", "DASK_SCHEDULER_ADDRESS": "tcp://any-scheduler:8786"}
        env |= self.secret if "envFrom" in container else {}
        env |= {item["name"]: item.get("value", "127.0.0.1") for item in container.get("env", [])}
        env = {name: self._local(value) for name, value in env.items()} | changed
        program, *arguments = (
            re.sub(r"\$\((\w+)\)", lambda name: env[name[1]], self._local(argument))
            for argument in container["args"]
        )
        return self.processes.start(Path(sys.executable).with_name(program), *arguments, env=env)

    def cluster(self, spec, workers=True):
        self.start(spec["scheduler"]["spec"])
        wait_until(lambda: is_listening(self.ports[8786]))
        if workers:
            self.start(spec["worker"]["spec"])


class ApiServer:
    """Keeps objects, forwards ports, and does the operator's part when a DaskCluster is created."""

    def __init__(self, kubelet, pending=False, deletable=True):
        self.pending, self.deletable = pending, deletable
        self.kubelet, self.objects, self.changes = kubelet, {}, []

    def create(self, kind, body):
        name = body["metadata"]["name"]
        self.objects[kind, name] = body
        if kind != "daskclusters":
            return
        self.kubelet.cluster(body["spec"], workers=not self.pending)
        if self.pending:
            fault = {"reason": "Unschedulable", "message": "pod has unbound PersistentVolumeClaims"}
            self.objects["pods", "worker"] = {
                "metadata": {"name": "worker", "labels": {"dask.org/component": "worker"}},
                "status": {"conditions": [{"type": "PodScheduled", "status": "False", **fault}]},
            }
        body["status"] = {"phase": "Running"}
        ready = [
            {"type": condition, "status": "True"} for condition in ("Ready", "ContainersReady")
        ]
        for made, suffix, fields in (
            ("pods", "scheduler", {"status": {"phase": "Running", "conditions": ready}}),
            ("services", "scheduler", {"spec": body["spec"]["scheduler"]["service"], "status": {}}),
            ("daskworkergroups", "default", {"spec": {"worker": body["spec"]["worker"]}}),
        ):
            self.create(
                made, fields | {"metadata": body["metadata"] | {"name": f"{name}-{suffix}"}}
            )

    async def _object(self, request):
        kind, name = request.match_info["kind"], request.match_info.get("name")
        if request.method == "POST":
            self.changes.append(("POST", kind))
            await asyncio.to_thread(self.create, kind, body := await request.json())
            return web.json_response(body)
        if name is None:
            hidden = "worker" if "scheduler" in request.query_string else ""
            items = [v for k, v in self.objects.items() if k[0] == kind and k[1] != hidden]
            return web.json_response({"items": items})
        if request.method == "DELETE" and not self.deletable:
            return web.json_response({"message": "forbidden"}, status=422)
        if (kind, name) not in self.objects:
            return web.json_response({"message": "not found"}, status=404)
        found = self.objects[kind, name]
        if request.method != "GET":
            self.changes.append((request.method, kind))
        if request.method == "PATCH":
            found.update(await request.json())
        if request.method == "DELETE":
            del self.objects[kind, name]
        return web.json_response(found)

    async def _forward(self, request):
        socket, port = web.WebSocketResponse(max_msg_size=0), int(request.query["ports"])
        await socket.prepare(request)
        reader, writer = await asyncio.open_connection("127.0.0.1", self.kubelet.ports[port])
        for channel in (b"\0", b"\1"):  # data, then errors: each opens with the port's number
            await socket.send_bytes(channel + port.to_bytes(2, "little"))

        async def answer():
            with suppress(ConnectionError):
                while data := await reader.read(2**15):  # as much as a kubelet sends at once
                    await socket.send_bytes(b"\0" + data)

        answering = asyncio.create_task(answer())
        async for message in socket:
            writer.write(message.data[1:])
        answering.cancel()
        writer.close()
        return socket

    async def _discovery(self, request):
        kinds = {
            "v1": ["Pod", "Service"],
            "kubernetes.dask.org/v1": ["DaskCluster", "DaskWorkerGroup", "DaskAutoscaler"],
        }
        resources = [
            {"kind": k, "name": f"{k.lower()}s", "singularName": k.lower(), "namespaced": True}
            for k in kinds.get(request.match_info["version"].strip("/"), [])
        ]
        group = {"name": "kubernetes.dask.org", "versions": [{"groupVersion": list(kinds)[1]}]}
        return web.json_response(
            {"versions": ["v1"], "groups": [group], "resources": resources, "gitVersion": "v1.35.0"}
        )

    @contextmanager
    def serving(self, kubeconfig):
        """Serve the namespace eos-study alone, and write a kubeconfig that names another."""
        app, port, loop = web.Application(), free_port(), asyncio.new_event_loop()
        objects = "/{api:.+}/namespaces/eos-study/{kind}"
        app.router.add_get(objects + "/{name}/portforward", self._forward)
        app.router.add_route("*", objects + "/{name}", self._object)
        app.router.add_route("*", objects, self._object)
        app.router.add_get(
            "/{root:apis?|version}{version:[^n]*|/kubernetes.dask.org/v1/?}", self._discovery
        )
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        loop.run_until_complete(runner.setup())
        loop.run_until_complete(web.TCPSite(runner, "127.0.0.1", port).start())
        threading.Thread(target=loop.run_forever, daemon=True).start()
        config = {
            "current-context": "c",
            "contexts": [{"name": "c", "context": {"cluster": "c", "user": "u", "namespace": "x"}}],
            "clusters": [{"name": "c", "cluster": {"server": f"http://127.0.0.1:{port}"}}],
            "users": [{"name": "u", "user": {"token": "dummy"}}],
        }
        kubeconfig.write_text(yaml.safe_dump(config))
        try:
            yield {"KUBECONFIG": str(kubeconfig)}
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
