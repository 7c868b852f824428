"""The released store becomes today's, whenever the server dies on the way."""

import json
import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from release.pinned import RELEASE, SUCCEEDED, open_stored_farm, stored_frame
from support.farm import Farm, files_in
from support.images import read_rgb
from support.programs import BIN, residua, run

TABLES = ("jobs", "specs", "rounds", "frames", "results", "nodes", "holds", "keepsakes", "recalls")


def contents(state, columns=None):
    """Its format, and the columns and the rows of the released tables. It opens a copy."""
    copy = shutil.copytree(state, "copy")
    with closing(sqlite3.connect(f"{copy}/residua.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        ((version,),) = database.execute("PRAGMA user_version")
        columns = columns or {
            table: ",".join(row[1] for row in database.execute(f"PRAGMA table_info({table})"))
            for table in TABLES
        }
        rows = {t: set(database.execute(f"SELECT {columns[t]} FROM {t}")) for t in TABLES}
    shutil.rmtree(copy)
    return version, columns, rows


def test_every_row_is_kept_and_old_jobs_are_found_by_name(processes, tmp_path):
    version, columns, rows = contents(RELEASE / "state")
    farm = open_stored_farm(processes, tmp_path / "farm")
    jobs = json.loads(residua("jobs", "--json", "--server", farm.address).stdout)
    name = next(job["name"] for job in jobs if job["id"] == SUCCEEDED)
    assert SUCCEEDED in residua("jobs", "--search", name, "--server", farm.address).stdout
    residua("logs", SUCCEEDED, "--server", farm.address)
    farm.kill_server()
    assert (version, contents(farm.state, columns)) == (1, (2, columns, rows))


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
@pytest.mark.parametrize("stride", [9, pytest.param(1, marks=pytest.mark.long)])
def test_a_crash_at_any_write_of_the_migration_loses_nothing(processes, tmp_path, stride):
    _, columns, rows = contents(RELEASE / "state")
    farm = Farm(processes, tmp_path / "farm")
    # It stops by itself once it has migrated, since it cannot listen there.
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        server = (
            BIN / "residua-server",
            "--state",
            farm.state,
            "--listen",
            address,
            "--keep-days",
            "36500",
        )
        versions = []
        while versions.count(2) < 2:
            shutil.rmtree(farm.state, ignore_errors=True)
            shutil.copytree(RELEASE / "state", farm.state)
            crash = f"inject=pwrite64:signal=KILL:when={stride * len(versions) + 1}"
            tracer = ("strace", "-qq", "-o", "/dev/null", "-e", "trace=pwrite64", "-e", crash)
            if run(*tracer, *server, status=None, timeout=60).returncode == 1:
                break
            version, _, found = contents(farm.state, columns)
            assert found == rows
            assert files_in(farm.state / "blobs") == files_in(RELEASE / "state/blobs")
            versions.append(version)
            if version == 1:
                shutil.rmtree("half-way", ignore_errors=True)
                shutil.copytree(farm.state, "half-way")
    assert stride * versions.count(1) > 20

    shutil.rmtree(farm.state)
    shutil.copytree("half-way", farm.state)
    farm.start_server("--keep-days", "36500")
    residua("fetch", SUCCEEDED, "-o", "####.exr", "--server", farm.address)
    assert (read_rgb("0002.exr") == read_rgb(stored_frame(2))).all()
