"""The Ray actors: thin shells around objects that know nothing of Ray."""

import gc
import os
from collections.abc import Callable
from copy import deepcopy
from importlib.metadata import version
from typing import Any

import ray


def release() -> str:
    """What must be the same on every node."""
    return f"jvcs-dist {version('jvcs-dist')}"


class _Shell:
    """Holds one object at a time, and passes calls on to it."""

    def __init__(self) -> None:
        gc.set_threshold(50_000)  # at the default, importing numba spends much time collecting
        self._target: Any = None
        self._failure: Exception | None = None  # of its start, for every later caller

    def release(self) -> str:
        """Answers once the actor has a process. It also frees the object of an earlier run."""
        self._target = self._failure = None
        return release()

    def start(self, build: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        # Ray hands over read-only arrays, for which the kernels would be compiled a second time.
        try:
            self._target = build(*deepcopy(arguments))
        except Exception as error:
            self._failure = error
            raise
        node = ray.get_runtime_context().get_node_id()
        return {"node": f"{ray.util.get_node_ip_address()}/{node[:8]}", "pid": os.getpid()}

    def call(self, method: str, *arguments: Any) -> Any:
        if self._failure:
            raise self._failure
        return getattr(self._target, method)(*arguments)


# One class for each role, so that `ps` and Ray's tools show which is which.
class Generator(_Shell):
    pass


class Shard(_Shell):
    pass


class Trainer(_Shell):
    pass


ACTOR_CLASSES = {
    "generator": ray.remote(Generator),
    "shard": ray.remote(Shard),
    "trainer": ray.remote(Trainer),
}
