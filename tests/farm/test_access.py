"""TLS and tokens."""

import os
import ssl
import stat
import urllib.error
import urllib.request

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from support.programs import BIN, EXAMPLES, free_address, residua, run

JOB = (EXAMPLES / "cornell-slide.glb", "--frames", "1-2", "--size", "16x16", "--spp", "2")
FOR_WORKERS = {"Sync", "GetShot", "FindFilms", "ReadRounds", "Recall"}
FOR_BOTH = {"Handshake", "UploadBlob", "DownloadBlob", "SignUploads"}


@pytest.fixture
def locked(unstarted_farm, secrets):
    unstarted_farm.start_server(*secrets.server, "--log-level", "debug")
    return unstarted_farm


@pytest.fixture
def channel(locked, secrets):
    tls = grpc.ssl_channel_credentials(secrets.ca.read_bytes())
    with grpc.secure_channel(locked.address, tls, [("grpc.enable_http_proxy", 0)]) as opened:
        yield opened


def code_of(channel, method, token):
    """Calls it with an empty message. On the wire, every kind of call is a stream."""
    call = channel.stream_stream(f"/{method.containing_service.full_name}/{method.name}")
    metadata = [] if token is None else [("authorization", f"Bearer {token}")]
    try:
        list(call(iter([b""]), metadata=metadata, timeout=60))
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


def test_every_rpc_refuses_a_missing_a_wrong_and_the_other_token(channel, secrets):
    # The server itself lists its methods, so that a new one cannot be left out.
    reflection = ProtoReflectionDescriptorDatabase(channel)
    pool = DescriptorPool(reflection)
    services = [name for name in reflection.get_services() if not name.startswith("grpc.")]
    methods = [method for name in services for method in pool.FindServiceByName(name).methods]
    assert len(methods) >= 20

    client, worker = secrets.client_token, secrets.worker_token
    unknown, denied = grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED
    for method in methods:
        for token in (None, "", "wrong", client[:-1], client + "0"):
            assert code_of(channel, method, token) == unknown, method.name
        right, other = (worker, client) if method.name in FOR_WORKERS else (client, worker)
        assert code_of(channel, method, right) not in (unknown, denied), method.name
        assert (code_of(channel, method, other) == denied) != (method.name in FOR_BOTH), method.name


def test_health_needs_no_token(channel):
    answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_job_runs_over_tls_and_no_token_is_logged_or_stored(locked, secrets, tmp_path):
    worker = locked.start_worker(*secrets.worker, "--log-level", "debug")
    way = ("--server", locked.address, "--tls-ca", secrets.ca)
    for token, status in ((secrets.client_token, 0), (secrets.worker_token, 5)):
        environment = os.environ | {"RESIDUA_TOKEN": token}
        out = ("--wait", "-o", tmp_path / "#.exr")
        residua("submit", *JOB, *out, *way, env=environment, status=status)
    assert (tmp_path / "2.exr").exists()
    written = [locked.server.log, worker.log, *filter(os.path.isfile, locked.state.rglob("*"))]
    for path in written:
        for token in (secrets.client_token, secrets.worker_token):
            assert token.encode() not in path.read_bytes()


def test_worker_with_the_wrong_token_exits_and_says_why(locked, secrets):
    worker = locked.start_worker(*secrets.client)
    assert worker.wait() == 1
    assert "Use the workers' token" in worker.output()


def test_client_without_tls_or_with_another_authority_is_told(locked, tmp_path):
    way = ("--server", locked.address)
    assert "--tls-ca" in residua("jobs", *way, status=4).stderr
    run(BIN / "residua-server", "credentials", tmp_path / "other")
    refused = residua("jobs", *way, "--tls-ca", tmp_path / "other/ca.pem", status=4)
    assert "TLS failed" in refused.stderr


def test_every_http_route_but_the_page_and_health_needs_a_token(locked, secrets):
    tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=secrets.ca))
    opener = urllib.request.build_opener(tls, urllib.request.ProxyHandler({}))

    def status(method, path, token):
        headers = {"X-Residua-Action": "1"} | (
            {"Authorization": f"Bearer {token}"} if token else {}
        )
        request = urllib.request.Request(locked.dashboard() + path, None, headers, method=method)
        try:
            return opener.open(request).status
        except urllib.error.HTTPError as error:
            return error.code

    job = "/api/jobs/nosuchjob"
    routes = {("GET", path): 200 for path in ("/api/jobs", "/api/workers")}
    tails = ("", "/events", "/sketches/1.png", "/frames", "/frames/1.png", "/frames/1.exr")
    tails += ("/frames.tar",)
    routes |= {("GET", job + tail): 404 for tail in tails}
    verbs = ("pause", "resume", "cancel", "retry", "delete", "set?priority=1")
    routes |= {("POST", f"{job}/{verb}"): 404 for verb in verbs}
    routes |= {("POST", f"/api/workers/w/{verb}"): 404 for verb in ("drain", "sleep", "wake")}
    tokens = (None, "wrong", secrets.worker_token, secrets.client_token)
    for route, allowed in routes.items():
        assert [status(*route, token) for token in tokens] == [401, 401, 403, allowed], route
    assert [status("GET", "/metrics", token) for token in tokens] == [401, 401, 200, 200]
    assert status("GET", "/", None) == status("GET", "/healthz", None) == 200


@pytest.mark.parametrize("flag", ["--listen", "--http"])
@pytest.mark.parametrize("given", [(), ("tls",), ("tokens",)])
def test_server_refuses_to_go_beyond_loopback_unguarded(tmp_path, secrets, flag, given):
    halves = {
        "tls": {"--tls-cert": "server.pem", "--tls-key": "server.key"},
        "tokens": {"--client-token-file": "client.token", "--worker-token-file": "worker.token"},
    }
    flags = [f"{name}={secrets.folder / file}" for h in given for name, file in halves[h].items()]
    places = {"--listen": free_address(), flag: "0.0.0.0:0"}
    flags += [f"{name}={address}" for name, address in places.items()]
    result = run(BIN / "residua-server", "--state", tmp_path, *flags, status=1, timeout=60)
    assert "refusing to listen on 0.0.0.0:0" in result.stderr
    assert "--insecure" in result.stderr


@pytest.mark.parametrize(
    ("variables", "flags", "message"),
    [
        ({"RESIDUA_CLIENT_TOKEN": "a" * 20}, (), "two different tokens"),
        ({"RESIDUA_CLIENT_TOKEN": "a" * 20, "RESIDUA_WORKER_TOKEN": "a" * 20}, (), "different"),
        ({}, ("--client-token-file", os.devnull), "does not hold a token"),
        ({}, ("--tls-cert", os.devnull, "--tls-key", os.devnull), "matching pair"),
    ],
)
def test_unsound_credentials_stop_the_server(tmp_path, variables, flags, message):
    command = (BIN / "residua-server", "--state", tmp_path, "--listen", free_address(), *flags)
    assert message in run(*command, env=os.environ | variables, status=1, timeout=60).stderr


def test_token_files_can_go_into_a_header_as_they_are(secrets):
    for name in ("client.token", "worker.token"):
        assert (secrets.folder / name).read_text().isalnum()


def test_secrets_are_private_and_never_replaced(secrets):
    for name in ("server.key", "client.token", "worker.token"):
        assert stat.S_IMODE((secrets.folder / name).stat().st_mode) == 0o600
    again = run(BIN / "residua-server", "credentials", secrets.folder, status=1)
    assert "is there already" in again.stderr
    assert (secrets.folder / "client.token").read_text().strip() == secrets.client_token
