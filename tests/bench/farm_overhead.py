"""What the farm costs beyond tracing, and how well it tells the time.

    python tests/bench/farm_overhead.py speed|share|jobs [--bucket] [--before BIN] [SHOT FLAG...]

`speed` times a job through a server and two one-thread workers, by turns with
`residua render --threads 2`.

`share` runs a job on one one-thread worker, and fetches its frames. It prints the server's CPU time
as a share of the worker's, its memory and its bytes, and how far off the time left was. --bucket
keeps the blobs in SeaweedFS. --before runs the job with another build's programs too, and prints
the ratio of the whole CPU time.

`jobs` submits 10,000 jobs, and times the requests that the dashboard makes.

It needs the Python package's stubs, which any run of pytest makes.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "client/python/src"))

import residua as python_api
from support.farm import Farm, files_in
from support.object_store import ObjectStore
from support.programs import BIN, EXAMPLES, Processes, residua, wait_until

SHOT = EXAMPLES / "cornell-slide.glb"
JOBS = {
    "speed": (SHOT, "--frames", "1-24", "--size", "256x256", "--spp", "128"),
    "share": (SHOT, "--frames", "1-24", "--size", "1920x1080", "--spp", "16"),
    "jobs": (),
}
ROUNDS = 3


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")  # With its children's.


def field_of(process, file, name):
    lines = Path(f"/proc/{process.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name))


def timed(*command):
    start = time.monotonic()
    residua(*command, "--progress", "none")
    return time.monotonic() - start


def start_farm(processes, folder, workers, bucket=False, programs=BIN):
    farm = Farm(processes, folder, programs)
    if bucket:
        store = ObjectStore(processes, folder / "bucket")
        store.start()
        farm.use(store)
    farm.start_server()
    os.environ["RESIDUA_SERVER"] = farm.address
    started = [farm.start_worker() for _ in range(workers)]
    wait_until(lambda: farm.server.output().count("joined") == workers)
    return farm, started


def speed(processes, folder, job, options):
    start_farm(processes, folder, 2, options.bucket)
    ratios = []
    for _ in range(ROUNDS):
        local = timed("render", *job, "--threads", "2", "-o", folder / "local/####.exr")
        farmed = timed("submit", *job, "--wait", "-o", folder / "farm/####.exr")
        assert files_in(folder / "local") == files_in(folder / "farm")
        ratios.append(local / farmed)
        yield f"render {local:.2f} s, two workers {farmed:.2f} s: {ratios[-1]:.1%}"
    yield f"two one-thread workers run at {statistics.median(ratios):.1%} of render --threads 2"


def follow(job):
    """For each update from 20% on: the time left, over the true one."""
    with python_api.Farm() as farm:
        updates = [(time.monotonic(), status) for status in farm.job(job).watch()]
    end = updates[-1][0]
    # In the last second, the ratio says nothing.
    told = [(s.seconds_left, end - at) for at, s in updates if s.fraction >= 0.2 and end - at >= 1]
    return [(said or 0) / true for said, true in told]


def share(processes, folder, job, options):
    wholes = []
    for programs in filter(None, (options.before, BIN)):
        place = folder / str(len(wholes))
        farm, (worker,) = start_farm(
            processes, place, 1, options.bucket and programs == BIN, programs
        )
        name = residua("submit", *job).stdout.strip()
        ratios = follow(name)
        done = json.loads(residua("fetch", name, "--json", "-o", place / "out/#.exr").stdout)["job"]
        server, working = cpu_seconds(farm.server), cpu_seconds(worker)
        wholes.append(server + working)
        metrics = farm.metrics()
        tasks = done["progress"]["task_count"] + metrics.get(
            'residua_tasks_total{event="chore"}', 0
        )
        yield f"{programs}:"
        yield f"  server {server:.2f} s of CPU, worker {working:.1f} s: {server / working:.2%}"
        yield f"  {tasks:.0f} tasks; chores took {done['cost']['chore_cpu_seconds']:.1f} s of that"
        yield f"  the server wrote {field_of(farm.server, 'io', 'wchar') / 1e6:.0f} MB"
        yield f"  the server's peak memory: {field_of(farm.server, 'status', 'VmHWM') >> 10} MiB"
        yield f"  the worker's: {field_of(worker, 'status', 'VmHWM') >> 10} MiB"
        if ratios:
            yield f"  time left over the true one: {min(ratios):.2f} to {max(ratios):.2f}"
    if options.before:
        yield f"the whole CPU time is {wholes[1] / wholes[0]:.2f} of what it was"
        yield f"the same frames: {files_in(folder / '0/out') == files_in(folder / '1/out')}"


def jobs(processes, folder, job, options):
    farm, _ = start_farm(processes, folder, 0)
    scene = python_api.Scene()
    scene.set_camera(python_api.look_at(eye=(0, 0, 1), target=(0, 0, 0)))
    mesh = scene.add_mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]])
    scene.add_object(mesh, scene.add_material(python_api.Material()))
    with python_api.Farm() as connected:
        for n in range(10_000):
            connected.submit(
                scene, name=f"sh{n * 7919 % 10_000:04}", user=f"u{n % 50}", priority=n % 7
            )
    for query in ("", "search=sh99", "order=name", "order=priority&reverse=1&page_token=9000"):
        times = []
        for _ in range(9):
            start = time.monotonic()
            page = json.loads(farm.page(f"/api/jobs?page_size=50&{query}"))
            times.append(time.monotonic() - start)
        yield f"{1e3 * statistics.median(times):5.1f} ms for 50 of {page['total_size']}: ?{query}"


def main():
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("measure", choices=JOBS)
    parser.add_argument("--bucket", action="store_true")
    parser.add_argument("--before", type=lambda text: Path(text).resolve())
    options, job = parser.parse_known_args()
    measure = {"speed": speed, "share": share, "jobs": jobs}[options.measure]
    results = sys.stdout
    with (
        tempfile.TemporaryDirectory() as name,
        redirect_stdout(StringIO()),  # The programs' logs.
        Processes(Path(name) / "logs") as processes,
    ):
        for line in measure(processes, Path(name), job or JOBS[options.measure], options):
            print(line, file=results, flush=True)


if __name__ == "__main__":
    main()
