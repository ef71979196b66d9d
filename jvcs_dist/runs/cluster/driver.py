"""Connects this process to a Ray that is running, and leaves the rest of it as it was."""

import gc
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

import ray

from jvcs_dist.runs.cluster.head import is_tested
from jvcs_dist.support.errors import InputError, RunError

# It is 127.0.0.1. Ray would swap that form for the machine's outward address, where nothing may
# listen, and would look up the route to a public name server to find it.
LOOPBACK = "[::ffff:127.0.0.1]"
_PROBE = (
    "import os, sys; os.environ['RAY_ENABLE_UV_RUN_RUNTIME_ENV'] = '0'; "
    "import ray; ray.init(sys.argv[1], logging_level=40); ray.shutdown()"
)


@contextmanager
def connection(address: str, token: str | None = None) -> Iterator[None]:
    """`token` is given where Ray cannot find it by itself."""
    try:
        with ExitStack() as undo:
            _note_what_ray_changes(undo)
            if token:  # Ray reads it nowhere else, and keeps it once read
                undo.callback(os.environ.pop, "RAY_AUTH_TOKEN", None)
                os.environ["RAY_AUTH_TOKEN"] = token
            if is_tested():
                _adjust_private_parts(undo)
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        yield
    finally:
        _shut_down()


def _shut_down() -> None:
    """Ray ends the whole process if another thread collects one of its references meanwhile."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        ray.shutdown()
    finally:
        if was_collecting:
            gc.enable()


def _note_what_ray_changes(undo: ExitStack) -> None:
    logger = logging.getLogger("ray")
    undo.callback(logger.setLevel, logger.level)
    for handler in logger.handlers:
        undo.callback(handler.setFormatter, handler.formatter)
    if (debugger := os.environ.get("PYTHONBREAKPOINT")) is None:
        undo.callback(os.environ.pop, "PYTHONBREAKPOINT", None)
    else:
        undo.callback(os.environ.update, PYTHONBREAKPOINT=debugger)
    on_sigterm = signal.getsignal(signal.SIGTERM)
    if threading.current_thread() is threading.main_thread() and on_sigterm is not None:
        undo.callback(signal.signal, signal.SIGTERM, on_sigterm)


def _adjust_private_parts(undo: ExitStack) -> None:
    from ray._private import ray_constants, worker

    changes: list[tuple[Any, str, Any]] = [
        # Under `uv run`, Ray would give the actors an environment of their own.
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # It would print paragraphs on each lost actor, of which a run gives its own account.
        (worker, "listen_error_messages", lambda *_: None),
    ]
    for module, name, value in changes:
        undo.callback(setattr, module, name, getattr(module, name))
        setattr(module, name, value)


def checked_address(address: str, timeout: float) -> str:
    """The address to give Ray, once it is known to let this machine join.

    Ray retries a bad address for minutes, so a process that can be ended tries it first.
    """
    mend = "check cluster.address (or RAY_ADDRESS), and that the head node is up"
    if "://" in address:
        raise InputError(
            f"cluster.address: {address} is a Ray Client or HTTP address; run this command on a "
            "node of the cluster, with the head's HOST:PORT or 'auto'"
        )
    for_ray = address
    if address != "auto":
        try:
            place = urlsplit(f"//{address}")
            if not place.hostname or not place.port:
                raise ValueError
        except ValueError:
            raise InputError(
                f"cluster.address: expected HOST:PORT or 'auto', found {address!r}"
            ) from None
        try:
            socket.create_connection((place.hostname, place.port), timeout).close()
        except OSError as error:
            raise InputError(f"cannot reach a Ray cluster at {address} ({error}); {mend}") from None
        if place.hostname in ("127.0.0.1", "localhost"):
            for_ray = f"{LOOPBACK}:{place.port}"

    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE, for_ray], capture_output=True, text=True, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise RunError(
            f"the Ray cluster at {address} did not let this machine join in {timeout:g} s; "
            f"{mend}, and that this machine is one of its nodes"
        ) from None
    if probe.returncode:
        reason = probe.stderr.rpartition("Error: ")[2].strip()
        raise RunError(f"cannot join the Ray cluster at {address}: {reason[:1500]}")
    return for_ray
