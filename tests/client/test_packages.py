"""Residua as a user gets it: installed, away from the checkout."""

import sys
from pathlib import Path

import pytest

from support.blenders import BLENDERS, run_script
from support.images import contents, read_rgb
from support.programs import BIN, BUILD, ROOT, run
from support.shots import SLIDE, TINY
from usd.stages import BOX, prim, write

TEMPLATE = ROOT / "deploy/openjd/render.yaml"


def check_installed(prefix):
    example = prefix / "share/residua/examples/cornell-slide.glb"
    run(prefix / "bin/residua", "render", example, *TINY, "--frames", "1-2")
    assert read_rgb("out/cornell-slide.0002.exr").mean() > 0.01
    for program in ("residua-server", "residua-worker"):
        assert "--help" in run(prefix / "bin" / program, "--help").stdout
    run("protoc", f"-I{prefix}/include", "-o", "api.pb", "residua/v1/jobs.proto")
    assert (prefix / "share/bash-completion/completions/residua").exists()


def new_environment(*requirements):
    run(sys.executable, "-m", "venv", "environment")
    run("environment/bin/pip", "install", "--no-compile", *requirements)
    return Path("environment/bin").absolute()


def test_an_installed_build_renders_the_example(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "opt")
    check_installed(tmp_path / "opt")
    run(tmp_path / "opt/bin/residua", "render", SLIDE, *TINY, "--frames", "1", "--denoise")
    assert "Apache License" in (tmp_path / "opt/lib/residua/LICENSE.txt").read_text()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        (["ins"], ["inspect"]),
        (["render", "--sk"], ["--skip-existing"]),
        (["render", "--plan", ""], ["auto", "chain", "independent"]),
        (["render", "--camera", ""], []),
    ],
)
def test_completion_offers_commands_flags_and_choices(typed, offered):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                _residua "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}" """
    result = run("bash", "-c", script, ROOT / "client/cli/completion.bash", BIN / "residua", *typed)
    assert result.stdout.split() == offered


@pytest.mark.long
def test_the_deb_names_its_dependencies_and_renders_the_example(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "package")
    (deb,) = Path("package").glob("residua_*.deb")
    assert "libembree" in run("dpkg-deb", "--field", deb, "Depends").stdout
    run("dpkg-deb", "--extract", deb, "root")
    check_installed(tmp_path / "root/usr")


@pytest.mark.long
def test_the_deb_and_the_wheel_render_a_usd_file_and_a_blend(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "package")
    run("dpkg-deb", "--extract", *Path("package").glob("residua_*.deb"), "root")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT / "client/python")
    (wheel,) = Path().glob("residua-*.whl")
    installed = {"PATH": str(new_environment(f"{wheel}[usd]")), "HOME": str(tmp_path)}
    ball = prim("Mesh", "Ball", BOX, "color3f[] primvars:displayColor = [(1, 0, 0)]")
    run_script(
        BLENDERS["5.0"],
        ROOT / "tests/bench/blender_scenes.py",
        "import",
        tmp_path / "b.blend",
        SLIDE,
    )
    flags = (*TINY, "--frames", "1", "--no-denoise", "--blender", BLENDERS["5.0"])
    program = tmp_path / "root/usr/bin/residua"
    said = run(program, "render", write(ball, name="a.usda"), *flags, env=installed).stderr
    assert (read_rgb("out/a.0001.exr")[12, 16, 1], "cages" in said) == (0, False)
    run(program, "render", "b.blend", *flags, env=installed)
    assert read_rgb("out/b.0001.exr").mean() > 0.01


@pytest.mark.long
def test_a_clone_builds_installs_and_renders_once_it_is_gone(tmp_path, monkeypatch):
    monkeypatch.delenv("RESIDUA_BUILD_DIR", raising=False)
    run("git", "clone", ROOT.as_uri(), "clone")
    run("clone/scripts/build")
    run("cmake", "--install", "clone/build", "--prefix", tmp_path / "opt")
    run("rm", "-rf", "clone")
    check_installed(tmp_path / "opt")


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_python_package_drives_a_server_from_a_new_environment(farm, source):
    requirement = f"git+{ROOT.as_uri()}#subdirectory=client/python"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT / "client/python")
        (requirement,) = Path().glob("residua-*.whl")
    python = new_environment(requirement) / "python"
    assert list(Path("environment").rglob("residua/py.typed"))
    farm.start_worker()
    script = """import residua, sys
print(residua.Farm().submit(sys.argv[1], frames=1, size=(8, 6), spp=1).array(1).shape)"""
    assert run(python, "-I", "-c", script, SLIDE).stdout == "(6, 8, 4)\n"


@pytest.mark.long
def test_openjd_passes_the_template_and_renders_chunks_with_it(tmp_path):
    openjd = new_environment("openjd-cli") / "openjd"
    run(openjd, "check", TEMPLATE)
    parameters = {
        "Program": BIN / "residua",
        "Shot": SLIDE,
        "Frames": "1-5",
        "ChunkSize": 2,
        "OutputFolder": tmp_path / "it's $(here)",
        "Size": "32x24",
        "Samples": 4,
        "Flags": "--environment '0.5, 0.5, 1' --max-depth 2",
    }
    flags = [f"--job-param={name}={value}" for name, value in parameters.items()]
    output = run(openjd, "run", TEMPLATE, "--step", "Render", *flags).stdout
    assert output.count("openjd_progress: 100.0") == 3
    assert list(contents(parameters["OutputFolder"])) == [f"frame.000{f}.exr" for f in range(1, 6)]
