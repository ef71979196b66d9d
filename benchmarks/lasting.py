"""Plans under lasting faults: their values, their replays, and those of the paper's model."""

import argparse
import tempfile
from pathlib import Path
from time import perf_counter

import jvcs_dist as jvcs
from benchmarks.common import LASTING, ROOT, named, row, search, span
from jvcs_dist.cli import main as command
from jvcs_dist.cluster.pool import Pool
from jvcs_dist.problem.schema import Rules
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.solve import pool_for
from jvcs_dist.strategy.replay import replay
from jvcs_dist.strategy.unfold import Unfolding

# What a one-core prototype found in one to three minutes.
PROTOTYPE = {
    "pump": 42_699.08,
    "five_by_five": 5_640.62,
    "scenario1": 7_978.21,
    "breakdown_6_10": 11_820.37,
    "scenario2": None,
    "breakdown_10_22": 13_325.04,
    "breakdown_20_30": 10_089.35,
}
STRICT = LASTING | {"edit.rules.retest": True, "edit.rules.correction": "after_related_fail"}


def plain_pump(faults: str) -> Process:
    """The pump with plain repairs, and without its process."""
    with tempfile.TemporaryDirectory() as folder:
        files = (
            str(ROOT / "examples/pump/pump.bif"),
            str(ROOT / "tests/problem/inputs/pump_costs.csv"),
        )
        command(["import", *files, "-o", f"{folder}/pump.yaml"])
        content = jvcs.load_problem(Path(folder) / "pump.yaml").model_dump()
    for test in content["verifications"].values():
        test.update(after=[], required=False, waiver_cost=None)
    return Process(jvcs.Problem(**content | {"rules": Rules(faults=faults)}))


def replayed(plan: Unfolding) -> str:
    found = replay(plan)
    passing = min(share or 0 for share in found.confidence.values())
    return f"{found.value:,.0f} ± {found.interval:,.0f}, {passing:.1%}"


def values(pool: Pool) -> None:
    for name, known in PROTOTYPE.items():
        papers, lasting = (
            plain_pump(faults) if name == "pump" else named(name, {"edit.rules.faults": faults})
            for faults in ("forgotten", "lasting")
        )
        old = search(papers, {"budget.seconds": 3}, pool).best
        seconds = 10 if name in ("breakdown_10_22", "breakdown_20_30") else 2
        plans = [
            search(lasting, {"budget.seconds": seconds, "seed": s}, pool).best for s in range(5)
        ]
        plans.sort(key=lambda plan: plan.value)
        found = span([plan.value for plan in plans])
        row(name, seconds, known, found, replayed(plans[2]), f"{old.value:,.0f}", replayed(old))
        if name == "breakdown_10_22":
            began = perf_counter()
            small = jvcs.simplify(lasting.problem, plans[2].strategy, loss=0.03)
            value = jvcs.evaluate(lasting.problem, small).expected_value
            row(
                "Simplified",
                len(plans[2].strategy),
                len(small),
                f"{value:,.0f}",
                f"{perf_counter() - began:.0f} s",
            )
    began = perf_counter()
    replay(old)
    row("The last replay", f"{perf_counter() - began:.2f} s")


def minute(pool: Pool) -> None:
    for name in ("breakdown_20_30", "breakdown-40-60-1"):
        outcome = search(named(name, LASTING), {"budget.seconds": 60, "memory.limit_gb": 2}, pool)
        best, evictions = outcome.best, outcome.totals.evictions
        row(name, f"{best.value:,.0f}", replayed(best), f"{len(best.strategy):,} nodes", evictions)


def rules(pool: Pool) -> None:
    process = named("breakdown_10_22", STRICT)
    *short, long = (
        search(process, {"budget.seconds": seconds, "seed": seed}, pool).best.value
        for seed, seconds in enumerate([10] * 5 + [300])
    )
    row(
        "10 s", span(short), "five minutes", f"{long:,.2f}", f"{min(short) / long:.2%} at the worst"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (values, minute, rules)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with pool_for(make_settings({})) as ray_pool:
        for chosen in [only] if only else parts:
            parts[chosen](ray_pool)
