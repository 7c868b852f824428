"""Whatever happens to the processes and the network, the frames have the same bytes."""

import os
import random
import shutil
import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing

import pytest

from support.farm import Secrets, files_in, render_undisturbed
from support.programs import BIN, EXAMPLES, run, wait_until

SHOT = EXAMPLES / "cornell-mixed.glb"
# Pilots, plain frames, residuals and unchanged frames, in many small tasks.
SMALL_FILMS = (SHOT, "--frames", "7-27", "--size", "48x36", "--spp", "24")
# Films that the server keeps as files.
LARGE_FILMS = (SHOT, "--frames", "9-12", "--size", "400x300", "--spp", "4", "--plan", "chain")
LEASE = ("--lease", "1")


class Vandal:
    """Kills and freezes the workers and the server of a farm, as its seed decides."""

    def __init__(self, farm, seed):
        self.farm = farm
        self.random = random.Random(seed)
        self.done = Counter()
        self.frozen = set()
        self.bag = []
        farm.start_server(*LEASE)
        self.workers = [farm.start_worker() for _ in range(3)]

    def strike(self):
        # Drawn without replacement, so that a short run has every kind too.
        if not self.bag:
            self.bag = [self.kill_worker, self.freeze_worker, self.kill_server, self.freeze_server]
            self.bag += self.bag[:3]
            self.random.shuffle(self.bag)
        fault = self.bag.pop()
        fault()
        self.done[fault.__name__] += 1

    def kill_worker(self):
        victim = self.workers.pop(self.random.randrange(len(self.workers)))
        victim.kill()
        assert victim.wait() == -signal.SIGKILL, victim.output()
        self.frozen.discard(victim)
        self.workers.append(self.farm.start_worker())

    def freeze_worker(self):
        """It wakes when the next is frozen, with leases and results that are stale."""
        self.thaw()
        victim = self.random.choice(self.workers)
        victim.send_signal(signal.SIGSTOP)
        self.frozen.add(victim)

    def kill_server(self):
        assert self.farm.server.poll() is None, self.farm.server.output()
        self.farm.kill_server()
        self.farm.start_server(*LEASE)

    def freeze_server(self):
        self.farm.server.send_signal(signal.SIGSTOP)
        time.sleep(self.random.uniform(0, 1.5))
        self.farm.server.send_signal(signal.SIGCONT)

    def thaw(self):
        while self.frozen:
            self.frozen.pop().send_signal(signal.SIGCONT)


def submit_and_wait(processes, launcher, job, out, *flags):
    """The client, once the server has acknowledged its job."""
    command = (*launcher, BIN / "residua", "submit", *job, "--wait", "--progress", "json")
    client = processes.start(*command, "-o", out / "####.exr", *flags)
    wait_until(lambda: client.poll() is not None or '"submitted"' in client.output())
    return client


def is_under_way(client, out, expected):
    return client.poll() is None and len(list(out.glob("*.exr"))) < len(expected)


@pytest.mark.parametrize(
    ("job", "faults", "seed", "store"),
    [
        (SMALL_FILMS, 14, 1, "folder"),
        pytest.param(SMALL_FILMS, 150, 2, "folder", marks=pytest.mark.long),
        pytest.param(LARGE_FILMS, 50, 3, "folder", marks=pytest.mark.long),
        pytest.param(SMALL_FILMS, 150, 4, "bucket", marks=pytest.mark.long),
        pytest.param(LARGE_FILMS, 50, 5, "bucket", marks=pytest.mark.long),
    ],
)
def test_kills_and_freezes_change_no_byte(
    unstarted_farm, processes, tmp_path, request, job, faults, seed, store
):
    farm = unstarted_farm
    if store == "bucket":
        farm.use(request.getfixturevalue("object_store"))
    expected = render_undisturbed(job, tmp_path / "expected")
    vandal = Vandal(farm, seed)
    jobs = 0
    while vandal.done.total() < faults:
        jobs += 1
        assert jobs <= faults, "the jobs end before any fault strikes"
        out = tmp_path / f"out-{jobs}"
        client = submit_and_wait(processes, (), job, out, "--server", farm.address)
        for _ in range(min(15, faults - vandal.done.total())):
            time.sleep(vandal.random.uniform(0, 0.4))
            if is_under_way(client, out, expected):
                vandal.strike()
        # A worker that is frozen stays so until the job is done without it.
        assert client.wait() == 0, client.output()
        assert files_in(out) == expected
    print(f"{jobs} jobs survived {dict(vandal.done)}")

    vandal.thaw()
    for process in [*vandal.workers, farm.server]:
        wait_until(lambda process=process: process.poll() is not None or process.output())
        process.terminate()
        assert process.wait() == 0, process.output()
    with closing(sqlite3.connect(farm.state / "residua.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


class TwoHosts:
    """Two network namespaces, joined by a link that can be cut."""

    SERVER = "10.77.0.1"

    def __init__(self):
        self.names = [f"residua-{os.getpid()}-{side}" for side in ("server", "nodes")]
        self.server, self.nodes = ((shutil.which("ip"), "netns", "exec", n) for n in self.names)

    def join(self):
        for name in self.names:
            run("ip", "netns", "add", name)
        peer = ("peer", "name", "wire", "netns", self.names[1])
        run(*self.server, "ip", "link", "add", "wire", "type", "veth", *peer)
        for host, address in ((self.server, self.SERVER), (self.nodes, "10.77.0.2")):
            run(*host, "ip", "address", "add", f"{address}/30", "dev", "wire")
            for link in ("lo", "wire"):
                run(*host, "ip", "link", "set", link, "up")

    def cut(self, deaf_hosts, seconds):
        """Packets vanish without a word, as they do behind a dead switch."""
        rules = "table inet cut { chain in { type filter hook input priority 0; iif wire drop; }; }"
        for host in deaf_hosts:
            run(*host, "nft", "-f", "-", input=rules)
        time.sleep(seconds)
        for host in deaf_hosts:
            run(*host, "nft", "delete", "table", "inet", "cut")


@pytest.fixture
def hosts():
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces need root, ip and nft")
    pair = TwoHosts()
    try:
        pair.join()
        yield pair
    finally:
        for name in pair.names:
            run("ip", "netns", "delete", name, status=None)


@pytest.mark.long
def test_cutting_the_network_changes_no_byte(hosts, processes, tmp_path):
    expected = render_undisturbed(LARGE_FILMS, tmp_path / "expected")
    secrets = Secrets(tmp_path / "secrets", "--host", hosts.SERVER)
    address = f"{hosts.SERVER}:7470"
    place = ("--listen", address, "--state", tmp_path / "state")
    server = processes.start(*hosts.server, BIN / "residua-server", *place, *LEASE, *secrets.server)
    wait_until(lambda: "listening" in server.output())
    worker = (BIN / "residua-worker", "--server", address, "--threads", "1", "--cache", "")
    for _ in range(2):
        processes.start(*hosts.nodes, *worker, *secrets.worker)

    both = (hosts.server, hosts.nodes)
    # In one direction, answers are lost. The last outlasts the keepalive, and so the connections.
    cuts = [(both, 0.3), ([hosts.nodes], 3), ([hosts.server], 3), (both, 2), (both, 40)]
    for number in range(len(cuts)):
        out = tmp_path / f"out-{number}"
        way = ("--server", address, *secrets.client)
        client = submit_and_wait(processes, hosts.nodes, LARGE_FILMS, out, *way)
        time.sleep(0.3)
        while cuts and is_under_way(client, out, expected):
            hosts.cut(*cuts.pop(0))
            time.sleep(0.5)
        assert client.wait() == 0, client.output()
        assert files_in(out) == expected
        if not cuts:
            break
    assert not cuts
    assert "has gone silent" in server.output()
    assert "is back" in server.output()
