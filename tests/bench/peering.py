"""Running the renderers that Residua is compared with. Their own scripts are in peers/."""

import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from measuring import DEPTH, SHARED, path_of, programs, shot_of

SCRIPTS = Path(__file__).parent / "peers"
VENV = programs.BUILD / "peers"
PYTHON = VENV / "bin" / "python"
BLENDERS = {
    "Cycles, Debian": ("blender", "-b", "--factory-startup", "-P"),
    "Cycles, bpy": (PYTHON,),
}


class Job(NamedTuple):
    shot: str
    frame: int
    size: str
    spp: int
    seed: int = 0

    def flags(self):
        sky = shot_of(self.shot).sky
        return (
            "--size", self.size, "--spp", self.spp, "--max-depth", DEPTH, "--seed", self.seed,
            "--sky", sky,
        )  # fmt: skip


def install():
    """The peers get a Python of their own, since bpy pins its libraries."""
    programs.run(programs.ROOT / "scripts" / "install", "long")
    wanted, installed = SCRIPTS / "requirements.txt", VENV / "requirements.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        programs.run(sys.executable, "-m", "venv", VENV)
        programs.run(PYTHON, "-m", "pip", "install", "-q", "-r", wanted)
        shutil.copy(wanted, installed)


def render_seconds(*command):
    return float(re.search(r"render_seconds (\S+)", programs.run(*command).stdout)[1])


def cycles_command(name, job, output, cold=False):
    return (
        *BLENDERS[name], SCRIPTS / "cycles_peer.py", "--", *["--cold"] * cold,
        SHARED / "tools" / "cycles_render.py", path_of(job.shot), output, "--frames", job.frame,
        *job.flags(),
    )  # fmt: skip


def by_cycles(name, job, output):
    return render_seconds(*cycles_command(name, job, output))


def by_mitsuba(variant, job, output):
    baked = output.parent / f"{job.shot}-{job.frame}.pickle"
    if not baked.exists():
        programs.run(PYTHON, SCRIPTS / "bake.py", path_of(job.shot), job.frame, baked)
    script = SCRIPTS / "mitsuba_peer.py"
    return render_seconds(PYTHON, script, baked, output, "--variant", variant, *job.flags())
