"""A second process that works for a command on the core that would otherwise be idle. Imports nothing heavy.

A task is named as `module:function`, so that the command need not import what only this process runs.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, Self

from pjm_settle_engine.progress import Progress


class ProcessEnded(Exception):
    """The second process has gone without an answer, so the caller must do the task itself."""


class SecondProcess:
    """Does tasks one after another. It ends with its `with` block, and also if the command is killed."""

    def __init__(self, runs_dbt: bool) -> None:
        self.runs_dbt = runs_dbt
        # -P keeps the working folder off the import path.
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: Any) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.__exit__(*details)

    def start(self, task: str, *arguments: object) -> None:
        """Starts a task on which nothing depends. Its result is dropped, and so is any error."""
        with suppress(ProcessEnded):
            self._send(task, arguments, wants_answer=False)

    def call(self, task: str, *arguments: object, progress: Progress) -> Any:
        """Waits for a task's result, or raises its error. The task gets `progress` as its last argument."""
        self._send(task, arguments, wants_answer=True)
        assert self._process.stdout
        while True:
            try:
                kind, content = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError) as error:
                raise ProcessEnded from error
            if kind == "result":
                return content
            if kind == "error":
                raise content
            if kind == "log":
                logging.getLogger(content[0]).info("%s", content[1])
            else:
                progress(content)

    def _send(self, task: str, arguments: tuple[object, ...], wants_answer: bool) -> None:
        assert self._process.stdin
        try:
            # The arguments stay pickled until their turn, because unpickling them may import modules.
            self._process.stdin.write(pickle.dumps((task, pickle.dumps(arguments), wants_answer)))
            self._process.stdin.flush()
        except OSError as error:
            raise ProcessEnded from error


class _SendingHandler(logging.Handler):
    def __init__(self, send: Callable[[str, object], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send("log", (record.name, record.getMessage()))


def _function(task: str) -> Any:
    module, _, name = task.partition(":")
    return getattr(import_module(module), name)


def _serve() -> None:
    # The answers get a copy of the pipe, so that whatever a library prints cannot garble them.
    answers, one_at_a_time = os.fdopen(os.dup(sys.stdout.fileno()), "wb"), threading.Lock()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # On Windows, a thread that waits on standard input would block every library that loads meanwhile.
    requests = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    tasks: SimpleQueue[tuple[str, bytes, bool]] = SimpleQueue()

    def send(kind: str, content: object) -> None:
        with one_at_a_time:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            # The pipe has closed, so the command has ended.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    log, handler = logging.getLogger("pjm_settle"), _SendingHandler(send)
    log.setLevel(logging.INFO)
    while True:
        task, arguments, wants_answer = tasks.get()
        if not wants_answer:
            with suppress(Exception):
                _function(task)(*pickle.loads(arguments))
            continue
        log.addHandler(handler)
        try:
            send("result", _function(task)(*pickle.loads(arguments), lambda message: send("progress", message)))
        except Exception as error:
            send("error", error)
        finally:
            log.removeHandler(handler)


if __name__ == "__main__":
    _serve()
