"""What more generators give: trees a second, and better plans."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pyarrow as pa

from benchmarks.common import LASTING, ROOT, named, row, search
from jvcs_dist.report import plots
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

PROBLEM, SECONDS, TREES_EACH, SEEDS = "breakdown_20_30", 4, 600, range(3)


def timed_runs() -> dict[int, pa.Table]:
    """Returns a history with lasting faults for each number of generators."""
    with pool_for(make_settings({"cluster.workers": 2})) as pool:
        for edits in ({}, LASTING):
            process, runs = named(PROBLEM, edits), {1: [], 2: []}
            for seed in SEEDS:
                for workers, own in runs.items():
                    own.append(
                        search(
                            process,
                            {
                                "budget.seconds": SECONDS,
                                "cluster.workers": workers,
                                "seed": seed,
                                "policy.enabled": False,
                            },
                            pool,
                        )
                    )
            one, two = (
                np.median([o.totals.nodes / o.totals.seconds for o in own]) for own in runs.values()
            )
            values = (f"{np.median([o.best.value for o in own]):,.0f}" for own in runs.values())
            row(process.problem.rules.faults, f"{one:,.0f}", f"{two / one:.2f}", *values)
    return {workers: own[0].history for workers, own in runs.items()}


def in_turn(generators: int, seed: int) -> pa.Table:
    settings = {"cluster.workers": generators, "budget.trees": TREES_EACH * generators}
    settings |= {"memory.limit_gb": 1, "method": "ucbrb1", "seed": seed, "policy.enabled": False}
    return search(named(PROBLEM, LASTING), settings).history


if __name__ == "__main__":
    by_time = timed_runs()
    with ProcessPoolExecutor(2, get_context("spawn")) as cores:
        jobs = {n: [cores.submit(in_turn, n, seed) for seed in SEEDS] for n in (32, 8, 1)}
    with plots.styled():
        figure, [[left, right]] = plots.new_figure(1, 2)
        for workers, history in by_time.items():
            left.plot(history["seconds"], history["value"], label=str(workers))
        for generators, own in sorted(jobs.items()):
            histories = [job.result() for job in own]
            row(generators, *(f"{history['value'][-1].as_py():,.0f}" for history in histories))
            right.plot(
                histories[0]["trees"].to_numpy() / generators,
                histories[0]["value"],
                label=str(generators),
            )
        left.set(xlabel="Seconds", ylabel="Best value known to a generator", title="On Ray")
        right.set(xlabel="Trees of each generator", title="In turn")
        for axes in (left, right):
            axes.legend(title="Generators")
        plots.save_png(figure, ROOT / "docs/figures/generators.png")
