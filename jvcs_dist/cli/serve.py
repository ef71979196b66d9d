"""`jvcs serve`: a local page on which to follow a campaign."""

import ctypes
import logging
import math
import os
import secrets
import signal
import socket
import sys
from argparse import Namespace

from waitress.server import create_server

from jvcs_dist.cli.following.guard import MOST_UPLOAD
from jvcs_dist.cli.following.pages import make_app
from jvcs_dist.cli.following.shelf import Shelf
from jvcs_dist.storage.record import FOLDER
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import require_writable

_LOOPBACK = "127.0.0.1"
_THREADS = 8  # so that a click need not wait behind the estimates of earlier steps
_M_MMAP_THRESHOLD, _PR_SET_THP_DISABLE = -3, 41  # from malloc.h and prctl.h


def serve(options: Namespace) -> None:
    if not 0 <= options.port < 2**16:
        raise InputError(f"--port: expected 1 to 65535, or 0 for a free one; found {options.port}")
    if not 0 < options.seconds < math.inf:
        raise InputError(f"--seconds: expected a number above 0, found {options.seconds:g}")
    _take_only_used_memory()
    shelf, token = Shelf(options.run), secrets.token_urlsafe(24)
    require_writable(options.run / FOLDER)
    try:
        listener = socket.create_server((_LOOPBACK, options.port))
    except OSError as error:
        raise InputError(
            f"--port: cannot listen on {options.port} ({os.strerror(error.errno or 0)}); choose "
            "another, or leave it out"
        ) from None
    port = listener.getsockname()[1]
    app = make_app(shelf, token, port, options.seconds)
    server = create_server(
        app, sockets=[listener], threads=_THREADS, max_request_body_size=2 * MOST_UPLOAD
    )
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Open http://{_LOOPBACK}:{port}/?token={token}")
    print(f"Each step is saved at once in {options.run / FOLDER}. Ctrl-C ends this.", flush=True)
    server.run()


def _take_only_used_memory() -> None:
    """Inference reserves large arrays, and uses a little of each. Once some have been freed, glibc
    would clear and keep the next ones whole, so that a few searches take gigabytes."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(_M_MMAP_THRESHOLD, 2**18)
        library.prctl(_PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))
