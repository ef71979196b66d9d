"""How many generators, shards, states and trees in a round a run has."""

from typing import NamedTuple

import psutil

from jvcs_dist.process.encoding import event_count
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.search.generator import CACHE_BYTES_PER_STATE, RunSpec
from jvcs_dist.solvers.search.recipe import MAX_TREE_NODES, WITH_GUIDE, make_recipe
from jvcs_dist.solvers.table.columns import ROW, SUMS
from jvcs_dist.solvers.table.table import Shape
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.machine import BYTES_OF_PYTHON, GB, SAFE_SHARE, address_space_bytes

GENERATORS_PER_SHARD = 8
_LEAST_TREES = 10  # in a round
_MOST_LENGTHS = 5  # of a usual round, that any may take
_DEFAULT_LIMITS = GB, 8 * GB


class Sizes(NamedTuple):
    workers: int  # as the user counts them: 0 is one generator in this process
    shards: int  # with none, the one generator's table is the only one
    spec: RunSpec


def size_run(process: Process, settings: Settings, pool: Pool) -> Sizes:
    model, cluster = process.model, settings.cluster
    workers = pool.default_workers() if cluster.workers is None else cluster.workers
    generators = max(1, workers)
    shards = shard_count(settings, workers)
    recipe = make_recipe(settings, model, generators)
    words = len(model.start)
    row_bytes = 8 * words + ROW.itemsize + SUMS.itemsize * recipe.uses_means
    # The row, its copies while the table is rebuilt, the index as it grows, and the cache.
    state_bytes = 2 * row_bytes + 40 + CACHE_BYTES_PER_STATE
    circuit_bytes = 3 * process.faults.scratch_bytes
    fixed_bytes = BYTES_OF_PYTHON + circuit_bytes
    needed = fixed_bytes + 6 * MAX_TREE_NODES * state_bytes
    if settings.memory.limit_gb:
        limit = int(settings.memory.limit_gb * GB)
    else:
        limit = _default_limit(pool.memory_share(generators, shards), needed)
    if limit < needed:
        raise InputError(
            f"setting: memory.limit_gb: this problem needs at least {needed / GB + 0.05:.1f}"
        )
    capacity = min((limit - fixed_bytes) // state_bytes, 2**31 - 2)
    shape = Shape(capacity, words, recipe.uses_means)
    stop_revenue = process.ending(model.start)[0]
    return Sizes(
        workers,
        shards,
        RunSpec(model, process.faults, stop_revenue, settings, recipe, shape, generators),
    )


def shard_count(settings: Settings, workers: int) -> int:
    return (settings.cluster.shards or -(-workers // GENERATORS_PER_SHARD)) if workers else 0


def _default_limit(share: int, needed: int) -> int:
    """Where memory is scarce, a process may take more than the safe part of its share."""
    modest, most = _DEFAULT_LIMITS
    limit = min(max(int(SAFE_SHARE * share), min(modest, share)), most)
    if address_space := address_space_bytes():  # much of which libraries map and never use
        unmapped = address_space - psutil.Process().memory_info().vms
        limit = min(limit, BYTES_OF_PYTHON + int(SAFE_SHARE * unmapped))
    return max(limit, min(2 * needed - BYTES_OF_PYTHON, modest))


def with_generators(spec: RunSpec, generators: int) -> RunSpec:
    """For a run that has grown. Its tables keep their shape."""
    recipe = make_recipe(spec.settings, spec.model, generators)
    return spec._replace(generators=generators, recipe=recipe)


def round_seconds(generators: int) -> float:
    """Longer in a large run, so that no shard and no coordinator gets more messages a second."""
    return 0.6 * max(1.0, generators / 48)


def node_nanoseconds(spec: RunSpec) -> float:
    """About what one node of a tree takes."""
    guided = spec.recipe.uses.leaves == WITH_GUIDE
    inference = spec.faults.look_ahead_nanoseconds(spec.model, guided)
    per_event = 60 + 12 * (len(spec.model.targets) - 1) if guided else 20
    return inference + per_event * event_count(spec.model)


def round_trees(spec: RunSpec, trees_before: int, nodes_per_tree: float, most_nodes: float) -> int:
    """The trees for one generator's next round.

    Generators do not see each other's work within a round, so together they add only a share
    of what is known. Nothing here reads a clock: rounds must repeat from run to run.
    """
    nodes = min(
        round_seconds(spec.generators) * 1e9 / node_nanoseconds(spec), most_nodes / spec.generators
    )
    trees = min(nodes / nodes_per_tree, 0.8 * trees_before / spec.generators**1.5)
    every = spec.settings.search.record_every
    if spec.generators == 1 or trees >= every:  # whole steps of the history
        trees = every * max(1, int(trees / every))
    else:
        trees = max(_LEAST_TREES, int(trees))
    if spec.recipe.uses.leaves == WITH_GUIDE:  # on a dense network even those few are too slow
        tree_nanoseconds = node_nanoseconds(spec) * spec.recipe.tree_nodes
        longest = _MOST_LENGTHS * round_seconds(spec.generators) * 1e9
        trees = min(trees, max(1, int(longest / tree_nanoseconds)))
    return trees
