"""What the farm costs beyond tracing.

    python tests/bench/farm_overhead.py speed [SHOT FLAG...]
    python tests/bench/farm_overhead.py share [SHOT FLAG...]

`speed` times a job through a server and two one-thread workers, by turns with
`residua render --threads 2`. `share` prints the server's CPU time as a share of the workers', and
its bytes and CPU time for a task. Both check that the frames arrive.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.farm import Farm, files_in
from support.programs import EXAMPLES, Processes, residua, wait_until

SHOT = EXAMPLES / "cornell-slide.glb"
JOBS = {
    "speed": (SHOT, "--frames", "1-24", "--size", "256x256", "--spp", "128"),
    "share": (SHOT, "--frames", "1-2", "--size", "1920x1080", "--spp", "1024"),
}
ROUNDS = 3


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def field_of(process, file, name):
    lines = Path(f"/proc/{process.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name))


def timed(*command):
    start = time.monotonic()
    residua(*command, "--progress", "none")
    return time.monotonic() - start


def speed(farm, workers, job, folder):
    ratios = []
    for _ in range(ROUNDS):
        local = timed("render", *job, "--threads", "2", "-o", folder / "local/####.exr")
        farmed = timed("submit", *job, "--wait", "-o", folder / "farm/####.exr")
        assert files_in(folder / "local") == files_in(folder / "farm")
        ratios.append(local / farmed)
        print(f"render {local:.2f} s, two workers {farmed:.2f} s: {ratios[-1]:.1%}")
    print(f"two one-thread workers run at {statistics.median(ratios):.1%} of render --threads 2")


def share(farm, workers, job, folder):
    done = json.loads(residua("submit", *job, "--wait", "--json", "-o", folder / "#.exr").stdout)
    server, traced = cpu_seconds(farm.server), sum(map(cpu_seconds, workers))
    tasks = done["progress"]["task_count"]
    written = field_of(farm.server, "io", "wchar")
    print(f"server {server:.2f} s of CPU, workers {traced:.1f} s: {server / traced:.2%}")
    print(f"{tasks} tasks, each {traced / tasks:.2f} s of a worker's CPU")
    print(f"for a task: {1e3 * server / tasks:.1f} ms of the server's CPU")
    print(f"            {farm.metrics()['residua_film_bytes_total'] / tasks / 1e3:.0f} kB of film")
    print(f"            {written / tasks / 1e3:.0f} kB written to the server's disk")
    print(f"the server's peak memory: {field_of(farm.server, 'status', 'VmHWM') / 1024:.0f} MiB")


def main(measure="", *job):
    if measure not in JOBS:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name, Processes(Path(name) / "logs") as processes:
        farm = Farm(processes, Path(name))
        farm.start_server()
        os.environ["RESIDUA_SERVER"] = farm.address
        workers = [farm.start_worker() for _ in range(2)]
        wait_until(lambda: farm.server.output().count("joined") == 2)
        {"speed": speed, "share": share}[measure](farm, workers, job or JOBS[measure], Path(name))


if __name__ == "__main__":
    main(*sys.argv[1:])
