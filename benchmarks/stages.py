"""What a run loses without each stage that shares its budget, and without each kind of policy.

    python -m benchmarks.stages [looks | PART OF A ROW'S NAME ...]

Nothing was tuned on these problems. A run counts its work, so the figures repeat exactly. All the
rows take about twenty minutes on two cores. A run without the early looks does more work, so
`looks` compares those at equal time as well.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np

from benchmarks.common import HERE, LASTING, ROOT, described_policy, named, row, search
from benchmarks.known import assemblies
from benchmarks.sheets import imported
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import untrained
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import value_of
from jvcs_dist.process.process import Process
from jvcs_dist.runs import coach
from jvcs_dist.runs.coach import Coach
from jvcs_dist.runs.contest import Contest
from jvcs_dist.runs.practice import Entrant, Practice

SECONDS, CAMPAIGNS = 8.0, 4000
NO_THRESHOLD = {"edit.targets.p0.threshold": None, "edit.rules.ending": "by_choice"}
DEAR = dict.fromkeys(
    ("scale.verification_cost", "scale.failure_cost", "scale.correction_cost"), 2.5
)
SHEETS = ROOT / "benchmarks/problems/sheets"


PROBLEMS = {
    "data_hall": lambda: imported(SHEETS / "data_hall.csv", "--realistic"),
    "infusion_pump": lambda: imported(SHEETS / "infusion_pump.csv", "--realistic"),
    "wind_nacelle": lambda: imported(SHEETS / "wind_nacelle.csv"),
    "8 assemblies": lambda: Process(assemblies(5, 8, 3, 1, in_series=False)),
    "no threshold": lambda: named("breakdown-40-60-61", LASTING | NO_THRESHOLD),
    "dear tests": lambda: named("breakdown-40-60-62", LASTING | DEAR),
    "dear tests, forgotten faults": lambda: named("breakdown-60-90-63", DEAR),
    "12 parts in series": lambda: Process(assemblies(6, 12, 1, 5, in_series=True)),
}
for name in (
    "breakdown-8-12-41",
    "breakdown-12-18-42",
    "breakdown-16-24-43",
    "breakdown-40-60-44",
    "coverage-10-15-45",
    "redundancy-14-21-46",
    "chain-14-21-47",
    "weak-5-24-48",
):
    PROBLEMS[f"{name}, lasting"] = lambda name=name: named(name, LASTING)
for name in (
    "breakdown-30-45-51",
    "breakdown-60-90-52",
    "coverage-20-30-53",
    "weak-7-36-54",
):
    PROBLEMS[name] = lambda name=name: named(name)


def without_kind(kind: str, first_entrants=Contest._first_entrants):
    def others(contest):
        entrants = first_entrants(contest)
        left = [own for own in entrants if own.policy.kind != kind]
        if any(own.policy.can_learn for own in left):
            return left
        return [Entrant(untrained(contest._process.model, "progress")), *left]

    return Contest, "_first_entrants", others


# Each is a method, and what stands in for it.
VARIANTS = {
    "No first look at the policies": (Coach, "_policy_leads", lambda _: False),
    "No second look": (Coach, "_leads_later", lambda *_: False),
    "No race against a finished strategy": (Coach, "_is_behind", lambda *_: False),
    "No opening": (Contest, "_with_opening", lambda _, entrant, *rest: entrant),
    "No training": (Practice, "train", lambda _, entrant, until: entrant),
    "No race against the first weights": (Contest, "_with_untrained", lambda _, own: [own]),
    "No tables": (Contest, "_try_tables", lambda *_: None),
    "No rule of progress": without_kind("progress"),
    "No rule of suspicion": without_kind("suspicion"),
    "No checklist": without_kind("procedure"),
}

LOOKS = ["No first look at the policies", "No second look"]
SECOND_LOOKED = ["infusion_pump", "breakdown-16-24-43, lasting"]  # the others never get that far


def earned(process: Process, seed: int, seconds: float | None = None) -> float:
    """By the recommended plan, on the same fresh systems whatever the run was."""
    with patch.object(coach, "_DEFAULT_SECONDS", SECONDS):
        outcome = search(
            process, HERE | {"seed": seed, "search.prove": False, "budget.seconds": seconds}
        )
    if described_policy(outcome)["recommended"] == "strategy":
        return outcome.best.value
    plan = Plan(outcome.best, outcome.policy.policy, "policy")
    return value_of(plan.simulate(seeds_of(99, CAMPAIGNS)).rows).value


def changes(name: str, labels: list[str], seed: int = 0) -> list[float]:
    """As shares of the revenue. A method that the whole run never calls can change nothing."""
    process = PROBLEMS[name]()
    with ExitStack() as stack:
        spies = {
            (owner, key): stack.enter_context(
                patch.object(owner, key, autospec=True, side_effect=getattr(owner, key))
            )
            for owner, key in {VARIANTS[label][:2] for label in labels}
        }
        whole = earned(process, seed)
    found = []
    for label in labels:
        with patch.object(*VARIANTS[label]):
            value = earned(process, seed) if spies[VARIANTS[label][:2]].called else whole
        found.append((value - whole) / process.problem.total_revenue)
    print(name, f"{whole:,.0f}", *(f"{own:+.2%}" for own in found), file=sys.stderr, flush=True)
    return found


def timed_changes(name: str, seed: int) -> list[float]:
    process = PROBLEMS[name]()
    whole, found = earned(process, seed, SECONDS), []
    for label in LOOKS:
        with patch.object(*VARIANTS[label]):
            found.append((earned(process, seed, SECONDS) - whole) / process.problem.total_revenue)
    return found


if __name__ == "__main__":
    labels = [own for own in VARIANTS if any(part in own for part in sys.argv[1:] or [""])]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        if sys.argv[1:] == ["looks"]:
            labels, runs = LOOKS, pool.map(timed_changes, SECOND_LOOKED * 3, [0, 0, 1, 1, 2, 2])
        else:
            runs = pool.map(changes, PROBLEMS, [labels] * len(PROBLEMS))
        table = np.array(list(runs))
    row("Run", "Runs that it changes", "Mean of those", "Worst", "Best")
    for label, found in zip(labels, table.T, strict=True):
        changed = found[found != 0] if found.any() else found
        shares = (f"{share(changed):+.2%}" for share in (np.mean, np.min, np.max))
        row(label, np.count_nonzero(found), *shares)
