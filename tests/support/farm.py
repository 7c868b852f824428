"""A real server and workers on loopback."""

from support.programs import free_address, is_listening, wait_until


class Farm:
    """Its server keeps one address and one state folder over restarts."""

    def __init__(self, processes, folder):
        self.address = free_address()
        self.state = folder / "state"
        self.server = None
        self._processes = processes
        self._cache = folder / "cache"

    def start_server(self, *flags):
        place = ("--listen", self.address, "--state", self.state)
        self.server = self._processes.start("residua-server", *place, *flags)
        wait_until(lambda: self.server.poll() is not None or is_listening(self.address))
        assert self.server.poll() is None, self.server.output()
        return self.server

    def kill_server(self):
        self.server.kill()
        self.server.wait()

    def start_worker(self, *flags):
        place = ("--server", self.address, "--cache", self._cache)
        return self._processes.start("residua-worker", *place, "--threads", "1", *flags)
