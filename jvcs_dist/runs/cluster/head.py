"""The program that holds a private Ray: head.py CPUS BYTES_OF_STORE IS_TESTED

It has a process of its own, so that its environment and its changes to Ray reach no other program.
It prints Ray's port, and ends Ray once it reads a line or its input is closed. Start it only
through `session`, which gives it the environment that keeps Ray on this machine. It imports nothing
of ours, since it does not have the caller's `sys.path`.
"""

import os
import shutil
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib.metadata import version
from threading import Thread
from time import monotonic, sleep
from typing import Any, NoReturn

import psutil

TESTED_RAY = "2.61."
_LONGEST_TEMP_PATH = 26  # Ray adds some 80 characters, and a socket's path may have 107
_WATCH_SECONDS = 5


def is_tested() -> bool:
    """Only then are Ray's private parts used, to start it sooner and to keep it quiet."""
    return version("ray").startswith(TESTED_RAY)


def main(cpus: int, store_bytes: int, quicken: int) -> None:
    # Batch systems signal every process of a job, and the shards must outlive that signal for the
    # run to save its work. Ray's processes inherit the mask.
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Ray's processes must not inherit the pipes. On Windows, whatever touches a pipe that a thread
    # is reading waits for that thread.
    request, answer = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever Ray prints is no part of the answer
    base = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if os.name == "posix" and len(base) + len("/jvcs-12345678") > _LONGEST_TEMP_PATH:
        base = "/tmp"
    folder = os.environ["RAY_TMPDIR"] = tempfile.mkdtemp(prefix="jvcs-", dir=base)

    def end_when_asked() -> None:
        os.read(request, 1)
        _end(folder)

    (watcher := Thread(target=end_when_asked)).start()
    try:
        os.write(answer, f"{_start_ray(cpus, store_bytes, bool(quicken))}\n".encode())
        watcher.join()
    except BaseException:
        traceback.print_exc()
        _end(folder)


def _start_ray(cpus: int, store_bytes: int, quicken: bool) -> str:
    import ray

    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=store_bytes,
        log_to_driver=False,
        **(_quicken_start() if quicken else {}),
    )
    return ray.get_runtime_context().gcs_address.rpartition(":")[2]


def _quicken_start() -> dict[str, Any]:
    """No autoscaler, job server, relay of logs or metrics, and no sleeping once the node is up.

    These are over half of Ray's start, and have no public switch. Returns more for `ray.init`.
    """
    from ray._private.node import Node

    start = Node.start_ray_processes

    def start_and_watch(node: Any) -> None:
        start(node)
        deadline = monotonic() + _WATCH_SECONDS  # then Ray looks, once a second
        while monotonic() < deadline and not node.get_gcs_client().get_all_node_info(timeout=30):
            sleep(0.02)

    Node.start_ray_processes = start_and_watch  # type: ignore[method-assign]
    for unused in ("start_monitor", "start_api_server", "start_log_monitor"):
        setattr(Node, unused, lambda *_, **__: None)
    return {"_system_config": {"enable_metrics_collection": False}}


def _end(folder: str) -> NoReturn:
    """`ray.shutdown` would wait for each process to obey SIGTERM, which they will not."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(psutil.Process().children(), _WATCH_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
