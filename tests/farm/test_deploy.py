"""deploy/: Slurm for real, and the rest through their own validators."""

import getpass
import json
import os
import re
import shlex
import shutil
import socket
import sys
from pathlib import Path

import pytest
import yaml

from support.farm import files_in, render_undisturbed
from support.programs import BIN, EXAMPLES, ROOT, free_address, residua, run, wait_until

DEPLOY = ROOT / "deploy"
JOB = (EXAMPLES / "cornell-slide.glb", "--frames", "1-4", "--size", "32x32", "--spp", "8")


def tool(name):
    found = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin")
    return found or pytest.skip(f"{name} is not installed")


@pytest.fixture
def slurm(processes, tmp_path, monkeypatch):
    """A cluster of one node with two CPUs, on loopback."""
    controller, node = tool("slurmctld"), tool("slurmd")
    if os.geteuid() != 0:
        pytest.skip("slurmd needs root")
    folder = tmp_path / "slurm"
    folder.mkdir()
    host = socket.gethostname().split(".")[0]
    settings = {
        "ClusterName": "test",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_address().split(":")[1],
        "SlurmdPort": free_address().split(":")[1],
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": getpass.getuser(),
        "AuthType": "auth/none",
        "CredType": "cred/none",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MpiDefault": "none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "ReturnToService": 2,
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2",
        "PartitionName": "all Nodes=ALL Default=YES State=UP",
    }
    (folder / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    monkeypatch.setenv("RESIDUA_WORKER", str(BIN / "residua-worker"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    daemons = [processes.start(controller, "-D"), processes.start(node, "-D")]
    wait_until(lambda: "idle" in run("sinfo", status=None).stdout)
    yield
    run("scancel", "--user", getpass.getuser())
    wait_until(lambda: not run("squeue", "--noheader").stdout)
    for daemon in daemons:
        daemon.terminate()
        daemon.wait()


@pytest.mark.long
def test_slurm_starts_workers_that_render_and_leave_when_idle(slurm, farm, tmp_path):
    worker = ("--server", farm.address, "--idle-exit", "8")
    start = (DEPLOY / "slurm/residua-slurm-workers", 2, "--cpus-per-task=1", "--", *worker)
    array = run(*start, cwd=tmp_path).stdout.strip()

    def workers():
        return json.loads(residua("workers", "--json").stdout)

    wait_until(lambda: len(workers()) == 2)
    assert {(each["name"].rsplit("-")[-1], each["threads"]) for each in workers()} == {
        (f"{array}_1", 1),
        (f"{array}_2", 1),
    }
    residua("submit", *JOB, "--wait", "-o", tmp_path / "out/####.exr")
    assert files_in(tmp_path / "out") == render_undisturbed(JOB, tmp_path / "expected")
    wait_until(lambda: not run("squeue", "--noheader").stdout)
    assert run("scontrol", "show", "job", array).stdout.count("JobState=COMPLETED") == 2
    assert workers() == []


@pytest.mark.parametrize(("arguments", "message"), [((), "number"), ((2,), "--server")])
def test_slurm_script_says_what_is_missing(arguments, message):
    assert message in run(DEPLOY / "slurm/residua-slurm-workers", *arguments, status=2).stderr


def test_deployments_use_only_flags_that_exist():
    commands = []
    for path in (DEPLOY / "systemd").iterdir():
        commands.append(
            re.search(r"ExecStart=/usr/bin/(.*)", path.read_text().replace("\\\n", ""))[1]
        )
    services = yaml.safe_load((DEPLOY / "docker/compose.yaml").read_text())["services"]
    commands += [services[name]["command"] for name in ("server", "worker")]
    for name in ("server.yaml", "workers.yaml"):
        *_, workload = yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
        commands.append(
            shlex.join(workload["spec"]["template"]["spec"]["containers"][0]["command"])
        )
    for command in commands:
        known = re.findall(r"--[\w-]+", run(BIN / command.split()[0], "--help").stdout)
        assert set(re.findall(r"--[\w-]+", command)) <= set(known), command


@pytest.mark.long
def test_kubernetes_manifests_fit_the_schemas():
    manifests = (DEPLOY / "kubernetes/server.yaml", DEPLOY / "kubernetes/workers.yaml")
    assert run(tool("kubernetes-validate"), "--strict", *manifests).stdout.count("passed") == 3


@pytest.mark.long
def test_kustomize_builds_the_manifests():
    built = run(tool("kubectl"), "kustomize", DEPLOY / "kubernetes").stdout
    assert len(list(yaml.safe_load_all(built))) == 5


@pytest.mark.long
def test_dockerfile_and_compose_file_pass_their_checkers():
    run(tool("hadolint"), DEPLOY / "docker/Dockerfile")
    run(tool("docker-compose"), "--file", DEPLOY / "docker/compose.yaml", "config", "--quiet")


@pytest.mark.long
def test_systemd_accepts_the_units(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/usr/bin", str(BIN)))
        assert run(tool("systemd-analyze"), "verify", tmp_path / unit.name).stderr == ""
