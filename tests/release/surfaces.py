"""What programs rely on, as sets of facts. A later build may add facts, and must lose none."""

import ast
import json
import re
import urllib.error
import urllib.request
from pathlib import Path

from release.pinned import PAUSED, SUCCEEDED
from support.programs import BIN, ROOT, residua, run, wait_until
from support.shots import SLIDE, TINY


def recorded(path):
    return set(path.read_text().splitlines())


def command_lines(*command):
    """Each command, argument, flag and choice in a program's help."""
    name = " ".join(command)
    text = run(BIN / command[0], *command[1:], "--help").stdout
    facts = {name}
    for flags, form in re.findall(r"^  (-\S+)(?: (\S+))?", text, re.M):
        if choices := re.fullmatch(r"(?:TEXT:\{)?([a-z][a-z0-9|,-]+)\}?", form):
            values = [" " + choice for choice in re.split("[|,]", choices[1])]
        else:
            values = [" VALUE" if form else ""]
        facts |= {f"{name} {flag}{value}" for flag in flags.split(",") for value in values}
    for subcommand in re.findall(r"^  ([a-z]+)  ", text, re.M):
        facts |= command_lines(*command, subcommand)
    return facts


def all_command_lines():
    return set().union(*map(command_lines, ("residua", "residua-server", "residua-worker")))


def leaves(value, path=()):
    """Each (path, value) of a JSON document that holds no others."""
    if value and isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


# Whether these have a value yet depends on the moment.
_FLEETING = ("seconds_left",)


def fields(source, value, path=""):
    """Each field of a JSON document, and its type where it has a value."""
    facts = {f"{source}: {path}"} if path else set()
    if value is not None and not path.endswith(_FLEETING):
        kinds = {dict: "object", list: "array", str: "string", bool: "boolean"}
        facts.add(f"{source}: {path or '.'} is {kinds.get(type(value), 'number')}")
    if isinstance(value, dict):
        for key, item in value.items():
            facts |= fields(source, item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, dict):
                facts |= fields(source, item, f"{path}[]")
    return facts


def _events(source, text):
    lines = map(json.loads, text.splitlines())
    return set().union(*(fields(f"{source} {line['event']}", line) for line in lines))


def json_outputs(farm):
    """The fields of all that the programs print as JSON, on the released store with no workers."""
    facts = set()

    def ask(*command):
        answer = json.loads(residua(*command, "--json").stdout)
        facts.update(fields(command[0], answer))
        return answer

    shot = (SLIDE, *TINY, "--frames", "1-2")
    ask("inspect", SLIDE, "--frames", "1-2")
    ask("jobs")
    ask("status", SUCCEEDED)
    ask("fetch", SUCCEEDED, "-o", "####.exr")
    facts |= fields("watch", json.loads(residua("watch", SUCCEEDED, "--json").stdout))
    job = ask("submit", *shot)["id"]
    for command in ("pause", "resume", "cancel", "retry", "delete"):
        ask(command, job)

    worker = farm.start_worker("--log-format", "json")
    (listed,) = wait_until(lambda: ask("workers"))
    dark = ("--max-depth", "0", "--exposure", "-30", "--skip-existing")
    for _ in range(2):  # The second time, nothing is left to do.
        result = residua("submit", *shot, *dark, "--wait", "--progress", "json")
        facts |= _events("--progress json", result.stdout)
    result = residua("render", "absent.glb", "--progress", "json", status=2)
    facts |= _events("--progress json", result.stdout)
    ask("drain", listed["id"])
    worker.wait()
    facts |= fields("--log-format json", json.loads(worker.output().splitlines()[0]))

    move = ("--from-frame", "1", "--frame", "9", "--residual", "r.exr")
    for command in (("render", *shot, "--plan", "chain"), ("rerender", SLIDE, *TINY, *move)):
        residua(*command, "--report", "report.json")
        facts |= fields(f"{command[0]} --report", json.loads(Path("report.json").read_text()))
    return facts


def http_routes(farm):
    """The routes' statuses, types and fields, and the metrics, on the released store."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    facts = set()

    def request(method, route, job=SUCCEEDED):
        url = farm.dashboard() + route.replace("JOB", job)
        headers = {"X-Residua-Action": "1"} if method == "POST" else {}
        try:
            response = opener.open(urllib.request.Request(url, method=method, headers=headers))
        except urllib.error.HTTPError as error:
            response = error
        with response:
            kind, body = response.headers.get_content_type(), response.read()
        facts.add(f"{method} {route} gives {response.status} {kind}")
        if kind == "application/json":
            facts.update(fields(f"{method} {route}", json.loads(body)))
        return body

    for action in ("resume", "pause", "cancel", "retry"):
        request("POST", f"/api/jobs/JOB/{action}", PAUSED)
    residua("pause", PAUSED)
    farm.start_worker()
    wait_until(lambda: json.loads(residua("workers", "--json").stdout))
    for route in ("", "healthz", "api/jobs", "api/workers", "api/jobs/JOB", "api/jobs/absent"):
        request("GET", "/" + route)
    for route in ("", "/2.png", "/2.png?less=1", "/7.png"):
        request("GET", "/api/jobs/JOB/frames" + route)
    page = json.loads(request("GET", "/api/jobs?page_size=1"))
    facts.add(f"GET /api/jobs?page_size=1 lists {len(page['jobs'])}")

    metrics = request("GET", "/metrics").decode()
    facts |= {f"metric {kind}" for kind in re.findall(r"^# TYPE (.+)$", metrics, re.M)}
    for name, labels in re.findall(r"^(residua\w+)\{(.+)\} ", metrics, re.M):
        # Which calls were made, and how they ended, is not the server's choice.
        labels = re.sub(r'(method|code|le)="[^"]*"', r"\1", labels)
        facts.add(f"metric {name} {labels}")
    return facts


def blender_add_on():
    """The operators, and the properties that scripts set and .blend files hold.

    They are read from the source, so that this needs no Blender.
    """
    sources = (ROOT / "client/blender/residua_blender").rglob("*.py")
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_text()))]
    classes = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}

    def last_name(expression):
        return ast.unparse(expression).split(".")[-1]

    def properties(path, call):
        kind = last_name(call.func)
        yield f"{path} is a {kind}"
        for keyword in call.keywords:
            if keyword.arg == "type":
                yield from members(path, classes[last_name(keyword.value)])

    def members(path, owner):
        for line in owner.body:
            if isinstance(line, ast.AnnAssign) and isinstance(line.annotation, ast.Call):
                yield from properties(f"{path}.{line.target.id}", line.annotation)

    facts = set()
    for owner in classes.values():
        bases = set(map(last_name, owner.bases))
        if "AddonPreferences" in bases:
            facts.update(members("preferences", owner))
        for line in owner.body if "Operator" in bases else ():
            if isinstance(line, ast.Assign) and last_name(line.targets[0]) == "bl_idname":
                facts.add(f"bpy.ops.{ast.literal_eval(line.value)}")
    for node in nodes:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).startswith("bpy.types."):
            facts.update(properties(ast.unparse(node.targets[0]), node.value))
    return facts
