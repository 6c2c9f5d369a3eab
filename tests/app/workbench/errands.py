"""Tasks for a real worker, which imports this module and so should find it light."""

import os
import time

from pjm_settle_transforms.basics.errors import SettleError


def nothing(_):
    pass


def own_pid(progress):
    progress("Nearly there")
    return os.getpid()


def crash(_):
    os._exit(9)


def refuse(_):
    raise SettleError("Bad input.")


def go_on_for_ever(progress):
    while True:
        progress("Still going")
        time.sleep(0.01)
