"""What the server says of jobs, frames and workers, at one moment."""

from dataclasses import dataclass
from datetime import datetime, timezone

from residua._enums import word_for
from residua.v1 import jobs_pb2, settings_pb2, workers_pb2


@dataclass(frozen=True)
class JobStatus:
    id: str
    name: str
    user: str
    priority: int
    state: str
    """queued, running, paused, succeeded, failed or cancelled."""
    fraction: float
    seconds_left: float | None
    frames_ready: int
    frame_count: int
    size: tuple[int, int]
    cpu_seconds: float
    error: str
    """Why it failed."""
    waiting_for: str
    """Why it makes no progress, such as a farm with no workers."""
    notices: tuple[str, ...]
    """Warnings about the shot, and why frames are dark."""
    summary: tuple[str, ...]
    """What the planner chose. This and `notices` are empty in lists of jobs."""
    after: tuple[str, ...] = ()
    required_tags: tuple[str, ...] = ()
    memory: int = 0
    """The bytes that a worker must have to run it."""
    deliver_to: str = ""
    frames_delivered: int = 0
    sketches: tuple[int, ...] = ()
    """The frames of which there is a rough picture."""

    @property
    def finished(self) -> bool:
        return self.state in ("succeeded", "failed", "cancelled")


@dataclass(frozen=True)
class JobEvent:
    time: datetime
    level: str
    """info, warning or error."""
    message: str
    worker: str | None
    """The name of the one that it happened on."""


@dataclass(frozen=True)
class FrameInfo:
    frame: int
    ready: bool
    kind: str
    """key, residual, unchanged or reused."""
    parent_frame: int | None
    on_plate: bool
    estimator: str | None
    reason: str
    dynamic: tuple[str, ...]
    """The names of up to 32 of the objects that changed since the frame before."""
    cpu_seconds: float
    estimated_error: float | None
    """Its expected relMSE."""


@dataclass(frozen=True)
class WorkerStatus:
    id: str
    name: str
    state: str
    """idle, busy, draining, asleep, set-aside or lost."""
    threads: int
    job_id: str | None
    tasks_done: int
    tasks_failed: int
    last_error: str
    can_denoise: bool = False
    tags: tuple[str, ...] = ()
    memory: int = 0
    """In bytes, as is `memory_used`. 0 if it is not known."""
    memory_used: int = 0


def job_status(job: jobs_pb2.Job) -> JobStatus:
    progress = job.progress
    return JobStatus(
        id=job.id,
        name=job.name,
        user=job.user,
        priority=job.priority,
        state=word_for(jobs_pb2.JobState, job.state),
        fraction=progress.fraction,
        seconds_left=progress.seconds_left if progress.HasField("seconds_left") else None,
        frames_ready=progress.frames_ready,
        frame_count=progress.frame_count,
        size=(job.width, job.height),
        cpu_seconds=job.cost.cpu_seconds,
        error=job.error,
        waiting_for=job.waiting_for,
        notices=tuple(job.notices),
        summary=tuple(job.summary),
        after=tuple(job.after),
        required_tags=tuple(job.required_tags),
        memory=job.memory_bytes,
        deliver_to=job.deliver_to,
        frames_delivered=progress.frames_delivered,
        sketches=tuple(job.sketches),
    )


def job_event(event: jobs_pb2.JobEvent) -> JobEvent:
    return JobEvent(
        time=event.time.ToDatetime(tzinfo=timezone.utc),
        level=word_for(jobs_pb2.EventLevel, event.level),
        message=event.message,
        worker=event.worker or None,
    )


def frame_info(frame: jobs_pb2.Frame) -> FrameInfo:
    plan = frame.plan
    return FrameInfo(
        frame=plan.frame,
        ready=frame.ready,
        kind=plan.kind,
        parent_frame=plan.parent_frame if plan.HasField("parent_frame") else None,
        on_plate=plan.on_plate,
        estimator=word_for(settings_pb2.Estimator, plan.estimator) if plan.estimator else None,
        reason=plan.reason,
        dynamic=tuple(plan.dynamic_objects),
        cpu_seconds=frame.cpu_seconds,
        estimated_error=plan.estimated_error if plan.HasField("estimated_error") else None,
    )


def worker_status(worker: workers_pb2.Worker) -> WorkerStatus:
    return WorkerStatus(
        id=worker.id,
        name=worker.name,
        state=word_for(workers_pb2.WorkerState, worker.state),
        threads=worker.threads,
        job_id=worker.job_id or None,
        tasks_done=worker.tasks_done,
        tasks_failed=worker.tasks_failed,
        last_error=worker.last_error,
        can_denoise=worker.can_denoise,
        tags=tuple(worker.tags),
        memory=worker.memory_bytes,
        memory_used=worker.memory_used_bytes,
    )
