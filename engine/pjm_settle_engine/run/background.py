"""Work that runs behind its caller, one job at a time, so that two cores are busy and memory stays bounded."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self


class Background:
    """A job's error is raised by whatever comes next: `start`, `finish` or the end of the `with` block."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._job: Future[Any] | None = None

    def start(self, job: Callable[..., Any], *arguments: Any) -> None:
        self.finish()
        self._job = self._thread.submit(job, *arguments)

    def finish(self) -> None:
        job, self._job = self._job, None
        if job:
            job.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._thread.shutdown()
        if failure is None:
            self.finish()
