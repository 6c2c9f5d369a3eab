"""Measures the time and the memory of a command and of every process that it starts, with Linux's /proc."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROUNDS = int(os.environ.get("PJM_SETTLE_BENCH_ROUNDS", "3"))
SECONDS_BETWEEN_SAMPLES = 0.1


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    output: str


def resident_megabytes(process: int) -> float:
    """Returns the memory of a process and its descendants. A page that two of them share counts twice."""
    folder, total = Path(f"/proc/{process}"), 0.0
    with contextlib.suppress(OSError):  # A process may end while it is read.
        total += int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        for children in folder.glob("task/*/children"):
            total += sum(resident_megabytes(int(child)) for child in children.read_text().split())
    return total


def measure(*command: object, exits_with: int = 0) -> Measured:
    """Runs a command. Its peak memory is the highest sample, or its largest process's own peak if that is more."""
    samples, ended = [0.0], threading.Event()

    def sample() -> None:
        while not ended.wait(SECONDS_BETWEEN_SAMPLES):
            samples.append(resident_megabytes(process.pid))

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=errors)
        threading.Thread(target=sample, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        ended.set()
        output.seek(0)
        errors.seek(0)
        if os.waitstatus_to_exitcode(status) != exits_with:
            sys.exit(f"{command} failed:\n{errors.read()}")
        largest = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Measured(seconds, max(largest, *samples), output.read())


def in_turns(*sides: Callable[[int], Measured]) -> list[Measured]:
    """Returns each side's median time and highest peak memory. They take turns, so a busy machine slows them all."""
    by_side = zip(*([side(n) for side in sides] for n in range(ROUNDS)), strict=True)
    return [
        Measured(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].output)
        for runs in by_side
    ]
