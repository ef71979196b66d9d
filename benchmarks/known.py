"""How near plans come to the optimum or to the ceiling, on large problems where one is known.

    python -m benchmarks.known [PART ...]

The parts are plans, longer, ceilings and others. All of them take about twenty minutes.
"""

import sys
from time import process_time

import numpy as np

import jvcs_dist as jvcs
from benchmarks.common import LASTING, named, row
from jvcs_dist.problem.schema import Problem
from jvcs_dist.solvers.exact.ceiling import find_ceiling

SECONDS, SEEDS = 30, range(3)
# The optimum or, for the two series, what finishing one subsystem after another at one price earns.
KNOWN = {
    "known_modules_20": 15_007.697,
    "known_weak_10": 6_401.848,
    "known_screen_100": 6_812.946,
    "known_series_20": 5_616,
    "known_weak_series_30": 6_997,
}
WHOLE_TEST = {"parents": ["system"], "p_pass": {"P": 0.97, "F": 0.1}, "cost": 400}


def measure(label: str, problem: Problem, known: float | None, seeds: range = SEEDS) -> None:
    runs = [jvcs.solve(problem, seconds=SECONDS, seed=seed, workers=2).details for seed in seeds]
    plans = [
        run["policy"] if run["recommended"] == "policy" else {"value": run["expected_value"]}
        for run in runs
    ]
    values = [plan["value"] for plan in plans]
    row(
        label,
        ", ".join(f"{value:,.0f}" for value in values),
        f"{max(plan.get('interval', 0) for plan in plans):,.0f}",
        f"{np.mean(values) / known:.1%}" if known else "",
        f"{runs[0]['ceiling']:,.0f}",
    )


def plans() -> None:
    row("Problem", "Values", "Interval", "Of the known value", "Ceiling")
    for name, known in KNOWN.items():
        measure(name, named(name).problem, known)
        if "series" in name:
            wider = named(name, {"edit.verifications.whole": WHOLE_TEST}).problem
            measure(f"{name} with a test of the whole", wider, known, range(1))


def longer() -> None:
    """Ten times the work, on a problem that is far from its ceiling."""
    row("Generators", "Seconds", "Value", "Ceiling")
    problem = named("large_80_120", LASTING).problem
    for workers, seconds in ((1, 10), (2, 50)):
        run = jvcs.solve(problem, seconds=seconds, workers=workers).details
        row(
            workers,
            seconds,
            "{value:,.0f} ± {interval:,.0f}".format(**run["policy"]),
            f"{run['ceiling']:,.0f}",
        )


def ceilings() -> None:
    row("Problem", "Ceiling", "Seconds", "Source")
    for name in (*KNOWN, "large_weak", "large_chain", "large_40_60"):
        process = named(name, LASTING)
        began, ceiling = process_time(), find_ceiling(process, SECONDS / 10)
        row(name, f"{ceiling.value:,.0f}", f"{process_time() - began:.1f}", ceiling.source)


def assemblies(seed: int, count: int, parts: int, tests: int, in_series: bool) -> Problem:
    """Each part has so many tests and a repair. An assembly of several has a test of its own."""
    random, nodes, checks, fixes = np.random.default_rng(seed), {}, {}, {}

    def check(parent: str, miss: float, cost: float) -> dict:
        chances = {"P": 1 - miss * random.uniform(0.4, 0.9), "F": miss * random.uniform(0.7, 1.2)}
        return {"parents": [parent], "p_pass": chances, "cost": cost * random.uniform(0.5, 1.5)}

    def gate(names: list[str]) -> dict:
        weights = {name: random.uniform(0.8, 1) for name in names}
        return {"parents": names, "noisy_or": {"leak": 0.001, "weights": weights}}

    units = [f"unit{number}" for number in range(count)]
    for unit in units:
        own = [f"{unit}_part{number}" for number in range(parts)]
        for part in own:
            nodes[part] = {"p_pass": random.uniform(0.88, 0.96) - 0.1 * (not in_series)}
            checks |= {
                f"check{n}_{part}": check(part, 0.06 * tests, 20 / tests) for n in range(tests)
            }
            fixes[f"fix_{part}"] = {
                "parameter": part,
                "cost": random.uniform(100, 400),
                "success": 0.93,
            }
        nodes[unit] = gate(own)
        if parts > 1:
            checks[f"check_{unit}"] = check(unit, 0.08, 40)
    targets = {unit: {"revenue": 900, "threshold": 0.94, "loss": 1000} for unit in units}
    rules = {"faults": "lasting", "correction": "any_time", "ending": "by_choice"}
    if in_series:
        nodes["system"], rules = gate(units), {"faults": "lasting"}
        targets = {"system": {"revenue": 700 * count, "threshold": 0.88}}
    return Problem(
        parameters=nodes, verifications=checks, corrections=fixes, targets=targets, rules=rules
    )


def others() -> None:
    """Problems of the same kinds, on which nothing was tuned."""
    row("Problem", "Values", "Interval", "", "Ceiling")
    for seed, sizes in enumerate([(12, 3, 1), (15, 1, 6), (40, 1, 3)]):
        for in_series in (False, True):
            label = "{} assemblies of {} parts with {} tests".format(*sizes)
            problem = assemblies(seed, *sizes, in_series)
            measure(label + " in series" * in_series, problem, None, range(1))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("plans", "longer", "ceilings", "others"):
        globals()[part]()
