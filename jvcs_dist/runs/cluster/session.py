"""The one Ray session that a process can have: the caller's, a cluster's, or a private one.

Ray is imported late here, so that a private one starts up while this process imports it.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from jvcs_dist.runs.cluster import head
from jvcs_dist.settings import Cluster
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.files import require_writable
from jvcs_dist.support.machine import GB, address_space_bytes, machine_bytes, usable_cpus
from jvcs_dist.support.threads import beside

if TYPE_CHECKING:
    from jvcs_dist.runs.cluster.ray_pool import RayPool

_LEAST_ADDRESS_SPACE = 4 * GB  # with less, Ray hangs or aborts as it starts its threads
_START_SECONDS, _END_SECONDS = 120, 20
_QUICK_START = {
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    # The raylet often calls its own store too early, and would wait a second to try again.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
}


class _Session:
    """Runs in several threads share it. The first to come opens it, and the last closes it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._closing = ExitStack()
        self._address: str | None = None  # "local" if it is private; None if it is the caller's

    @contextmanager
    def pool(self, cluster: Cluster, least_cpus: int = 1) -> Iterator["RayPool"]:
        address = cluster.address or os.environ.get("RAY_ADDRESS") or "local"
        with self._lock:
            is_first = self._users == 0
            if is_first:
                self._open(address, cluster.timeout_seconds, least_cpus)
            elif self._address not in (None, address):
                raise RunError(
                    f"another run in this process is using Ray at {self._address!r}, and a process "
                    f"can use only one; wait for it, or use {address!r} from another process"
                )
            self._users += 1
        try:
            from jvcs_dist.runs.cluster.ray_pool import RayPool

            # A private Ray has CPUs for the run that started it, and cannot gain more.
            is_private = self._address == "local"
            pool = RayPool(usable_cpus() if is_private else None, is_first or not is_private)
            try:
                yield pool
            finally:
                pool.close()
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._closing.close()

    def _open(self, address: str, timeout: float, least_cpus: int) -> None:
        if "ray" in sys.modules and import_module("ray").is_initialized():
            self._address = None
            return
        if not find_spec("ray"):  # as on a Mac with an Intel processor
            raise InputError("Ray is not installed here; set cluster.workers=0 to plan without it")
        if (room := address_space_bytes()) and room < _LEAST_ADDRESS_SPACE:
            raise RunError(
                f"Ray needs {_LEAST_ADDRESS_SPACE // GB} GB of address space for each process, "
                f"and has {room / GB:.1f}; raise `ulimit -v`, or set cluster.workers=0"
            )
        if address == "local":
            self._closing.enter_context(_private_ray(max(usable_cpus(), least_cpus), timeout))
        else:
            from jvcs_dist.runs.cluster.driver import checked_address, connection

            self._closing.enter_context(connection(checked_address(address, timeout)))
        self._address = address


ray_pool = _Session().pool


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
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # so Ray binds to loopback, on any system
            **dict.fromkeys(("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"), proxy),
            **dict.fromkeys(("no_proxy", "NO_PROXY"), "127.0.0.1,localhost"),
        }


@contextmanager
def _private_ray(cpus: int, timeout: float) -> Iterator[None]:
    with kept_local() as guards, tempfile.TemporaryFile("w+", errors="replace") as errors:
        environment = os.environ | _QUICK_START | guards
        if token := _token_without_a_home():
            environment["RAY_AUTH_TOKEN"] = token
        store = min(GB, machine_bytes() // 10)
        if room := address_space_bytes():  # every process maps the store, and an arena a thread
            store, environment["MALLOC_ARENA_MAX"] = min(store, room // 20), "2"
        arguments = cpus, max(100 * 2**20, store), int(head.is_tested())
        holder = subprocess.Popen(
            [sys.executable, "-P", head.__file__, *map(str, arguments)],
            bufsize=0,  # a buffer's lock would be held by the thread that waits for the port
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            start_new_session=True,  # Ctrl-C is for the run, which needs Ray to save its work
        )
        try:
            from jvcs_dist.runs.cluster.driver import LOOPBACK, connection

            assert holder.stdout
            try:
                port = beside(holder.stdout.readline).result(limit := max(timeout, _START_SECONDS))
            except TimeoutError:
                raise RunError(
                    f"Ray did not start in {limit:g} s; raise cluster.timeout_seconds above that, "
                    "or do without Ray by cluster.workers=0"
                ) from None
            if not port:
                errors.seek(0)
                reason = errors.read().strip().rpartition("\n")[2] or "its process was killed"
                raise RunError(f"Ray did not start ({reason}); cluster.workers=0 does without it")
            with connection(f"{LOOPBACK}:{int(port)}", token):
                yield
        finally:
            with suppress(subprocess.TimeoutExpired):
                holder.communicate(b"\n", _END_SECONDS)
            holder.kill()
            holder.wait()


@cache  # Ray keeps the first token that it reads
def _token_without_a_home() -> str | None:
    """Ray writes its token to the home folder, and fails if it cannot."""
    if os.environ.keys() & {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"}:
        return None
    with suppress(OSError, RuntimeError, InputError):
        if not (path := Path.home() / ".ray" / "auth_token").is_file():
            require_writable(path.parent)
        return None
    return secrets.token_hex(32)
