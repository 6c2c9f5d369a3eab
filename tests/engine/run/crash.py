"""Runs `pjm-settle ARGUMENTS` and kills it, as `kill -9` would, just before its Nth change to the store.

python crash.py N ARGUMENTS...      With N = 0 it prints how many changes a whole run makes.
"""

import os
import signal
import sys

from pjm_settle.commands import cli

fatal, arguments, changes = int(sys.argv[1]), sys.argv[2:], 0
store = arguments[arguments.index("--store") + 1]


def count(event, details):
    global changes
    writes = event in ("os.rename", "os.mkdir", "os.remove") or (event == "open" and details[2] & os.O_CREAT)
    if writes and str(details[0]).startswith(store):
        changes += 1
        if changes == fatal:
            os.kill(os.getpid(), signal.SIGKILL)


sys.addaudithook(count)
cli.main(arguments, standalone_mode=False)
print(changes)
