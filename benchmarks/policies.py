"""What policies earn on large problems, and how fast they are.

    python -m benchmarks.policies [PART ...]

The parts are large, others and speed. All of them take about ten minutes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter

import numpy as np

from benchmarks.common import (
    HERE,
    LASTING,
    described_policy,
    named,
    peak_bytes,
    plan_value,
    row,
    search,
    timed,
)
from jvcs_dist.plans.plan import Plan
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings
from jvcs_dist.support.machine import GB

SEEDS = range(3)
# What a rule of twelve weights earned with lasting faults, once they were tuned for the problem.
REFERENCES = {
    "large_40_60": 12_353,
    "large_80_120": 10_262,
    "large_160_240": 10_877,
    "large_320_480": 8_507,
    "large_chain": 15_124,
    "large_redundancy": 14_571,
    "large_coverage": 14_577,
}


def values(process: Process, pool: Pool, seconds: float, seeds=SEEDS) -> tuple[list[float], str]:
    """Of the recommended plans, and those in words with the widest interval."""
    outcomes = [search(process, {"seed": seed, "budget.seconds": seconds}, pool) for seed in seeds]
    found, described = [*map(plan_value, outcomes)], [described_policy(own) for own in outcomes]
    policies = [own["policy"] for own in described if own["recommended"] == "policy"]
    interval = max((policy["interval"] for policy in policies), default=0)
    words = ", ".join(f"{value:,.0f}" for value in found)
    return found, f"{words} (± {interval:.0f}), hand_over {[p['hand_over'] for p in policies]}"


def large(pool: Pool) -> None:
    for name, reference in REFERENCES.items():
        found, words = values(named(name, LASTING), pool, 10)
        row(name, f"{reference:,}", words, f"{np.mean(found) / reference:.1%}")


def others(pool: Pool) -> None:
    for name in ("breakdown_10_22", "breakdown_20_30", "large_weak", "dense_coverage"):
        row(name, "10 s", values(named(name, LASTING), pool, 10)[1])
    row(
        "large_160_240, the paper's model", "60 s", values(named("large_160_240"), pool, 60, [0])[1]
    )


def _speed(parameters: int) -> None:
    """In a fresh process, for its peak of memory."""
    problem = generate_problem(parameters, min(parameters * 3 // 2, 1000), seed=31, shared=0)
    began = perf_counter()
    outcome = search(Process(apply_edits(problem, LASTING)[0]), HERE)
    seconds, found = perf_counter() - began, described_policy(outcome)["policy"]
    plan = Plan(outcome.best, outcome.policy.policy, "policy")
    steps = plan.simulate(np.arange(20)).rows["steps"].sum()
    step = timed(lambda: plan.simulate(np.arange(20)), 3) / steps
    events, times, random = [], [], np.random.default_rng(0)
    while True:
        began, advice = perf_counter(), plan.advise(events)
        times.append(perf_counter() - began)
        if advice.activity is None:
            break
        result = "=pass" if random.random() < (advice.pass_probability or 0) else "=fail"
        events.append(advice.activity + (result if advice.do == "verify" else ""))
    row(
        f"{parameters} parameters",
        f"{found['value']:,.0f} ± {found['interval']:.0f} in {seconds:.0f} s",
        f"step {1e6 * step:.0f} µs",
        f"advise {1e3 * np.median(times):.1f} ms",
        f"{peak_bytes() / GB:.2f} GB",
    )


def speed(_pool: Pool) -> None:
    for parameters in (160, 320, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            fresh.submit(_speed, parameters).result()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (large, others, speed)}
    with pool_for(make_settings({})) as shared:
        for name in sys.argv[1:] or parts:
            parts[name](shared)
