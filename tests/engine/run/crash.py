"""Runs a command once for each line of its input, and kills it, as `kill -9` would, just before a change to the store.

A line is JSON: the number of the fatal change, and the command's arguments. The answer is a line of JSON too: the exit
code, and the paths that were changed. Each run is a fork of this process, which first runs the command
that its own arguments give, on a store of its own.
"""

import io
import json
import os
import signal
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout

from pjm_settle.commands import cli


def run(fatal, arguments, record):
    store, changes = arguments[arguments.index("--store") + 1], 0

    def count(event, details):
        nonlocal changes
        writes = event in ("os.rename", "os.link", "os.mkdir", "os.remove", "shutil.rmtree")
        if (writes or (event == "open" and details[2] & os.O_CREAT)) and str(details[0]).startswith(store):
            changes += 1
            os.write(record.fileno(), f"{event} {details[1 if event in ('os.rename', 'os.link') else 0]}\n".encode())
            if changes == fatal:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):  # noqa: PTH123
        cli.main(arguments, standalone_mode=False)


# Whatever a first run loads is then loaded for every fork.
with tempfile.TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
    cli.main([*sys.argv[1:], "--store", scratch], standalone_mode=False)
for line in sys.stdin:
    with tempfile.TemporaryFile("w+") as record:
        if not (child := os.fork()):
            code = 1
            try:
                run(*json.loads(line), record)
                code = 0
            finally:
                os._exit(code)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        record.seek(0)
        print(json.dumps([code, record.read().splitlines()]), flush=True)
