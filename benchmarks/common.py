"""What the benchmarks share. Run each from the top of the checkout, on an idle machine."""

import re
import resource
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import jvcs_dist as jvcs
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import LocalPool, Pool
from jvcs_dist.runs.outcome import Controls, Outcome
from jvcs_dist.runs.result import describe_policy
from jvcs_dist.runs.solve import solve
from jvcs_dist.settings import make_settings

ROOT = Path(__file__).parent.parent
_FOLDERS = ("examples", "benchmarks/problems")
HERE = {"cluster.workers": 0}
LASTING = {"edit.rules.faults": "lasting"}


def named(name: str, edits: dict[str, Any] | None = None) -> Process:
    """A scenario, an example, a problem file, or FAMILY-PARAMETERS-TESTS-SEED to generate one."""
    if name.startswith("scenario"):
        problem = jvcs.load_scenario(int(name[-1]))
    elif re.fullmatch(r"[a-z]+(-\d+){3}", name):
        family, *sizes, seed = name.split("-")
        problem = generate_problem(*map(int, sizes), family=family, seed=int(seed))
    else:
        places = Path(name), *(ROOT / own / f"{name}.yaml" for own in _FOLDERS)
        problem = jvcs.load_problem(next(filter(Path.is_file, places)))
    return Process(apply_edits(problem, edits or {})[0])


def span(values: list[float]) -> str:
    return f"{np.median(values):,.2f} ({min(values):,.2f} to {max(values):,.2f})"


def search(process: Process, settings: dict[str, Any], pool: Pool | None = None) -> Outcome:
    return solve(process, make_settings(settings), pool or LocalPool(), Controls())


def described_policy(outcome: Outcome) -> dict[str, Any]:
    return describe_policy(outcome.best, outcome.policy, 0)


def plan_value(outcome: Outcome) -> float:
    """Of the plan that a run would recommend."""
    found = described_policy(outcome)
    return found["policy"]["value"] if found["recommended"] == "policy" else outcome.best.value


def seconds_to(outcome: Outcome, value: float) -> float:
    reached = np.flatnonzero(outcome.history["value"].to_numpy() >= value)
    return outcome.history["seconds"][reached[0]].as_py() if len(reached) else np.inf


def timed(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median time, after one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return float(np.median(times))


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def row(*cells: Any) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
