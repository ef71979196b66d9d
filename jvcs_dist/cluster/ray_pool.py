"""A pool of Ray actors. Several runs may use it at once, and reuse each other's processes."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from time import monotonic
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from jvcs_dist.cluster.actors import ACTOR_CLASSES
from jvcs_dist.cluster.handles import RayActor, require_session
from jvcs_dist.cluster.pool import Actor, NoCpuError, Reply, Role
from jvcs_dist.support.errors import RunError
from jvcs_dist.support.machine import machine_bytes

_SECONDS_PER_PROCESS = 3  # of a CPU, to start one and import into it
_SHARING_SECONDS = 8  # before a run makes do without the CPUs that it did not find
_IDLE_SECONDS = 5  # for an actor of an earlier run to show that it is still there
_NO_CPU = {"num_cpus": 0, "memory": 1}


class RayPool:
    """Only generators hold a CPU, so one CPU is enough to finish a run.

    A generator that waits for a CPU is a demand that Ray's autoscaler sees.
    """

    def __init__(self, cores: int | None, holds_cpus: bool) -> None:
        """`cores` is given for a private Ray, which may be told of more CPUs than there are.

        Unless `holds_cpus`, its generators share the CPUs that another pool's hold.
        """
        self._cores, self._holds_cpus = cores, holds_cpus
        self._lock = threading.Lock()
        self._idle: dict[Role, list[RayActor]] = defaultdict(list)
        self._living: set[RayActor] = set()
        self._turn = count()
        self._requested = 0

    @property
    def can_grow(self) -> bool:
        return self._cores is None

    @staticmethod
    def cpus() -> int:
        require_session()
        return int(ray.cluster_resources().get("CPU", 0))

    def cores(self) -> int:
        return self._cores or self.cpus()

    def free_cpus(self) -> int:
        require_session()
        return int(ray.available_resources().get("CPU", 0))

    def default_workers(self) -> int:
        return max(1, min(self.cpus(), self.free_cpus() + len(self._idle["generator"])))

    def request(self, cpus: int) -> None:
        # Ray keeps one request for the whole cluster, so none is made while the CPUs suffice.
        if self.can_grow and cpus != self._requested and (self._requested or cpus > self.cpus()):
            from ray.autoscaler.sdk import request_resources

            request_resources(num_cpus=cpus)
            self._requested = cpus

    def memory_share(self, generators: int, shards: int) -> int:
        nodes, here = _live_nodes(), ray.get_runtime_context().get_node_id()
        others = -(-shards // len(nodes)) + 1

        def share(node: dict[str, Any]) -> float:
            memory = node["Resources"].get("memory", 0)
            if node["NodeID"] == here:  # Ray misses the limits of nested control groups
                memory = min(memory, machine_bytes())
            return float(memory / (node["Resources"].get("CPU", 0) + others))

        return int(min(map(share, nodes)))

    def recruit(
        self,
        roles: Sequence[Role],
        timeout: float,
        insist: bool,
        stop: threading.Event,
        some_will_do: bool = False,
    ) -> list[Actor]:
        actors = self._survivors(roles)
        try:
            self._await_processes(actors, timeout, insist, stop, some_will_do)
        except BaseException:
            for actor in actors:
                self.dismiss(actor, idle=False)
            raise
        return list(actors)

    def _survivors(self, roles: Sequence[Role]) -> list[RayActor]:
        """Idle actors that still answer, and new ones for the other roles."""
        with self._lock:
            idle = [self._idle[role].pop() if self._idle[role] else None for role in roles]
        for actor in (reused := [actor for actor in idle if actor]):
            actor.greet()
        greetings = [actor.greeting for actor in reused]
        ready = greetings and ray.wait(greetings, num_returns=len(reused), timeout=_IDLE_SECONDS)[0]
        for actor in reused:
            if not (actor.greeting in ready and actor.is_alive()):
                self.dismiss(actor, idle=False)
        return [
            actor if actor and actor in self._living else self._new(role)
            for actor, role in zip(idle, roles, strict=True)
        ]

    def _await_processes(
        self,
        actors: list[RayActor],
        timeout: float,
        insist: bool,
        stop: threading.Event,
        some_will_do: bool,
    ) -> None:
        """The time allowed starts again whenever the cluster has grown."""
        wanted = sum(actor.role == "generator" for actor in actors)
        least_cpus = min(1, wanted) if some_will_do else wanted
        needs_cpus = insist and self._holds_cpus
        began, most_cpus, has_moved = monotonic(), self.cpus(), False
        allowance = timeout + _SECONDS_PER_PROCESS * min(len(actors), 64)
        while late := [place for place, actor in enumerate(actors) if not actor.is_placed()]:
            if stop.is_set():
                raise KeyboardInterrupt
            if (cpus := self.cpus()) > most_cpus:
                began, most_cpus = monotonic(), cpus
            waited = monotonic() - began
            unplaced = [place for place in late if actors[place].role == "generator"]
            no_cpu = self._holds_cpus and bool(unplaced) and self.free_cpus() < 1
            is_short = no_cpu and (wanted > cpus or waited > _SHARING_SECONDS)
            if is_short and some_will_do and len(late) == len(unplaced) < wanted:
                return
            if no_cpu and not insist and waited > _SHARING_SECONDS:
                insist, began = True, monotonic()
                self._renew(actors, unplaced)
            elif needs_cpus and waited > timeout and cpus < least_cpus:
                raise NoCpuError(
                    f"cluster.workers={wanted} needs {wanted} CPUs, but the Ray cluster has "
                    f"{cpus} and gained none in {waited:.0f} s; ask for fewer workers, add nodes, "
                    "or give its autoscaler a longer cluster.timeout_seconds"
                )
            elif waited > allowance:
                if no_cpu:
                    raise NoCpuError(
                        f"{len(unplaced)} generators found no free CPU on the Ray cluster in "
                        f"{waited:.0f} s; wait for its other jobs, or ask for fewer cluster.workers"
                    )
                if has_moved:
                    raise RunError(
                        f"{len(late)} actors did not start in {waited:.0f} s; "
                        "check the Ray cluster's nodes, or raise cluster.timeout_seconds"
                    )
                has_moved, began = True, monotonic()  # their node may be gone, unknown to Ray
                self._renew(actors, late, reserve=True)
            ray.wait([actors[place].greeting for place in late], timeout=0.2)

    def _renew(self, actors: list[RayActor], places: list[int], reserve: bool = False) -> None:
        for place in places:
            self.dismiss(old := actors[place], idle=False)
            actors[place] = (
                self._new(old.role, reserve)
                if old.role == "generator"
                else self.replacement(old.role, urgent=True)
            )

    def _new(self, role: Role, reserve: bool = True, node: str | None = None) -> RayActor:
        require_session()
        reserve = reserve and self._holds_cpus and role == "generator"
        if node is None and role != "generator":
            nodes = sorted(node["NodeID"] for node in _live_nodes())
            node = nodes[next(self._turn) % len(nodes)]
        handle = (
            ACTOR_CLASSES[role]
            .options(  # type: ignore[attr-defined]
                enable_task_events=False,
                # An actor that asks for nothing is placed at random. One that asks for memory
                # gets no node from an autoscaler whose node types do not state theirs.
                **({"num_cpus": 1} if reserve else _NO_CPU),
                scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=True)
                if node
                else "SPREAD",
            )
            .remote()
        )
        self._living.add(actor := RayActor(handle, role))
        return actor

    def replacement(self, role: Role, urgent: bool) -> RayActor:
        require_session()
        # Ray may not yet know that a node is gone, but the driver's own is surely there.
        node = ray.get_runtime_context().get_node_id() if urgent else None
        return self._new(role, reserve=not urgent, node=node)

    def dismiss(self, actor: Any, idle: bool) -> None:
        if not ray.is_initialized():  # its actors went with the session
            return
        if idle:
            actor.greet()
            with self._lock:
                self._idle[actor.role].append(actor)
        elif actor in self._living:
            self._living.discard(actor)
            ray.kill(actor.handle)

    def share(self, value: Any) -> Any:
        require_session()
        return ray.put(value)

    def wait(self, replies: Sequence[Any], timeout: float) -> list[Reply]:
        require_session()
        references = [reply.reference for reply in replies]
        if not references or not ray.wait(references, timeout=timeout)[0]:
            return []
        ready = set(ray.wait(references, num_returns=len(references), timeout=0)[0])
        return [reply for reply in replies if reply.reference in ready]

    def close(self) -> None:
        for actor in list(self._living):
            self.dismiss(actor, idle=False)
        self._idle.clear()
        if ray.is_initialized():
            self.request(0)


def _live_nodes() -> list[dict[str, Any]]:
    require_session()
    return [node for node in ray.nodes() if node["Alive"]]
