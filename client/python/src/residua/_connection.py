"""A channel to a server, whose calls outlast a restart and fail with our own exceptions."""

import hashlib
import http.client
import ipaddress
import os
import ssl
import time
import urllib.request
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, TypeVar

import grpc

from residua import errors
from residua._version import PROTOCOL, __version__
from residua.v1 import (
    blobs_pb2,
    blobs_pb2_grpc,
    jobs_pb2_grpc,
    meta_pb2,
    meta_pb2_grpc,
    workers_pb2_grpc,
)

T = TypeVar("T")
StrPath = str | os.PathLike[str]

_DEFAULT_ADDRESS = "127.0.0.1:7470"
_CHUNK_BYTES = 1 << 20
_HASHES_PER_CALL = 10_000
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", 16 << 20),
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1500),
    ("grpc.use_local_subchannel_pool", 1),
]
# A server that shuts down during a call says CANCELLED.
_TRANSIENT = {
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.CANCELLED,
}
_EXCEPTIONS: dict[grpc.StatusCode, type[errors.ResiduaError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: errors.BadInputError,
    grpc.StatusCode.OUT_OF_RANGE: errors.BadInputError,
    grpc.StatusCode.ALREADY_EXISTS: errors.BadInputError,
    grpc.StatusCode.NOT_FOUND: errors.NotFoundError,
    grpc.StatusCode.UNAUTHENTICATED: errors.AccessDeniedError,
    grpc.StatusCode.PERMISSION_DENIED: errors.AccessDeniedError,
}


def read_file(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        kind = errors.NotFoundError if missing else errors.BadInputError
        raise kind(f"cannot read {path}: {error.strerror}") from error


def _authorization(token: str | None, file: StrPath | None) -> list[tuple[str, str]]:
    if token is None:
        file = file or os.environ.get("RESIDUA_TOKEN_FILE")
        token = read_file(file).decode("latin-1") if file else os.environ.get("RESIDUA_TOKEN", "")
    token = token.strip()
    if not (token.isascii() and token.isprintable()):  # gRPC's own error would quote it.
        raise errors.BadInputError("a token is one word of ASCII characters")
    return [("authorization", f"Bearer {token}")] if token else []


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _put(upload: blobs_pb2.SignedUpload, data: bytes) -> bool:
    """Whether object storage took the bytes. If not, the server finds out why."""
    if not upload.url.startswith(("http://", "https://")):
        return False
    proxy = os.environ.get("RESIDUA_HTTP_PROXY")
    tls = ssl.create_default_context(cafile=os.environ.get("CURL_CA_BUNDLE"))
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({"http": proxy, "https": proxy} if proxy else {}),
        urllib.request.HTTPSHandler(context=tls),
    )
    headers = {"Content-Type": "application/octet-stream", **upload.headers}
    try:
        with opener.open(
            urllib.request.Request(upload.url, data, headers, method="PUT"), timeout=20
        ):
            return True
    except (OSError, http.client.HTTPException):
        return False


class Connection:
    def __init__(
        self,
        address: str | None,
        token: str | None,
        token_file: StrPath | None,
        tls_ca: StrPath | None,
        reconnect_timeout: float,
    ) -> None:
        self.address = address or os.environ.get("RESIDUA_SERVER") or _DEFAULT_ADDRESS
        self._metadata = _authorization(token, token_file)
        self._reconnect_timeout = reconnect_timeout
        target = f"dns:///{self.address}"
        # As in the programs: http_proxy is for the internet, and only grpc_proxy leads to a farm.
        proxied = "grpc_proxy" in os.environ and not _is_loopback(self.address)
        options = [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(proxied))]
        if authority := tls_ca or os.environ.get("RESIDUA_TLS_CA"):
            credentials = grpc.ssl_channel_credentials(read_file(authority))
            self.channel = grpc.secure_channel(target, credentials, options)
        else:
            self.channel = grpc.insecure_channel(target, options)
        self.jobs = jobs_pb2_grpc.JobServiceStub(self.channel)
        self.workers = workers_pb2_grpc.WorkerServiceStub(self.channel)
        self._blobs = blobs_pb2_grpc.BlobServiceStub(self.channel)
        self._direct_blobs = self._handshake().direct_blobs

    def call(self, method: Callable[..., T], request: object) -> T:
        return self._persist(lambda: method(request, metadata=self._metadata))

    def pages(self, method: Callable[..., T], request: Any) -> Iterator[T]:
        while True:
            page: Any = self.call(method, request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def gather(self, method: Callable[..., Iterator[T]], request: object) -> list[T]:
        """All the messages of a stream, from one unbroken call."""
        return self._persist(lambda: list(method(request, metadata=self._metadata)))

    def follow(self, method: Callable[..., Any], request: object) -> Generator[Any, None, None]:
        """The messages of a stream, which is started again whenever it breaks."""
        away_since = None
        while True:
            stream = method(request, metadata=self._metadata)
            try:
                for message in stream:
                    away_since = None
                    yield message
                return
            except grpc.RpcError as error:
                away_since = self._wait_out(error, away_since)
            finally:
                stream.cancel()

    def upload(self, files: dict[str, Path | bytes]) -> dict[str, str]:
        """Sends those that the server lacks, and gives each name's SHA-256."""

        def content(source: Path | bytes) -> bytes:
            return source if isinstance(source, bytes) else read_file(source)

        hashes = {name: hashlib.sha256(content(files[name])).hexdigest() for name in files}
        sources = {hashes[name]: files[name] for name in files}
        distinct = list(sources)
        for start in range(0, len(distinct), _HASHES_PER_CALL):
            asked = distinct[start : start + _HASHES_PER_CALL]
            request = blobs_pb2.FindMissingBlobsRequest(sha256=asked)
            for sha256 in self.call(self._blobs.FindMissingBlobs, request).sha256:
                self._upload_blob(sha256, content(sources[sha256]))
        return hashes

    def _upload_blob(self, sha256: str, data: bytes) -> None:
        def chunks() -> Iterator[blobs_pb2.UploadBlobRequest]:
            message = blobs_pb2.UploadBlobRequest
            yield message(sha256=sha256, size=len(data), data=data[:_CHUNK_BYTES])
            for start in range(_CHUNK_BYTES, len(data), _CHUNK_BYTES):
                yield message(data=data[start : start + _CHUNK_BYTES])

        if self._direct_blobs:
            request = blobs_pb2.SignUploadsRequest()
            md5 = hashlib.md5(data, usedforsecurity=False).digest()
            request.blobs.add(sha256=sha256, size=len(data), md5=md5)
            if _put(self.call(self._blobs.SignUploads, request).uploads[0], data):
                return
        self._persist(lambda: self._blobs.UploadBlob(chunks(), metadata=self._metadata))

    def _handshake(self) -> meta_pb2.HandshakeResponse:
        version = meta_pb2.Version(release=__version__, protocol=PROTOCOL, oldest_protocol=PROTOCOL)
        try:
            answer: meta_pb2.HandshakeResponse = meta_pb2_grpc.MetaServiceStub(
                self.channel
            ).Handshake(
                meta_pb2.HandshakeRequest(version=version), metadata=self._metadata, timeout=10
            )
        except grpc.RpcError as error:
            self.channel.close()
            raise self._explained(error) from None
        return answer

    def _persist(self, attempt: Callable[[], T]) -> T:
        away_since = None
        while True:
            try:
                return attempt()
            except grpc.RpcError as error:
                away_since = self._wait_out(error, away_since)

    def _wait_out(self, error: grpc.RpcError, away_since: float | None) -> float:
        """Sleeps a moment and says since when the server has been away, or raises."""
        now = time.monotonic()
        away_since = now if away_since is None else away_since
        if error.code() not in _TRANSIENT or now - away_since >= self._reconnect_timeout:
            raise self._explained(error) from None
        time.sleep(0.25)
        return away_since

    def _explained(self, error: grpc.RpcError) -> errors.ResiduaError:
        if error.code() in _TRANSIENT:
            message = f"cannot reach the server at {self.address}: {error.details()}"
            return errors.UnavailableError(message)
        return _EXCEPTIONS.get(error.code(), errors.ResiduaError)(error.details())
