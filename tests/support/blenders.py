"""The Blenders that `scripts/install blender long` provides."""

from support.programs import ROOT, run

BLENDERS = {
    "5.0": ROOT / ".venv/bpy-5.0/bin/python",
    "4.5": ROOT / ".venv/bpy-4.5/bin/python",
    "3.4": "blender",
}


def script_command(blender, script, *arguments):
    flags = ("--background", "--factory-startup", "--python-exit-code", "1", "--python")
    return (blender, *(flags if blender == "blender" else ()), script, "--", *arguments)


def run_script(blender, script, *arguments):
    return run(*script_command(blender, script, *arguments))
