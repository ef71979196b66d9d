"""What the coordinator asks of a place to run actors, and the place that is this process."""

import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any, Literal, Protocol

from jvcs_dist.support.errors import RunError
from jvcs_dist.support.machine import machine_bytes
from jvcs_dist.support.threads import beside

Role = Literal["generator", "shard", "trainer"]


class LostError(Exception):
    """An actor died, or did not answer in time."""


class NoCpuError(RunError):
    """The cluster had no CPUs for a run. It may have later."""


class Reply(Protocol):
    def result(self, timeout: float | None = None) -> Any:
        """The call's result. Raises LostError."""


class Actor(Protocol):
    def call(self, method: str, *arguments: Any) -> Reply:
        """Call a method of the actor's object, without waiting."""

    def start(self, build: Callable[..., Any], *arguments: Any) -> Reply:
        """Build the actor's object. The reply names its node and process."""

    def is_placed(self) -> bool:
        """Whether it has had a process. Until then it may be waiting for a CPU."""


class Pool(Protocol):
    """A place to run actors."""

    @property
    def can_grow(self) -> bool:
        """Whether nodes may join it."""

    def cores(self) -> int:
        """Those of the nodes that are alive now."""

    def free_cpus(self) -> int: ...

    def default_workers(self) -> int: ...

    def request(self, cpus: int) -> None:
        """Ask the autoscaler, if there is one, for a cluster of this size."""

    def memory_share(self, generators: int, shards: int) -> int:
        """The bytes of a machine that fall to each process."""

    def recruit(
        self,
        roles: Sequence[Role],
        timeout: float,
        insist: bool,
        stop: threading.Event,
        some_will_do: bool = False,
    ) -> list[Actor]:
        """Actors for a new run. Unless `insist`, generators that find no free CPU share one.

        If `some_will_do`, one generator is enough, and the others go on waiting for CPUs.
        """

    def replacement(self, role: Role, urgent: bool) -> Actor:
        """An actor in place of a lost one. An urgent one does not wait for a free CPU."""

    def dismiss(self, actor: Actor, idle: bool) -> None:
        """End an actor's part in the run. An idle one may serve in another."""

    def share(self, value: Any) -> Any:
        """An argument that many calls can take, without a copy for each."""

    def wait(self, replies: Sequence[Reply], timeout: float) -> list[Reply]:
        """The replies that are ready, once there is one or the time is up."""


class _LocalActor:
    """Does its work in the call or, if it is to run beside the search, in a thread."""

    def __init__(self, beside: bool) -> None:
        self._beside = beside
        self.target: Any = None

    def start(self, build: Callable[..., Any], *arguments: Any) -> Reply:
        self.target = build(*arguments)
        reply: futures.Future = futures.Future()
        reply.set_result({"node": "local"})
        return reply

    def is_placed(self) -> bool:
        return True

    def call(self, method: str, *arguments: Any) -> Reply:
        function = getattr(self.target, method)
        if self._beside:
            return beside(function, *arguments)
        reply: futures.Future = futures.Future()
        reply.set_result(function(*arguments))
        return reply


class LocalPool:
    """Runs the generators and shards in turn in this process."""

    can_grow = False

    def cores(self) -> int:
        return 1

    def free_cpus(self) -> int:
        return 0

    def request(self, cpus: int) -> None:
        pass

    def default_workers(self) -> int:
        return 0

    def memory_share(self, generators: int, shards: int) -> int:
        return machine_bytes() // (generators + shards)

    def recruit(
        self,
        roles: Sequence[Role],
        timeout: float,
        insist: bool,
        stop: threading.Event,
        some_will_do: bool = False,
    ) -> list[Actor]:
        return [self.replacement(role, False) for role in roles]

    def replacement(self, role: Role, urgent: bool) -> Actor:
        return _LocalActor(beside=role == "trainer")

    def dismiss(self, actor: Any, idle: bool) -> None:
        actor.target = None

    def share(self, value: Any) -> Any:
        return value

    def wait(self, replies: Sequence[Any], timeout: float) -> list[Reply]:
        done = futures.wait(replies, timeout, futures.FIRST_COMPLETED).done
        return [reply for reply in replies if reply in done]
