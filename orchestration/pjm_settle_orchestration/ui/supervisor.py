"""Runs a command, and ends it and all its descendants when this process's standard input closes.

`ui` holds the other end of that pipe, which the system closes however `ui` ends. Imports nothing heavy.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

# How long the command has to stop by itself.
_GRACE_SECONDS = 8
# Out of reach of the terminal's Ctrl-C, and of a signal to the starter's whole group.
_OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    # terminate() is a hard kill here, which would leave Dagster no time to record anything.
    _POLITE_SIGNAL = signal.CTRL_BREAK_EVENT
else:
    _OWN_GROUP = {"start_new_session": True}
    _POLITE_SIGNAL = signal.SIGINT


def start_supervised(command: Sequence[str], **options: Any) -> subprocess.Popen:
    """Starts a command. Closing the result's `stdin` ends the command, and so does the caller's death."""
    return subprocess.Popen([sys.executable, "-P", __file__, *command], stdin=subprocess.PIPE, **_OWN_GROUP, **options)


def _supervise(command: Sequence[str]) -> int:
    must_end = threading.Event()
    # With a handler here, the command does not inherit the ignored SIGINT of a background job.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: must_end.set())
    if sys.platform == "win32":
        _job = _job_that_ends_with_this_process()
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, **_OWN_GROUP)

    def wait_for_starter() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        must_end.set()

    threading.Thread(target=wait_for_starter, daemon=True).start()
    while child.poll() is None and not must_end.wait(0.2):
        pass
    with suppress(OSError, subprocess.TimeoutExpired):
        child.send_signal(_POLITE_SIGNAL)
        child.wait(_GRACE_SECONDS)
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    return child.wait()


if sys.platform == "win32":

    def _job_that_ends_with_this_process() -> Any:
        """Descendants join the job, and Windows ends them all when its last handle closes."""
        import win32api
        import win32job

        job = win32job.CreateJobObject(None, "")
        limits = win32job.QueryInformationJobObject(job, win32job.JobObjectExtendedLimitInformation)
        limits["BasicLimitInformation"]["LimitFlags"] |= win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        win32job.SetInformationJobObject(job, win32job.JobObjectExtendedLimitInformation, limits)
        win32job.AssignProcessToJobObject(job, win32api.GetCurrentProcess())
        return job


if __name__ == "__main__":
    sys.exit(_supervise(sys.argv[1:]))
