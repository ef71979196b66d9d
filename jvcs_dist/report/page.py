"""report.html: one file that works offline."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.remarks import remarks_on
from jvcs_dist.plans.strategy.graph import NOWHERE, VERIFY
from jvcs_dist.plans.strategy.simplify.frontier import Frontier, Goal
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.plans.tally import Tally
from jvcs_dist.plans.worth import Worth
from jvcs_dist.report import plots, words
from jvcs_dist.report.export import extra_costs
from jvcs_dist.report.network_drawing import BOX_HEIGHT, draw_network
from jvcs_dist.report.summary import Summary
from jvcs_dist.support.files import write_text

MAX_TREE_STATES = 300_000  # the likeliest; strategy.json has them all
LEFT_OUT = -2
_LOSSES = (0.0, 0.001, 0.01, 0.05, 0.2)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("jvcs_dist.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["chance"] = words.chance
    templates.filters["threshold"] = lambda share: f"{100 * share:.14g}%"
    return templates


def render(template: str, path: Path, scale: float, **content: Any) -> None:
    """`scale` is the total revenue, which sets how many digits money has."""
    helpers = {
        "money": partial(words.money, scale=scale),
        "estimate": partial(words.estimate, scale=scale),
        "chance": words.chance,
        "summarise": partial(Summary, process=None, scale=scale),
        "words": words,
    }
    write_text(path, _templates().get_template(template).render(**helpers, **content))


def embed(figure: Figure) -> Markup:
    return Markup(plots.as_svg(figure))


def write_run_page(
    path: Path,
    plan: Plan,
    summary: Summary,
    paths: Unfolding,
    tally: Tally,
    history: pa.Table | None,
    frontier: Callable[[], Frontier] | None,
    worths: Callable[[], list[Worth]],
    **content: Any,
) -> None:
    """What needs the frontier comes last, since that may still be at work."""
    process, problem = plan.process, plan.process.problem
    content["tree"] = _tree_data(paths, summary.stop_note)
    figures, smaller = {}, dict[int, tuple[float, float]]()
    with plots.styled():
        value = summary.plan["expected_value"]
        figures["outcomes"] = embed(
            plots.outcomes_plot(problem, tally.real, tally.is_faulty, value)
        )
        if tally.duration.any() or (problem.limits.given and tally.spending.any()):
            figures["usage"] = embed(plots.usage_plot(problem, tally.spending, tally.duration))
        if history and len(history) > 2:
            figures["convergence"] = embed(plots.convergence_plot(history))
    if frontier:
        points, value = frontier().points, plan.planned.value
        with plots.styled():
            figures["frontier"] = embed(plots.frontier_plot(points, len(plan.strategy), value))
        for loss in _LOSSES:
            point = Goal(loss).choose(points, value)
            smaller.setdefault(point.nodes, (loss, point.value))
    render(
        "run.html",
        path,
        problem.total_revenue,
        process=process,
        problem=problem,
        summary=summary,
        tally=tally,
        figures=figures,
        frontier=smaller,
        worths=worths(),
        confidence=process.confidence(process.model.start),
        drawing=draw_network(problem),
        box_height=BOX_HEIGHT,
        **content,
    )


def _tree_data(unfolding: Unfolding, stop_note: str) -> dict[str, Any]:
    """The plan by state, as columns. The page builds only the rows that are open."""
    process, graph = unfolding.process, unfolding.by_state
    problem, steps = process.problem, unfolding.steps[unfolding.shown]
    kept = np.argsort(-steps["reach"], kind="stable")[:MAX_TREE_STATES]
    number = np.full(len(graph) + 1, LEFT_OUT)
    number[kept], number[NOWHERE] = np.arange(len(kept)), NOWHERE
    confidences, confidence = unfolding.confidence[unfolding.shown[kept]], np.zeros(len(kept))
    weakest = words.weakest_targets(confidences, problem)
    for place, target in enumerate(problem.targets.values()):
        column = confidences[weakest == place, place]
        unit = 10.0 ** words.digits(column, target.threshold)
        confidence[weakest == place] = np.round(column * unit) / unit
    extras = extra_costs(unfolding)[unfolding.shown[kept]]
    remarks = remarks_on(unfolding, unfolding.shown[kept])
    distinct = {remark: number for number, remark in enumerate(dict.fromkeys(remarks))}
    chances = steps["chance"][kept]
    is_rare = np.minimum(chances, 1 - chances) < 1e-6  # rounding would make it a certainty
    decimals = words.decimals(problem.total_revenue)
    activities, values = problem.activities, steps["value"][kept]
    first, second = number[graph.first[kept]], number[graph.second[kept]]
    not_followed = (graph.kind[kept] == VERIFY) & (first == NOWHERE) & (second == NOWHERE)
    first[not_followed & (chances > 0)] = second[not_followed & (chances < 1)] = LEFT_OUT
    return {
        "root": int(number[graph.root]),
        "decimals": decimals,
        "targets": list(problem.targets),
        "activities": [
            [name, own.description, own.cost, getattr(own, "failure_cost", 0)]
            for name, own in zip(graph.names, map(activities.__getitem__, graph.names), strict=True)
        ],
        "remarks": list(distinct),
        "remark": [distinct[remark] for remark in remarks] if any(map(any, distinct)) else [],
        "extra": extras.tolist() if extras.any() else [],
        "unproved": stop_note,
        "is_cut": bool(LEFT_OUT in first or LEFT_OUT in second),
        "kind": graph.kind[kept].tolist(),
        "activity": graph.activity[kept].tolist(),
        "first": first.tolist(),
        "second": second.tolist(),
        "chance": np.where(is_rare, chances, chances.round(6)).tolist(),
        "value": None if np.isnan(values).all() else values.round(decimals).tolist(),
        "confidence": confidence.tolist(),
        "weakest": weakest.tolist() if len(problem.targets) > 1 else [],
    }
