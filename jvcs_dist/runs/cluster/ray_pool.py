"""A pool of Ray actors. Several runs may use it at once, and reuse each other's processes."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from time import monotonic
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from jvcs_dist.runs.cluster.actors import ACTOR_CLASSES
from jvcs_dist.runs.cluster.handles import RayActor, require_session
from jvcs_dist.runs.cluster.pool import Actor, NoCpuError, Reply, Role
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
            if late := self._await_processes(actors, timeout, insist, stop, some_will_do):
                actors = self._renewed(actors, late)
                if late := self._await_processes(actors, timeout, insist, stop, some_will_do):
                    raise RunError(
                        f"{len(late)} actors did not start in two tries; "
                        "check the Ray cluster's nodes, or raise cluster.timeout_seconds"
                    )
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
    ) -> list[RayActor]:
        """Returns the actors that are not worth waiting for, or none once the run can begin."""
        wanted = sum(actor.role == "generator" for actor in actors)
        allowance = timeout + _SECONDS_PER_PROCESS * min(len(actors), 64)
        for late, cpus, waited in self._watch(actors, stop):
            without_cpu = self._without_cpu(late)
            is_short = wanted > cpus or waited > _SHARING_SECONDS
            if not without_cpu:
                if waited > allowance:
                    return late
            elif some_will_do and is_short and len(late) == len(without_cpu) < wanted:
                break
            elif not insist:
                if waited > _SHARING_SECONDS:
                    return without_cpu
            elif waited > timeout and cpus < (1 if some_will_do else wanted):
                raise NoCpuError(
                    f"cluster.workers={wanted} needs {wanted} CPUs, but the Ray cluster has "
                    f"{cpus} and gained none in {waited:.0f} s; ask for fewer workers, add nodes, "
                    "or give its autoscaler a longer cluster.timeout_seconds"
                )
            elif waited > allowance:
                raise NoCpuError(
                    f"{len(without_cpu)} generators found no free CPU on the Ray cluster in "
                    f"{waited:.0f} s; wait for its other jobs, or ask for fewer cluster.workers"
                )
        return []

    def _watch(
        self, actors: list[RayActor], stop: threading.Event
    ) -> Iterator[tuple[list[RayActor], int, float]]:
        """While any have no process: those, the cluster's CPUs, and the seconds since it grew."""
        began, most_cpus = monotonic(), self.cpus()
        while late := [actor for actor in actors if not actor.is_placed()]:
            if stop.is_set():
                raise KeyboardInterrupt
            if (cpus := self.cpus()) > most_cpus:
                began, most_cpus = monotonic(), cpus
            yield late, cpus, monotonic() - began
            ray.wait([actor.greeting for actor in late], timeout=0.2)

    def _without_cpu(self, late: list[RayActor]) -> list[RayActor]:
        needy = [actor for actor in late if actor.holds_cpu]
        return needy if needy and self.free_cpus() < 1 else []

    def _renewed(self, actors: list[RayActor], late: list[RayActor]) -> list[RayActor]:
        """A generator that found no CPU shares one. The node of any other may be gone."""
        sharing = self._without_cpu(late)

        def anew(old: RayActor) -> RayActor:
            self.dismiss(old, idle=False)
            if old.role == "generator":
                return self._new(old.role, reserve=old not in sharing)
            return self.replacement(old.role, urgent=True)

        return [anew(actor) if actor in late else actor for actor in actors]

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
        self._living.add(actor := RayActor(handle, role, reserve))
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
