"""Starts a private Ray, or joins one that is running."""

import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from time import monotonic, sleep
from typing import Any
from urllib.parse import urlsplit

import psutil
import ray
from ray._private import ray_constants, worker

from jvcs_dist.cluster import quick_start
from jvcs_dist.cluster.ray_pool import RayPool
from jvcs_dist.settings import Cluster
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.files import require_writable
from jvcs_dist.support.machine import GB, address_space_bytes, machine_bytes, usable_cpus

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_LONGEST_TEMP_PATH = 30  # Ray adds some 75 characters, and a socket's path may have 107
_CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # at 0, Ray binds to loopback on any system
_SHUTDOWN_SECONDS = 0.5  # for the driver to take its leave
_LEAST_ADDRESS_SPACE = 4 * GB  # with less, Ray hangs or aborts as it starts its threads
_PROBE = "import ray, sys; ray.init(sys.argv[1], logging_level=40); ray.shutdown()"


@contextmanager
def ray_pool(cluster: Cluster, least_cpus: int = 1) -> Iterator[RayPool]:
    """A pool on the caller's Ray session if there is one, and otherwise on one of its own."""
    cores = None
    with ExitStack() as stack:
        if not ray.is_initialized():
            if (room := address_space_bytes()) and room < _LEAST_ADDRESS_SPACE:
                raise RunError(
                    f"Ray needs {_LEAST_ADDRESS_SPACE // GB} GB of address space for each process, "
                    f"and has {room / GB:.1f}; raise `ulimit -v`, or set cluster.workers=0"
                )
            address = cluster.address or os.environ.get("RAY_ADDRESS")
            if address and address != "local":
                _join(address, cluster.timeout_seconds)
                stack.callback(ray.shutdown)
            else:
                cores = usable_cpus()
                stack.enter_context(_private_ray(max(cores, least_cpus)))
        pool = RayPool(cores)
        stack.callback(pool.close)
        yield pool


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    """For as long as Ray starts: these variables, and afterwards the caller's SIGTERM handler."""
    # Under `uv run`, Ray would give the workers an environment of their own.
    settings = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"} | settings
    before, handler = dict(os.environ), signal.getsignal(signal.SIGTERM)
    # Ray reads these two at import, which may have come first.
    constants = ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    # It would print paragraphs on each lost actor, of which a run gives its own account.
    listener = worker.listen_error_messages
    worker.listen_error_messages = lambda *_: None
    os.environ.update(settings)
    ray_constants.ENABLE_RAY_CLUSTER &= _CLUSTER_MODE not in settings
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    try:
        yield
    finally:
        worker.listen_error_messages = listener
        ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = constants
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def kept_local() -> Iterator[dict[str, str]]:
    """The variables under which a new Ray contacts nothing beyond this machine.

    Its head asks cloud metadata addresses at every start, whatever its settings. It honours a
    proxy, so it is given a loopback port that is bound and refuses all calls.
    """
    with socket.socket() as dead_end:
        dead_end.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{dead_end.getsockname()[1]}"
        yield {
            "RAY_USAGE_STATS_ENABLED": "0",
            _CLUSTER_MODE: "0",
            **dict.fromkeys(("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"), proxy),
            **dict.fromkeys(("no_proxy", "NO_PROXY"), "127.0.0.1,localhost"),
        }


@contextmanager
def _private_ray(cpus: int) -> Iterator[None]:
    base = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if os.name == "posix" and len(base) + len("/jvcs-12345678") > _LONGEST_TEMP_PATH:
        base = "/tmp"
    others = set(psutil.Process().children(recursive=True))
    with (
        kept_local() as settings,
        tempfile.TemporaryDirectory(prefix="jvcs-", dir=base, ignore_cleanup_errors=True) as folder,
    ):
        settings |= quick_start.SETTINGS | _token_without_a_home()
        store = min(GB, machine_bytes() // 10)
        if room := address_space_bytes():  # every process maps the store, and an arena a thread
            store, settings["MALLOC_ARENA_MAX"] = min(store, room // 20), "2"
        try:
            with _deaf_to_sigterm(), _environment(settings), quick_start.patched():
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    num_gpus=0,
                    include_dashboard=False,
                    object_store_memory=max(100 * 2**20, store),
                    _temp_dir=folder,
                    **_QUIET,
                )
            yield
        finally:
            ours = [
                p for p in psutil.Process().children(recursive=True) if _is_ray(p, folder, others)
            ]
            # Ray waits for each to obey SIGTERM, which they will not, so they are ended meanwhile.
            ending = threading.Thread(target=_kill_once_left, args=[ours])
            ending.start()
            try:
                ray.shutdown()
            finally:
                ending.join()


@cache  # Ray keeps the first token that it reads
def _token_without_a_home() -> dict[str, str]:
    """Ray writes its token to the home folder, and fails if it cannot."""
    if os.environ.keys() & {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"}:
        return {}
    with suppress(OSError, RuntimeError, InputError):
        if not (path := Path.home() / ".ray" / "auth_token").is_file():
            require_writable(path.parent)
        return {}
    return {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


@contextmanager
def _deaf_to_sigterm() -> Iterator[None]:
    """Processes that start now inherit this. `timeout` and batch systems signal a whole group,
    and the shards must outlive that signal for the run to save its work."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _kill_once_left(processes: list[psutil.Process]) -> None:
    deadline = monotonic() + _SHUTDOWN_SECONDS
    while hasattr(worker.global_worker, "core_worker") and monotonic() < deadline:
        sleep(0.01)
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _is_ray(process: psutil.Process, folder: str, others: set[psutil.Process]) -> bool:
    """Whether a descendant of this process belongs to the Ray session in `folder`."""
    with suppress(psutil.Error):
        family = [process, *process.parents()]
        return process not in others and any(folder in " ".join(p.cmdline()) for p in family)
    return False


def _join(address: str, timeout: float) -> None:
    """Ray retries a bad address for minutes, so a process that can be ended tries it first."""
    mend = "check cluster.address (or RAY_ADDRESS), and that the head node is up"
    if "://" in address:
        raise InputError(
            f"cluster.address: {address} is a Ray Client or HTTP address; run this command on a "
            "node of the cluster, with the head's HOST:PORT or 'auto'"
        )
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

    # Left alone, Ray swaps a loopback address for the machine's own, where nothing may listen.
    is_loopback = address.startswith(("127.", "localhost:"))
    with _environment({_CLUSTER_MODE: "0"} if is_loopback else {}):
        try:
            probe = subprocess.run(
                [sys.executable, "-c", _PROBE, address],
                capture_output=True,
                text=True,
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            raise RunError(
                f"the Ray cluster at {address} did not let this machine join in {timeout:g} s; "
                f"{mend}, and that this machine is one of its nodes"
            ) from None
        if probe.returncode:
            reason = probe.stderr[probe.stderr.rfind("Error: ") + len("Error: ") :].strip()
            raise RunError(f"cannot join the Ray cluster at {address}: {reason[:1500]}")
        ray.init(address, **_QUIET)
