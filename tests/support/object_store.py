"""SeaweedFS on loopback: a real S3 server that checks signatures."""

import json
import os
import shutil
import socket
import urllib.error
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from support.programs import ROOT, wait_until

WEED = shutil.which("weed", path=f"{ROOT / '.venv/seaweedfs/bin'}{os.pathsep}{os.environ['PATH']}")
KEYS = {"AWS_ACCESS_KEY_ID": "farm-key", "AWS_SECRET_ACCESS_KEY": "a-secret-for-the-tests-alone"}
BUCKET = "renders"


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def http(method, url, data=None, headers=None):
    """The status and the body, or 0 if nothing answers."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, data, headers or {}, method=method)) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()
    except OSError:
        return 0, b""


class ObjectStore:
    """It keeps its ports and its files over restarts."""

    def __init__(self, processes, folder):
        self._processes = processes
        self._folder = Path(folder)
        self._folder.mkdir(parents=True)
        names = [
            f"{part}.port{kind}"
            for part in ("master", "volume", "filer", "s3")
            for kind in ("", ".grpc")
        ]
        self._ports = dict(zip(names, free_ports(len(names)), strict=True))
        self.endpoint = f"http://127.0.0.1:{self._ports['s3.port']}"
        self._files = f"http://127.0.0.1:{self._ports['filer.port']}/buckets/{BUCKET}"
        self.flags = ("--blob-store", f"s3://{BUCKET}/a/prefix", "--s3-endpoint", self.endpoint)
        self.process = None
        access, secret = KEYS.values()
        identity = {"name": "farm", "credentials": [{"accessKey": access, "secretKey": secret}]}
        identity["actions"] = ["Admin", "Read", "Write", "List"]
        (self._folder / "s3.json").write_text(json.dumps({"identities": [identity]}))

    def start(self):
        self.process = self._processes.start(
            WEED,
            "server",
            f"-dir={self._folder}",
            "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1",
            "-master.telemetry=false",
            "-master.volumeSizeLimitMB=1024",
            "-volume.max=32",
            "-s3",
            f"-s3.config={self._folder / 's3.json'}",
            "-s3.port.iceberg=0",
            *(f"-{name}={port}" for name, port in self._ports.items()),
            cwd=self._folder,
        )
        wait_until(lambda: http("PUT", f"{self._files}/ready", b"x" * 4096)[0] // 100 == 2)
        wait_until(lambda: http("GET", self.endpoint)[0] == 403)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def blobs(self):
        """Each one's URL at SeaweedFS's own port for files, which needs no key, by its name."""

        def names(folder):
            body = http("GET", f"{folder}/?limit=100000", headers={"Accept": "application/json"})[1]
            return [Path(entry["FullPath"]).name for entry in json.loads(body)["Entries"] or ()]

        farms = [f"{self._files}/a/prefix/{farm}" for farm in names(f"{self._files}/a/prefix")]
        return {name: f"{farm}/{name}" for farm in farms for name in names(farm) if len(name) == 64}
