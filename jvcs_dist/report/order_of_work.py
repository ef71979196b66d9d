"""A plan's steps when every verification passes, with what follows each failure."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jvcs_dist.plans.remarks import remarks_on
from jvcs_dist.plans.strategy.graph import CORRECT, KINDS, NOWHERE, STOP, VERIFY
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.report.export import extra_costs, rounded_chance
from jvcs_dist.report.words import amount
from jvcs_dist.support.spreadsheet import write_csv


@dataclass(frozen=True)
class Task:
    do: str
    activity: str  # empty at the end
    description: str
    why: str
    cost: float | None  # with any set-up; at the end, that of any waivers
    failure_cost: float | None
    reach: float  # the chance that all has gone well before it
    passes: float | None  # the chance, for a verification
    if_fail: str  # the steps as far as the next verification, or the end
    confidence: list[float]  # in each target, as it begins


def order_of_work(paths: Unfolding, stop_note: str) -> list[Task]:
    """A verification that cannot pass is followed through its fail."""
    graph, steps, problem = paths.by_state, paths.steps[paths.shown], paths.process.problem
    activities, extras = problem.activities, extra_costs(paths)[paths.shown]

    def onward(node: int) -> Iterator[int]:
        while node != NOWHERE:
            yield node
            node = graph.second[node] if graph.first[node] == NOWHERE else graph.first[node]

    line = list(onward(graph.root))
    shown = {*line}
    for node in line:
        for later in onward(graph.second[node]):
            shown.add(later)
            if graph.kind[later] != CORRECT:
                break
    remarks = dict(zip(shown, remarks_on(paths, paths.shown[list(shown)]), strict=True))

    def why(node: int) -> str:
        return remarks[node].why or (stop_note if graph.kind[node] == STOP else "")

    def as_far_as_a_result(node: int) -> str:
        reason = why(node)
        if graph.kind[node] > CORRECT and extras[node]:
            reason += f"; waivers cost {amount(problem, extras[node])}"
        text = graph.describe(node) + (f" ({reason})" if reason else "")
        if graph.kind[node] == CORRECT:
            return f"{text}, then {as_far_as_a_result(graph.first[node])}"
        return text

    tasks = []
    for node in line:
        kind, second = graph.kind[node], graph.second[node]
        name = graph.names[graph.activity[node]] if kind <= CORRECT else ""
        own = activities.get(name)
        tasks.append(
            Task(
                KINDS[kind],
                name,
                own.description if own else "",
                why(node),
                own.cost + float(extras[node]) if own else float(extras[node]) or None,
                getattr(own, "failure_cost", None),
                float(steps["reach"][node]),
                float(steps["chance"][node]) if kind == VERIFY else None,
                "" if second == NOWHERE else as_far_as_a_result(second),
                np.minimum(paths.confidence[paths.shown[node]], 1.0).tolist(),
            )
        )
    return tasks


def write_order_of_work(path: Path, tasks: list[Task], targets: list[str]) -> None:
    header = "step do activity description why cost p_reach p_pass if_fail"
    rows = [
        [
            number,
            task.do,
            task.activity,
            task.description,
            task.why,
            task.cost,
            float(f"{task.reach:.6g}"),
            task.passes and rounded_chance(task.passes),
            task.if_fail,
            *map(rounded_chance, task.confidence),
            task.failure_cost,
        ]
        for number, task in enumerate(tasks, 1)
    ]
    confidences = [f"confidence in {name}" for name in targets]
    write_csv(path, [[*header.split(), *confidences, "failure_cost"], *rows])
