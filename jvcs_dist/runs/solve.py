"""The one way in to solving a problem, by any method and in any place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import LocalPool, Pool
from jvcs_dist.runs.coordinator import coordinate
from jvcs_dist.runs.outcome import Controls, Outcome
from jvcs_dist.runs.proof import solve_exactly
from jvcs_dist.settings import Settings


def needs_ray(settings: Settings) -> bool:
    return settings.method != "exact" and settings.cluster.workers != 0


@contextmanager
def pool_for(
    settings: Settings, least_cpus: int | None = None, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Pool]:
    """`meanwhile` starts what can be done while this process only waits for Ray."""
    if not needs_ray(settings):
        yield LocalPool()
        return
    from jvcs_dist.runs.cluster.session import ray_pool  # a run without Ray does not import it

    meanwhile()
    with ray_pool(settings.cluster, least_cpus or settings.cluster.workers or 1) as pool:
        yield pool


def solve(process: Process, settings: Settings, pool: Pool, controls: Controls) -> Outcome:
    if settings.method == "exact":
        return solve_exactly(process, settings, controls)
    return coordinate(process, settings, pool if needs_ray(settings) else LocalPool(), controls)
