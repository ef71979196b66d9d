"""What exchange costs, and a projection to many generators."""

from threading import Event
from time import process_time

import numpy as np

from benchmarks.common import named, row, search, timed
from jvcs_dist.runs.cluster.pool import LocalPool, Pool
from jvcs_dist.runs.cluster.worker import NEWS_RATIO
from jvcs_dist.runs.sizes import GENERATORS_PER_SHARD, round_seconds, size_run
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.search.generator import Generator
from jvcs_dist.solvers.table.batches import from_batch, split_by_shard, to_batch
from jvcs_dist.solvers.table.shard import Delivery, Shard
from jvcs_dist.solvers.table.table import take_changes

PROBLEM = "breakdown_20_30"


def coordinator_cost(pool: Pool) -> float:
    """The driver's CPU seconds for each round, from a run of many short ones."""
    settings = {"variant": "paper", "prior.period": 1000, "prior.first_period": 1000}
    settings |= {"prior.trees": 1, "prior.samples": 50, "cluster.workers": 2, "budget.trees": 5000}
    process, began = named(PROBLEM), process_time()
    rounds = search(process, settings, pool).totals.rounds
    return (process_time() - began) / rounds


def row_costs() -> dict[str, float]:
    """Seconds for each row of a round in mid-search, and how many such rows a second makes."""
    spec = size_run(named(PROBLEM), make_settings({}), LocalPool()).spec
    author, reader, shard = Generator(spec, 1), Generator(spec, 2), Shard(spec.shape, 2)
    costs: dict[str, list[float]] = {}

    def measure(name: str, work, *arguments):
        began = process_time()
        result = work(*arguments)
        costs.setdefault(name, []).append(process_time() - began)
        return result

    def send():
        changes = take_changes(author.table)
        return [to_batch(changes.take(own), False) for own in split_by_shard(changes.states, 2)]

    rows = []
    for number in range(12):
        measure("search", author.search, 1500, 1500 * number)
        batches, tickets = measure("send", send), [2 * number, 2 * number + 1]
        for ticket, batch in zip(tickets, batches, strict=True):
            shard.stage(Delivery(ticket, 1, batch, 0.0))
        measure("merge", shard.commit, tickets)
        news = measure("serve", shard.news, [], 2, 2 * number)[0]
        measure("absorb", lambda batch: reader.absorb(from_batch(batch)), news)
        rows.append(len(news))
    return {name: sum(times[4:]) / sum(rows[4:]) for name, times in costs.items()} | {
        "bytes": news.nbytes / len(news)
    }


def message_costs(pool: Pool) -> tuple[float, float]:
    """The time of a call that carries a batch through the object store: fixed, and per byte."""
    [actor] = pool.recruit(["shard"], 60, True, Event())
    actor.start(list).result()
    loads = np.ones(200_000, np.uint8), np.ones(8_000_000, np.uint8)
    small, large = (timed(lambda x=load: actor.call("count", x).result(), 60) for load in loads)
    per_byte = (large - small) / (loads[1].nbytes - loads[0].nbytes)
    return small - per_byte * loads[0].nbytes, per_byte


def projection(pool: Pool) -> None:
    """Both ends of a message are charged half of its time."""
    cost, coordinator, (message, per_byte) = (
        row_costs(),
        coordinator_cost(pool),
        message_costs(pool),
    )
    transfer = per_byte * cost["bytes"]
    for name in ("search", "send", "merge", "serve", "absorb"):
        row(name, f"{cost[name] * 1e9:,.0f} ns for each changed row")
    row("transfer", f"{transfer * 1e9:,.0f} ns for each row of {cost['bytes']:.0f} bytes")
    row("message", f"{message * 1e3:.1f} ms")
    row("coordinator", f"{coordinator * 1e3:.1f} ms for each round")
    for generators in (2, 16, 64, 256, 1024):
        shards, seconds = -(-generators // GENERATORS_PER_SHARD), round_seconds(generators)
        rows, news = seconds / cost["search"], min(generators - 1, NEWS_RATIO)
        own = (
            rows * (cost["send"] + transfer + news * (cost["absorb"] + transfer)) + shards * message
        )
        # Each shard's part of one round. The generator waits for it, behind other generators.
        service = rows / shards * (cost["merge"] + news * (cost["serve"] + transfer)) + message
        load = generators * service / (seconds + own)
        exchange = own + service / (1 - load) if load < 1 else np.inf
        loads = 1 - seconds / (seconds + exchange), load, generators * coordinator / (seconds + own)
        traffic = rows * (1 + news) * cost["bytes"] * generators / shards / (seconds + own)
        shares = (f"{share:.0%}" for share in loads)
        row(generators, shards, f"{seconds:.1f}", *shares, f"{traffic / 1e6:,.0f}")


if __name__ == "__main__":
    with pool_for(make_settings({"cluster.workers": 2})) as ray_pool:
        projection(ray_pool)
