"""Runs the jobs of a sweep or a study side by side, in the CPUs that a pool has at each moment."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from time import monotonic
from typing import Any

from jvcs_dist.runs.cluster.pool import NoCpuError, Pool
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import needs_ray
from jvcs_dist.settings import Settings
from jvcs_dist.support.threads import beside

_MOST_AT_ONCE = 64  # their coordinators are threads of this process
_POLL_SECONDS = 0.5

Report = Callable[[int, Any], None]  # given a job's place, and what it returned or raised


class Scheduler:
    """The jobs that wait and those that run, and which may start next."""

    def __init__(
        self,
        jobs: Sequence[Settings],
        pool: Pool,
        report: Report,
        controls: Controls,
        alone: bool = False,
    ) -> None:
        self._jobs, self._pool, self._report, self._controls = jobs, pool, report, controls
        # A job without Ray runs in this process, and may take all of its memory.
        self._needs = [
            (job.cluster.workers or 1) if needs_ray(job) and not alone else float("inf")
            for job in jobs
        ]
        self._waiting = list(range(len(jobs)))
        self._running: dict[Future, int] = {}
        self._held_by_others = float("inf")  # CPUs of a shared cluster
        self._moved_at = monotonic()  # when a job last ended in any other way than for a CPU

    def run(self, work: Callable[[int], Any]) -> None:
        """`work` is given a job's place in the list. None is left running when this ends."""
        try:
            self._run(work)
        except BaseException:
            self._controls.stop.set()
            wait(self._running)
            raise

    def _run(self, work: Callable[[int], Any]) -> None:
        stop = self._controls.stop
        while self._running or (self._waiting and not stop.is_set()):
            if not stop.is_set():
                for place in self._next():
                    self._waiting.remove(place)
                    self._running[beside(work, place)] = place
            for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
                place, error = self._running.pop(future), future.exception()
                if isinstance(error, NoCpuError):
                    self._put_back(place, error)
                else:
                    self._moved_at = monotonic()
                    self._report(place, error or future.result())

    def _next(self) -> list[int]:
        """The jobs that fit now. If none does and none is running, the first asks the pool."""
        self._pool.request(self._cpus_wanted())
        if not self._waiting:
            return []
        cpus = self._pool.cores()
        if not self._running:
            free = self._pool.default_workers() or cpus
            self._held_by_others = max(0, min(self._held_by_others, cpus - free))
        room = cpus - self._held_by_others - sum(self._needs[p] for p in self._running.values())
        places: list[int] = []
        for place in self._waiting:
            if room < 1 or len(places) + len(self._running) >= _MOST_AT_ONCE:
                break
            if self._needs[place] <= room:
                places.append(place)
                room -= self._needs[place]
        return places if places or self._running else self._waiting[:1]

    def _cpus_wanted(self) -> int:
        """For all the jobs that could run at once."""
        needs = [self._needs[place] for place in (*self._running.values(), *self._waiting)]
        return int(sum(need for need in needs[:_MOST_AT_ONCE] if need < float("inf")))

    def _put_back(self, place: int, error: BaseException) -> None:
        """It waits for as long as other jobs get on, and then for cluster.timeout_seconds."""
        self._waiting.append(place)
        self._waiting.sort()
        cluster = self._jobs[place].cluster
        self._controls.warn("jobs are waiting for CPUs on the Ray cluster")
        if self._running or monotonic() < self._moved_at + cluster.timeout_seconds:
            self._controls.stop.wait(_POLL_SECONDS)
            return
        wanted = cluster.workers or 1
        for other in list(self._waiting):
            if needs_ray(job := self._jobs[other]) and (job.cluster.workers or 1) >= wanted:
                self._waiting.remove(other)
                self._report(other, error)
