"""Starts the workbench on this machine's loopback address, with its two worker processes, and stops them on exit."""

import logging
import secrets
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import waitress

from pjm_settle.workbench.app_state import AppState, Workbooks
from pjm_settle.workbench.application import MOST_UPLOAD_BYTES, create_app, warm_up
from pjm_settle.workbench.background import worker_startup
from pjm_settle.workbench.background.worker import Worker
from pjm_settle.workbench.guards import HOST
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook

# A browser opens up to six connections.
_THREADS = 6


def serve(
    inputs: Path, store: Path | None, rules: Rulebook, workbooks: Workbooks, port: int, announce: Callable[[str], None]
) -> None:
    """Serves the workbench until Ctrl-C. Calls `announce` with the address as soon as a browser can open it."""
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(port))
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        opened = Store(store, create=True)
        settler = stack.enter_context(closing(Worker(partial(worker_startup.warm_up_for_settling, opened))))
        reader = stack.enter_context(closing(Worker(worker_startup.warm_up_for_reading)))
        app = create_app(AppState(inputs.absolute(), opened, rules, workbooks, settler, reader), token, port)
        server = waitress.create_server(
            app, sockets=[listener], threads=_THREADS, max_request_body_size=MOST_UPLOAD_BYTES, ident="pjm-settle"
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threading.Thread(target=warm_up, args=(app,), daemon=True).start()
        announce(f"http://{HOST}:{port}/?token={token}")
        server.run()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise SettleError(
            f"Cannot listen on port {port}: {error.strerror}. Give another --port, or leave it out for a free one."
        ) from None
