"""A real server and workers on loopback."""

import os
import re
import urllib.request

from support.object_store import KEYS
from support.programs import BIN, free_address, is_listening, residua, run, wait_until


class Farm:
    """Its server keeps one address and one state folder over restarts."""

    def __init__(self, processes, folder, programs=BIN):
        self.programs = programs
        self.address = free_address()
        self.state = folder / "state"
        self.server = None
        # For each start of the server.
        self.launcher = ()
        self.flags = ()
        self.environment = None
        self._processes = processes
        self._cache = folder / "cache"

    def use(self, object_store):
        self.flags += object_store.flags
        self.environment = os.environ | KEYS

    def start_server(self, *flags):
        place = ("--listen", self.address, "--state", self.state)
        command = (*self.launcher, self.programs / "residua-server", *place, *self.flags, *flags)
        self.server = self._processes.start(*command, env=self.environment)
        wait_until(lambda: self.server.poll() is not None or is_listening(self.address))
        assert self.server.poll() is None, self.server.output()
        return self.server

    def kill_server(self):
        self.server.kill()
        self.server.wait()

    def start_worker(self, *flags):
        place = ("--server", self.address, "--cache", self._cache)
        return self._processes.start(
            self.programs / "residua-worker", *place, "--threads", "1", *flags
        )

    def dashboard(self):
        """The address of the server's pages, from its log."""
        return wait_until(lambda: re.search(r"dashboard at ([^\s\"]+)", self.server.output()))[1]

    def page(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return opener.open(self.dashboard() + path).read()

    def metrics(self):
        text = self.page("/metrics").decode()
        return {name: float(n) for name, n in re.findall(r"^(residua\S+) (\S+)$", text, re.M)}


class Secrets:
    """A certificate and two tokens, and the flags with which each program uses them."""

    def __init__(self, folder, *flags):
        run(BIN / "residua-server", "credentials", folder, *flags)
        self.folder = folder
        self.ca = folder / "ca.pem"
        self.client_token = (folder / "client.token").read_text().strip()
        self.worker_token = (folder / "worker.token").read_text().strip()
        self.server = ("--credentials", folder)
        self.client = ("--tls-ca", self.ca, "--token-file", folder / "client.token")
        self.worker = ("--tls-ca", self.ca, "--token-file", folder / "worker.token")


def files_in(folder):
    """Every file's bytes, hidden ones included, by name."""
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def render_undisturbed(job, folder):
    """The files that `residua render` makes of the job's shot and flags."""
    residua("render", *job, "-o", folder / "####.exr", "--progress", "none")
    return files_in(folder)
