"""The program that holds a private Ray: head.py CPUS BYTES_OF_STORE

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
from threading import Thread
from time import monotonic, sleep
from typing import Any, NoReturn

import psutil

TESTED_RAY = "2.61."  # only its private parts are touched
_LONGEST_TEMP_PATH = 30  # Ray adds some 75 characters, and a socket's path may have 107
_WATCH_SECONDS = 5


def main(cpus: int, store_bytes: int) -> None:
    # Batch systems signal every process of a job, and the shards must outlive that signal for the
    # run to save its work. Ray's processes inherit the mask.
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answer = os.dup(1)
    os.dup2(2, 1)  # whatever Ray prints is no part of the answer
    base = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if os.name == "posix" and len(base) + len("/jvcs-12345678") > _LONGEST_TEMP_PATH:
        base = "/tmp"
    folder = tempfile.mkdtemp(prefix="jvcs-", dir=base)

    def end_when_asked() -> None:
        os.read(0, 1)
        _end(folder)

    (watcher := Thread(target=end_when_asked)).start()
    try:
        os.write(answer, f"{_start_ray(cpus, store_bytes, folder)}\n".encode())
        watcher.join()
    except BaseException:
        traceback.print_exc()
        _end(folder)


def _start_ray(cpus: int, store_bytes: int, folder: str) -> str:
    import ray

    if ray.__version__.startswith(TESTED_RAY):
        _quicken_start()
    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=store_bytes,
        log_to_driver=False,
        _temp_dir=folder,
        _system_config={"enable_metrics_collection": False},
    )
    return ray.get_runtime_context().gcs_address.rpartition(":")[2]


def _quicken_start() -> None:
    """No autoscaler, job server or relay of logs, and no sleeping once the node is up.

    These are over half of Ray's start, and `ray.init` has no switch for them.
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
