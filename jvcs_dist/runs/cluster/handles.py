"""A Ray actor and its replies as a pool hands them out, with Ray's errors put in one line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import (
    ActorUnavailableError,
    GetTimeoutError,
    OutOfMemoryError,
    RayError,
    RayTaskError,
)

from jvcs_dist.runs.cluster.actors import release
from jvcs_dist.runs.cluster.pool import LostError, Reply, Role
from jvcs_dist.support.errors import RunError


def require_session() -> None:
    """Most calls to Ray after its shutdown would start a new one, with none of our guards."""
    if not ray.is_initialized():
        raise RunError("Ray was shut down while a run was using it")


@dataclass(frozen=True)
class RayReply:
    reference: Any
    role: Role

    def result(self, timeout: float | None = None) -> Any:
        require_session()
        try:
            return ray.get(self.reference, timeout=timeout)
        except GetTimeoutError:
            raise LostError(f"no answer in {timeout:.0f} s") from None
        except RayTaskError as error:
            if isinstance(error.cause, RayError):  # an argument was lost with its node
                raise LostError(_summary(error.cause)) from None
            raise RunError(f"a {self.role} failed: {_cause(error.cause)}") from error
        except RayError as error:
            raise LostError(_summary(error)) from None


class RayActor:
    """It may be handed to other actors, and called before Ray has found it a place."""

    def __init__(self, handle: Any, role: Role, holds_cpu: bool) -> None:
        self.handle, self.role, self.holds_cpu = handle, role, holds_cpu
        self.greet()

    def greet(self) -> None:
        """Ask for its release, which also frees the object of an earlier run."""
        require_session()
        self.greeting, self._is_checked = self.handle.release.remote(), False

    def __getstate__(self) -> dict[str, Any]:
        return {"handle": self.handle, "role": self.role}  # others only call it

    def call(self, method: str, *arguments: Any) -> Reply:
        require_session()
        return RayReply(self.handle.call.remote(method, *arguments), self.role)

    def start(self, build: Callable[..., Any], *arguments: Any) -> Reply:
        require_session()
        return RayReply(self.handle.start.remote(build, *arguments), self.role)

    def is_placed(self) -> bool:
        require_session()
        if not self._is_checked and ray.wait([self.greeting], timeout=0)[0]:
            self._is_checked = True
            self.is_alive()
        return self._is_checked

    def is_alive(self) -> bool:
        """By its answer to the greeting. Raises RunError if its node has the wrong release."""
        mend = f"every node needs {release()} installed, as here"
        require_session()
        try:
            found = ray.get(self.greeting)
        except RayError as error:
            if "ModuleNotFoundError" in str(error) or "ImportError" in str(error):
                raise RunError(
                    f"a node could not start an actor ({_summary(error)}); {mend}"
                ) from None
            return False
        if found != release():
            raise RunError(f"version mismatch: a node of the Ray cluster has {found}; {mend}")
        return True


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return f"it ran out of memory ({error}); lower memory.limit_gb, or allow it more"
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"


def _summary(error: BaseException) -> str:
    text = str(error)
    if isinstance(error, OutOfMemoryError) or "running low on memory" in text:
        return "Ray's memory monitor ended it, because its node was short of memory"
    if isinstance(error, ActorUnavailableError):
        return "it cannot be reached"
    if "Worker exit type: SYSTEM_ERROR" in text:
        return "its process was killed or crashed"
    lines = [line for line in text.splitlines() if line.strip() and not line[0].isspace()]
    return (lines or [type(error).__name__])[-1][:300]
