"""The exceptions. Where the server refused something, the text is the server's own message."""


class ResiduaError(Exception):
    """The base of the others, and what is raised where none of them fits."""


class BadInputError(ResiduaError, ValueError):
    """A shot or a setting was refused."""


class NotFoundError(BadInputError):
    """There is no such file, job, frame or worker."""


class UnavailableError(ResiduaError, ConnectionError):
    """The server is not there, or stayed away for longer than `reconnect_timeout`."""


class AccessDeniedError(ResiduaError):
    """The token is missing, wrong, or a worker's."""


class JobFailedError(ResiduaError):
    """The job that was waited for failed."""


class JobCancelledError(ResiduaError):
    """The job that was waited for was cancelled."""
