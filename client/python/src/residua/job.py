"""One job on a farm."""

from __future__ import annotations

import hashlib
import io
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from residua._connection import Connection, StrPath
from residua._movie import Movie
from residua._output import OutputPattern, write_atomically
from residua._view import choose_view
from residua.errors import JobCancelledError, JobFailedError, NotFoundError, ResiduaError
from residua.settings import ImageOptions, ViewOptions, frame_list, image_message
from residua.status import FrameInfo, JobEvent, JobStatus, frame_info, job_event, job_status
from residua.v1 import image_pb2, jobs_pb2

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _raise_unless_well(status: JobStatus) -> None:
    if status.state == "failed":
        raise JobFailedError(status.error)
    if status.state == "cancelled":
        raise JobCancelledError(f"job {status.id} was cancelled")


def names(given: str | Iterable[str]) -> list[str]:
    """A lone string is one name, and not its letters."""
    return [given] if isinstance(given, str) else list(given)


class Job:
    """Made by `Farm.submit` or `Farm.job`. It holds no state: each method asks the server."""

    def __init__(self, connection: Connection, job_id: str) -> None:
        self._connection = connection
        self._stub = connection.jobs
        self.id = job_id

    def __repr__(self) -> str:
        return f"<residua.Job {self.id} at {self._connection.address}>"

    def status(self) -> JobStatus:
        return job_status(self._details().job)

    def watch(self) -> Iterator[JobStatus]:
        """The status now, and then at least every two seconds, until the job ends in any way."""
        for status, _ in self._updates():
            yield status

    def wait(self, timeout: float | None = None) -> JobStatus:
        """Waits for success. Raises JobFailedError, JobCancelledError or TimeoutError otherwise."""
        start = time.monotonic()
        for status in self.watch():
            if timeout is not None and time.monotonic() - start >= timeout and not status.finished:
                raise TimeoutError(f"job {self.id} is still {status.state} after {timeout} s")
        _raise_unless_well(status)
        return status

    def frames(self) -> list[FrameInfo]:
        """How each frame is made. Empty until the pilots are done."""
        request = jobs_pb2.ListFramesRequest(job_id=self.id)
        pages = self._connection.pages(self._stub.ListFrames, request)
        return [frame_info(frame) for page in pages for frame in page.frames]

    def fetch(
        self,
        pattern: StrPath,
        frames: int | Iterable[int] | None = None,
        **options: Unpack[ImageOptions],
    ) -> list[Path]:
        """Writes frames as they become ready, to a pattern like "shot.####.exr", .png or .jpg."""
        wanted = self._chosen(frames)
        output = OutputPattern(pattern, len(wanted))
        image = self._image(output.format, options)
        output.path_of(wanted[0]).parent.mkdir(parents=True, exist_ok=True)
        for frame in self._as_ready(wanted):
            write_atomically(output.path_of(frame), self._download(frame, image))
        return [output.path_of(frame) for frame in wanted]

    def movie(
        self,
        path: StrPath,
        frames: int | Iterable[int] | None = None,
        *,
        ffmpeg: StrPath | None = None,
        **options: Unpack[ViewOptions],
    ) -> Path:
        """Waits for the frames, and has ffmpeg make an .mp4 or a .mov of them."""
        wanted, spec = self._chosen(frames), self._details().spec
        image = self._image(image_pb2.IMAGE_FORMAT_PNG, cast(ImageOptions, options))
        with tempfile.TemporaryDirectory(prefix="residua-") as folder:
            movie = Movie(Path(path), spec.settings, Path(folder), ffmpeg)
            movie.adapt(image)
            for frame in self._as_ready(wanted):
                movie.add(frame, self._download(frame, image))
            request = jobs_pb2.ListFramesRequest(job_id=self.id, page_size=1)
            camera = self._connection.call(self._stub.ListFrames, request).frames[0].plan.camera
            view = image.view if image.HasField("view") else spec.output.image.view
            movie.finish(view.display, camera.pixel_aspect or 1)
        return Path(path)

    def array(self, frame: int) -> NDArray[np.float32]:
        """Waits for a frame, and gives its linear RGBA as height x width x 4, rows from the top."""
        channels = self.channels(frame)
        return np.stack([channels[name] for name in "RGBA"], axis=-1)

    def channels(self, frame: int) -> dict[str, NDArray[np.float32]]:
        """Waits for a frame, and gives every channel of its EXR by name, each height x width."""
        (ready,) = self._as_ready(self._chosen(frame))
        data = self._download(ready, image_message(image_pb2.IMAGE_FORMAT_NPY, {}))
        records = np.load(io.BytesIO(data), max_header_size=1 << 16)
        return {name: np.ascontiguousarray(records[name]) for name in records.dtype.names}

    def sketches(self) -> dict[int, bytes]:
        """The PNG files of the rough pictures that it has so far, by frame."""
        requests = [
            jobs_pb2.FetchSketchRequest(job_id=self.id, frame=frame)
            for frame in self.status().sketches
        ]
        return {r.frame: self._connection.call(self._stub.FetchSketch, r).png for r in requests}

    def logs(self) -> list[JobEvent]:
        """Its history, oldest first: what failed, where and why."""
        request = jobs_pb2.ListEventsRequest(job_id=self.id)
        pages = self._connection.pages(self._stub.ListEvents, request)
        return [job_event(event) for page in pages for event in page.events]

    def set(
        self,
        *,
        priority: int | None = None,
        require: str | Iterable[str] | None = None,
        memory: int | None = None,
    ) -> JobStatus:
        """Changes its priority, or the tags and the bytes of memory that its workers must have."""
        request = jobs_pb2.UpdateJobRequest(job_id=self.id, priority=priority, memory_bytes=memory)
        if require is not None:
            request.required_tags.CopyFrom(jobs_pb2.UpdateJobRequest.Names(names=names(require)))
        return job_status(self._connection.call(self._stub.UpdateJob, request).job)

    def pause(self) -> JobStatus:
        request = jobs_pb2.PauseJobRequest(job_id=self.id)
        return job_status(self._connection.call(self._stub.PauseJob, request).job)

    def resume(self) -> JobStatus:
        request = jobs_pb2.ResumeJobRequest(job_id=self.id)
        return job_status(self._connection.call(self._stub.ResumeJob, request).job)

    def cancel(self) -> JobStatus:
        """Frames that are ready can still be fetched."""
        request = jobs_pb2.CancelJobRequest(job_id=self.id)
        return job_status(self._connection.call(self._stub.CancelJob, request).job)

    def retry(self) -> JobStatus:
        """Carries a failed or cancelled job on from the work that it had finished."""
        request = jobs_pb2.RetryJobRequest(job_id=self.id)
        return job_status(self._connection.call(self._stub.RetryJob, request).job)

    def delete(self) -> None:
        """Removes the job and its frames from the server."""
        self._connection.call(self._stub.DeleteJob, jobs_pb2.DeleteJobRequest(job_id=self.id))

    def _details(self) -> jobs_pb2.GetJobResponse:
        request = jobs_pb2.GetJobRequest(job_id=self.id)
        details: jobs_pb2.GetJobResponse = self._connection.call(self._stub.GetJob, request)
        return details

    def _image(self, form: image_pb2.ImageFormat, options: ImageOptions) -> image_pb2.ImageOptions:
        image = image_message(form, options)
        if (view := choose_view(options, self._details().spec.output.image.view)) is not None:
            image.view.CopyFrom(view)
        return image

    def _updates(self) -> Iterator[tuple[JobStatus, Iterable[int]]]:
        request = jobs_pb2.WatchJobRequest(job_id=self.id)
        with closing(self._connection.follow(self._stub.WatchJob, request)) as stream:
            for update in stream:
                yield job_status(update.job), update.ready_frames

    def _chosen(self, frames: int | Iterable[int] | None) -> list[int]:
        spec = self._details().spec
        if spec.dry_run:
            raise NotFoundError(f"job {self.id} is a dry run, and has no frames")
        chosen = frame_list(spec.settings.frames if frames is None else frames)
        if absent := set(chosen) - set(spec.settings.frames):
            raise NotFoundError(f"job {self.id} has no frame {min(absent)}")
        return chosen

    def _as_ready(self, frames: list[int]) -> Iterator[int]:
        waiting = set(frames)
        for status, ready in self._updates():
            yield from sorted(waiting.intersection(ready))
            waiting.difference_update(ready)
            if not waiting:
                return
            _raise_unless_well(status)
        raise ResiduaError(f"job {self.id} ended without frame {min(waiting)}")

    def _download(self, frame: int, image: image_pb2.ImageOptions) -> bytes:
        request = jobs_pb2.FetchFrameRequest(job_id=self.id, frame=frame, image=image)
        chunks = self._connection.gather(self._stub.FetchFrame, request)
        data = b"".join(chunk.data for chunk in chunks)
        if hashlib.sha256(data).hexdigest() != chunks[0].sha256:
            raise ResiduaError(f"frame {frame} arrived damaged: it does not match its hash")
        return data
