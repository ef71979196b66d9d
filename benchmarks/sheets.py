"""What default runs gain over the plain checklist on engineers' sheets, and how fast they are.

    python -m benchmarks.sheets [PART ...]

The parts are given, realistic, procedure, speed and generators. All take about half an hour.
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pyarrow as pa

import jvcs_dist as jvcs
from benchmarks.common import HERE, ROOT, named, row, search, timed
from jvcs_dist.plans.comparison import checklist_plan
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.learning import improved
from jvcs_dist.plans.policy.policy import untrained
from jvcs_dist.plans.policy.trials import Trial, rows_in, run_trial
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import gain_of
from jvcs_dist.plans.simulation.opening import opening_of
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.problem.schema import REALISTIC_RULES
from jvcs_dist.process.process import Process
from jvcs_dist.runs.result import describe_policy
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings
from jvcs_dist.support.arrow import matrix_of

PACK, SATELLITE = (ROOT / f"examples/{name}/system.csv" for name in ("battery_pack", "satellite"))
SYSTEMS = [f"system_{count}" for count in (4, 8, 12, 24)]
REALISTIC = {f"edit.rules.{key}": value for key, value in REALISTIC_RULES.items()}


def imported(sheet: Path, flags: str = "--faults lasting") -> Process:
    with TemporaryDirectory() as folder:
        command = ["import", sheet, *flags.split(), "-o", path := Path(folder, "problem.yaml")]
        subprocess.run(
            [sys.executable, "-m", "jvcs_dist.cli", *command], check=True, capture_output=True
        )
        return Process(jvcs.load_problem(path))


def measure(pool, label: str, process: Process, seeds: range) -> None:
    """The means over the seeds, with the widest interval of a single run."""
    began, revenue, found = perf_counter(), process.problem.total_revenue, []
    for seed in seeds:
        outcome = search(process, {"seed": seed, "cluster.workers": 2}, pool)
        found.append(describe_policy(outcome.best, outcome.policy, seed))
    plain, gain = (np.mean([own["checklist"][key] for own in found]) for key in ("value", "gain"))
    row(
        label,
        f"{plain:,.0f}",
        ", ".join(f"{own['checklist']['value'] + own['checklist']['gain']:,.0f}" for own in found),
        f"{gain:,.0f} ± {max(own['checklist']['gain_interval'] for own in found):,.0f}",
        f"{gain / (revenue - plain):.0%}",
        *{own["policy"]["kind"] if own["recommended"] == "policy" else "strategy" for own in found},
        f"{(perf_counter() - began) / len(seeds):.0f} s",
    )


def given(pool) -> None:
    """With lasting faults, and otherwise the default rules."""
    problems = {
        "pack": imported(PACK),
        "pack with a deadline": imported(PACK, "--faults lasting --retest --duration-limit 75"),
        **{name: named(name) for name in SYSTEMS},
        "satellite": imported(SATELLITE),
    }
    for label, process in problems.items():
        measure(pool, label, process, range(3))


def realistic(pool) -> None:
    """Nothing was tuned on the last four."""
    problems = {"pack": imported(PACK, "--realistic")}
    problems |= {name: named(name, REALISTIC) for name in SYSTEMS}
    for sheet in sorted((ROOT / "benchmarks/problems/sheets").glob("*.csv")):
        problems[sheet.stem] = imported(sheet, "--realistic")
    for label, process in problems.items():
        measure(pool, f"{label}, realistic", process, range(1))


def procedure(_pool) -> None:
    for flags in ("--faults lasting", "--realistic"):
        problem = imported(PACK, flags).problem
        plan = jvcs.solve(problem, seconds=15).plan
        plans = {"policy": plan, "fixed": jvcs.simplify(problem, plan)}
        policy, fixed, _ = jvcs.compare(problem, plans, campaigns=20_000).plans
        row(
            flags,
            f"{fixed.gain / policy.value:.1%} ± {fixed.gain_interval / policy.value:.1%} lost",
        )


def with_targets(count: int) -> Process:
    """Each target has three parts, and each part a test and a repair."""
    nodes, tests, fixes = {}, {}, {}
    for target in range(count):
        parts = [f"part{target}_{number}" for number in range(3)]
        for part in parts:
            nodes[part] = {"p_pass": 0.94}
            tests[f"test_{part}"] = {
                "parents": [part],
                "p_pass": {"P": 0.99, "F": 0.05},
                "cost": 20,
            }
            fixes[f"fix_{part}"] = {"parameter": part, "cost": 250, "success": 0.95}
        gate = {"leak": 0.0, "weights": dict.fromkeys(parts, 0.9)}
        nodes[f"target{target}"] = {"parents": parts, "noisy_or": gate}
    targets = {f"target{n}": {"revenue": 2000, "threshold": 0.93} for n in range(count)}
    sections = {"parameters": nodes, "verifications": tests, "corrections": fixes}
    return Process(jvcs.Problem(**sections, targets=targets, rules={"faults": "lasting"}))


def speed(_pool) -> None:
    problems = {"pack": imported(PACK), "system_24": named("system_24")}
    problems |= {f"{count} targets": with_targets(count) for count in (10, 100)}
    row("Problem", "The checklist's campaign", "The rule of suspicion's", "Its step")
    for label, process in problems.items():
        plans, seeds = (
            (checklist_plan(process), Plan.of(process, untrained(process.model))),
            seeds_of(0, 100),
        )
        plain, rule = (
            1e4 * timed(lambda own=own, seeds=seeds: own.simulate(seeds), 3) for own in plans
        )
        step = rule / plans[1].simulate(seeds).rows["steps"].mean()
        row(label, f"{plain:,.0f} µs", f"{rule:,.0f} µs", f"{step:.1f} µs")


def generators(pool) -> None:
    process, rates = named("system_12"), []
    for workers in (1, 2, 1, 2):
        learning = search(process, {"cluster.workers": workers, "budget.seconds": 8}, pool).learning
        rates.append(learning.work / learning.seconds)
    row("two generators against one", f"{sum(rates[1::2]) / sum(rates[::2]):.2f} times")

    # The rounds of several generators, in turn in this process.
    simulator, first = Simulator(process), untrained(process.model)
    opening = opening_of(search(process, HERE | {"budget.trees": 1, "policy.enabled": False}).best)
    before = Plan.of(process, first).simulate(seeds_of(99, 4000)).rows
    for count in (1, 16):
        gains = []
        for seed in range(3):
            weights, twins = first.weights, 0
            for number in range(10):
                policy = replace(first, weights=weights)
                trials = (
                    Trial((policy,), 0, (seed, number, n), 9.0, 50, False, True)
                    for n in range(count)
                )
                batch = pa.concat_batches([run_trial(simulator, opening, own) for own in trials])
                weights = improved(weights, rows_in(batch), matrix_of(batch["nudge"]), twins)
                twins += len(batch)
            after = (
                Plan.of(process, replace(first, weights=weights)).simulate(seeds_of(99, 4000)).rows
            )
            gains.append("{:,.0f} ± {:,.0f}".format(*gain_of(after, before)))
        row(f"{count} generators gain in ten rounds", *gains)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (given, realistic, procedure, speed, generators)}
    with pool_for(make_settings({"cluster.workers": 2})) as shared:
        for name in sys.argv[1:] or parts:
            parts[name](shared)
