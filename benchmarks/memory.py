"""The memory that a search takes."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import psutil

import jvcs_dist as jvcs
from benchmarks.common import HERE, named, peak_bytes, row, search
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.settings import make_settings
from jvcs_dist.support.machine import GB


def memory() -> None:
    process = named("breakdown_20_30")
    search(process, HERE | {"budget.trees": 500})  # loads every library and kernel
    before = psutil.Process().memory_info().rss
    trees = 10 * make_settings({}).search.default_trees
    outcome = search(process, HERE | {"budget.trees": trees})
    per_state = (peak_bytes() - before) / outcome.states
    row(f"{trees:,} trees", f"{outcome.states:,} states", f"{per_state:.0f} bytes each at the peak")


def at_the_limit(limit_gb: float) -> None:
    """In a fresh process, for its peak."""
    problem, settings = (
        generate_problem(40, 60, seed=1),
        {"memory.limit_gb": limit_gb, "policy.enabled": False},
    )
    with TemporaryDirectory() as folder:
        details = jvcs.solve(problem, trees=100_000, out=folder, settings=settings).details
    row(f"limit {limit_gb} GB", f"{details['evictions']} evictions", f"{peak_bytes() / GB:.2f} GB")


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        fresh.submit(at_the_limit, 0.7).result()
    memory()
