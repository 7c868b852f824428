"""A connection to a server."""

from __future__ import annotations

import getpass
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from residua import _blender
from residua._connection import Connection, StrPath
from residua._enums import number_for
from residua._shot_files import files_named_by
from residua._usd import launch as _usd
from residua._view import choose_view
from residua.errors import BadInputError
from residua.job import Job, names
from residua.scene import Scene
from residua.settings import ImageOptions, Settings, image_message, settings_message
from residua.status import JobStatus, WorkerStatus, job_status, worker_status
from residua.v1 import image_pb2, jobs_pb2, workers_pb2

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # As in a container whose user has no name.
        return ""


def _ids_of(jobs: Job | str | Iterable[Job | str]) -> list[str]:
    listed = [jobs] if isinstance(jobs, Job | str) else jobs
    return [job.id if isinstance(job, Job) else job for job in listed]


def _add_delivery(
    spec: jobs_pb2.JobSpec, pattern: str, options: ImageOptions | None, overwrite: bool
) -> None:
    if not pattern and (options or overwrite):
        raise BadInputError("deliver_as and overwrite are for deliver")
    if pattern:
        spec.delivery.CopyFrom(jobs_pb2.Delivery(pattern=pattern, overwrite=overwrite))
    if options:
        spec.output.image.CopyFrom(image_message(image_pb2.IMAGE_FORMAT_UNSPECIFIED, options))
        if (view := choose_view(options, image_pb2.DisplayView())) is not None:
            spec.output.image.view.CopyFrom(view)


class Farm:
    """Connects at once, and raises if the server is not there or refuses the token.

    What is left out is taken from RESIDUA_SERVER, RESIDUA_TOKEN_FILE or RESIDUA_TOKEN, and
    RESIDUA_TLS_CA, as on the command line. A later call that finds the server gone waits up to
    `reconnect_timeout` seconds for it to return.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        token_file: StrPath | None = None,
        tls_ca: StrPath | None = None,
        reconnect_timeout: float = 3600,
    ) -> None:
        self._connection = Connection(address, token, token_file, tls_ca, reconnect_timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Jobs go on without us."""
        self._connection.channel.close()

    def submit(
        self,
        shot: StrPath | Scene,
        *,
        name: str = "",
        user: str | None = None,
        priority: int = 0,
        request_id: str | None = None,
        dry_run: bool = False,
        paused: bool = False,
        after: Job | str | Iterable[Job | str] = (),
        require: str | Iterable[str] = (),
        memory: int = 0,
        deliver: str = "",
        deliver_as: ImageOptions | None = None,
        overwrite: bool = False,
        blender: StrPath | None = None,
        scene: str = "",
        view_layer: str = "",
        allow_scripts: bool = False,
        allow_missing: bool = False,
        variants: Mapping[str, str] | Iterable[str] = (),
        render_settings: str = "",
        subdivision_level: int | None = None,
        **settings: Unpack[Settings],
    ) -> Job:
        """Sends a Scene, or a file with those that it names. A broken one raises BadInputError.

        Submitting again with the same `request_id` gives the same job. The arguments from `blender`
        on are for a .blend or a USD file, as the flags of the same names are.

        It waits for the jobs in `after`, and runs on workers with the tags in `require` and with
        `memory` bytes. With `deliver`, the server writes its frames below its output root.
        `deliver_as` has the options of `Job.fetch`.
        """
        files: dict[str, Path | bytes] = {}
        spec = jobs_pb2.JobSpec(
            name=name,
            user=_login_name() if user is None else user,
            priority=priority,
            dry_run=dry_run,
            settings=settings_message(settings, files),
            paused=paused,
            after=_ids_of(after),
            required_tags=names(require),
            memory_bytes=memory,
        )
        _add_delivery(spec, deliver, deliver_as, overwrite)
        with ExitStack() as tidy:
            if not isinstance(shot, Scene) and _blender.is_blend(Path(shot)):
                spec.name = name or Path(shot).name
                shot = _blender.export(
                    Path(shot),
                    Path(tidy.enter_context(tempfile.TemporaryDirectory(prefix="residua-"))),
                    spec.settings,
                    blender,
                    scene=scene,
                    view_layer=view_layer,
                    allow_scripts=allow_scripts,
                    allow_missing=allow_missing,
                )
            elif scene or view_layer:
                raise BadInputError("scene and view_layer are for a .blend file")
            if not isinstance(shot, Scene) and _usd.is_usd(Path(shot)):
                spec.name = name or Path(shot).name
                shot = _usd.export(
                    Path(shot),
                    Path(tidy.enter_context(tempfile.TemporaryDirectory(prefix="residua-"))),
                    spec.settings,
                    variants,
                    render_settings=render_settings,
                    subdivision_level=subdivision_level,
                    allow_missing=allow_missing,
                )
            elif variants or render_settings or subdivision_level is not None:
                raise BadInputError("variants, render_settings and subdivision_level are for USD")
            if isinstance(shot, Scene):
                spec.shot = "scene.rscene"
                files[spec.shot] = shot.message.SerializeToString(deterministic=True)
            else:
                spec.shot = Path(shot).name
                files = {**files_named_by(Path(shot)), spec.shot: Path(shot), **files}
            for file, sha256 in self._connection.upload(files).items():
                spec.files.add(name=file, sha256=sha256)
        request = jobs_pb2.SubmitJobRequest(spec=spec, request_id=request_id or uuid.uuid4().hex)
        response = self._connection.call(self._connection.jobs.SubmitJob, request)
        return Job(self._connection, response.job.id)

    def job(self, job_id: str) -> Job:
        """One that was submitted earlier. Raises NotFoundError if there is none."""
        return Job(self._connection, Job(self._connection, job_id).status().id)

    def jobs(
        self,
        *,
        user: str = "",
        states: Iterable[str] = (),
        search: str = "",
        sort: str = "submitted",
        reverse: bool = False,
    ) -> list[JobStatus]:
        """All of them, or those of one user, in some states, or with `search` in a name or an id.

        `sort` is submitted, which is newest first, or priority, name, user or state.
        """
        numbers = [number_for(jobs_pb2.JobState, state, "a state") for state in states]
        request = jobs_pb2.ListJobsRequest(
            user=user,
            states=numbers,
            search=search,
            order=number_for(jobs_pb2.JobOrder, sort, "sort"),
            reverse=reverse,
        )
        pages = self._connection.pages(self._connection.jobs.ListJobs, request)
        return [job_status(job) for page in pages for job in page.jobs]

    def workers(self) -> list[WorkerStatus]:
        request = workers_pb2.ListWorkersRequest()
        pages = self._connection.pages(self._connection.workers.ListWorkers, request)
        return [worker_status(worker) for page in pages for worker in page.workers]

    def drain(self, worker: str) -> list[WorkerStatus]:
        """Has the worker with this id, or all with this name, finish their task and exit."""
        request = workers_pb2.DrainWorkerRequest(worker=worker)
        response = self._connection.call(self._connection.workers.DrainWorker, request)
        return [worker_status(each) for each in response.workers]

    def sleep(self, worker: str) -> list[WorkerStatus]:
        """Has those workers finish their task, free their memory, and take no more for now."""
        request = workers_pb2.SleepWorkerRequest(worker=worker)
        response = self._connection.call(self._connection.workers.SleepWorker, request)
        return [worker_status(each) for each in response.workers]

    def wake(self, worker: str) -> list[WorkerStatus]:
        request = workers_pb2.WakeWorkerRequest(worker=worker)
        response = self._connection.call(self._connection.workers.WakeWorker, request)
        return [worker_status(each) for each in response.workers]
