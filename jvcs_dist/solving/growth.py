"""How a timed run takes on generators as nodes join its cluster."""

from time import monotonic

from jvcs_dist.cluster.pool import Pool
from jvcs_dist.search.generator import RunSpec
from jvcs_dist.solving.sizes import shard_count, with_generators
from jvcs_dist.solving.supervisor import Supervisor

_LOOK_SECONDS = 1.0


class Growth:
    """Adds a generator for each CPU that arrives, where the user left their number open.

    It takes only free CPUs. To wait for one would call for a node, and so on without end.
    """

    def __init__(self, pool: Pool, spec: RunSpec) -> None:
        settings, self._pool = spec.settings, pool
        self._is_open = (
            pool.can_grow
            and settings.cluster.workers is None
            and settings.budget.seconds is not None
        )
        self._counted_cpus, self._looked_at = pool.cores(), monotonic()
        self._shards_made_for = spec.generators

    def take_on(self, supervisor: Supervisor) -> None:
        if not self._is_open or monotonic() < self._looked_at + _LOOK_SECONDS:
            return
        self._looked_at = monotonic()
        arrived = self._pool.cores() - self._counted_cpus
        more = arrived > 0 and min(arrived, self._pool.free_cpus() - len(supervisor.unplaced))
        if more <= 0:
            return
        self._counted_cpus += more
        generators = len(supervisor.seats) + more
        supervisor.take_on(with_generators(supervisor.spec, generators))
        if generators > 2 * self._shards_made_for:  # new shards cost an epoch, so not every time
            self._shards_made_for = generators
            supervisor.prepare_shards(shard_count(supervisor.spec.settings, generators))
