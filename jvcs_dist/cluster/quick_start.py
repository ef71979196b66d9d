"""What a private Ray can leave out of its start, which is over half of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any

import ray
from ray._private.node import Node

SETTINGS = {
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
    # The raylet often calls its own store too early, and would wait a second to try again.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
}
_TESTED = "2.61."
_UNUSED = ("start_monitor", "start_api_server", "start_log_monitor")
_WATCH_SECONDS = 5


@contextmanager
def patched() -> Iterator[None]:
    """No autoscaler, job server or relay of logs, and no sleeping once the node is up.

    `ray.init` has no switch for these, so a release that was not tested starts as it always does.
    """
    names = (*_UNUSED, "start_ray_processes") if ray.__version__.startswith(_TESTED) else ()
    before = {name: getattr(Node, name) for name in names}

    def start_and_watch(node: Any) -> None:
        before["start_ray_processes"](node)
        deadline = monotonic() + _WATCH_SECONDS  # then Ray looks, once a second
        while monotonic() < deadline and not node.get_gcs_client().get_all_node_info(timeout=30):
            sleep(0.02)

    try:
        for name in names:
            setattr(Node, name, (lambda *_, **__: None) if name in _UNUSED else start_and_watch)
        yield
    finally:
        for name, start in before.items():
            setattr(Node, name, start)
