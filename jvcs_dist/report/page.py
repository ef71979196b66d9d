"""report.html: one file that works offline."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from jvcs_dist.plan.plan import Plan
from jvcs_dist.plan.remarks import remarks_on
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.report import plots, words
from jvcs_dist.report.export import setup_costs
from jvcs_dist.report.matrix import Matrix
from jvcs_dist.report.network_drawing import BOX_HEIGHT, draw_network
from jvcs_dist.report.order_of_work import order_of_work
from jvcs_dist.strategy.evaluate import campaigns, usages
from jvcs_dist.strategy.graph import NOWHERE, VERIFY
from jvcs_dist.strategy.simplify.frontier import Frontier, Goal
from jvcs_dist.strategy.unfold import Unfolding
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
    helpers = {"money": partial(words.money, scale=scale), "chance": words.chance, "words": words}
    write_text(path, _templates().get_template(template).render(**helpers, **content))


def embed(figure: Figure) -> Markup:
    return Markup(plots.as_svg(figure))


def write_run_page(
    path: Path,
    plan: Plan,
    details: Mapping[str, Any],
    history: pa.Table | None,
    frontier: Callable[[], Frontier],
    matrix: Matrix,
) -> None:
    """Of a strategy."""
    unfolding = plan.valued
    figures = _spreads(plan, campaigns(unfolding), unfolding.value, lambda: usages(unfolding))
    with plots.styled():
        if history and len(history) > 2:
            figures["convergence"] = embed(plots.convergence_plot(history))
    tree, points = _tree_data(plan.written), frontier().points
    with plots.styled():
        figures["frontier"] = embed(
            plots.frontier_plot(points, len(plan.strategy), plan.planned.value)
        )
    smaller: dict[int, tuple[float, float]] = {}
    for loss in _LOSSES:
        point = Goal(loss).choose(points, plan.planned.value)
        smaller.setdefault(point.nodes, (loss, point.value))
    first_actions = [
        (words.action(plan.process, name), value)
        for name, value in details.get("first_action_values", {}).items()
    ]
    content = {"figures": figures, "matrix": matrix, "tree": tree, "smaller": smaller}
    _render_run(path, plan.written, details, first_actions=first_actions, **content)


def write_policy_page(
    path: Path,
    plan: Plan,
    details: Mapping[str, Any],
    simulated: Campaigns,
    paths: Unfolding,
    matrix: Matrix,
) -> None:
    rows, value = simulated.rows, details["policy"]["value"]
    results = rows["revenue"] - rows["spending"]
    figures = _spreads(plan, results, value, lambda: (rows["spending"], rows["duration"]))
    content = {"figures": figures, "matrix": matrix, "tree": _tree_data(paths)}
    _render_run(path, paths, details, first_actions=[], tasks=order_of_work(paths), **content)


def _spreads(
    plan: Plan,
    results: np.ndarray,
    value: float,
    usages: Callable[[], tuple[np.ndarray, np.ndarray]],
) -> dict[str, Markup]:
    """Spending and duration are drawn only for a problem that has limits or durations."""
    problem = plan.process.problem
    durations = [own.duration for own in problem.activities.values()]
    durations += [setup.duration for setup in problem.setups.values()]
    with plots.styled():
        figures = {"outcomes": embed(plots.outcomes_plot(results, value))}
        if problem.limits.given or any(durations):
            pairs = zip(("spending", "duration"), usages(), strict=True)
            if taken := {kind: amounts for kind, amounts in pairs if amounts.any()}:
                figures["usage"] = embed(plots.usage_plot(taken, problem.limits.given))
    return figures


def _render_run(path: Path, shown: Unfolding, details: Mapping[str, Any], **content: Any) -> None:
    process, problem, graph = shown.process, shown.process.problem, shown.by_state
    first = graph.activity[graph.root]
    content["tree"]["unproved"] = "" if details["optimal"] else words.UNPROVED
    render(
        "run.html",
        path,
        problem.total_revenue,
        process=process,
        problem=problem,
        run=details,
        first_activity=None if first == NOWHERE else problem.activities[graph.names[first]],
        ending=words.ENDINGS.get(details.get("ended_by", "")),
        confidence=process.confidence(process.model.start),
        drawing=draw_network(problem),
        box_height=BOX_HEIGHT,
        **content,
    )


def _tree_data(unfolding: Unfolding) -> dict[str, Any]:
    """The plan by state, as columns. The page builds only the rows that are open."""
    process, graph = unfolding.process, unfolding.by_state
    problem, steps = process.problem, unfolding.steps[unfolding.shown]
    kept = np.argsort(-steps["reach"], kind="stable")[:MAX_TREE_STATES]
    number = np.full(len(graph) + 1, LEFT_OUT)
    number[kept], number[NOWHERE] = np.arange(len(kept)), NOWHERE
    confidence = []
    for place, target in enumerate(problem.targets.values()):
        column = unfolding.confidence[unfolding.shown[kept], place]
        unit = 10.0 ** words.digits(column, target.threshold)
        confidence.append((np.round(column * unit) / unit).tolist())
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
        "setup": setup_costs(unfolding)[unfolding.shown[kept]].tolist() if problem.setups else [],
        "kind": graph.kind[kept].tolist(),
        "activity": graph.activity[kept].tolist(),
        "first": first.tolist(),
        "second": second.tolist(),
        "chance": np.where(is_rare, chances, chances.round(6)).tolist(),
        "value": None if np.isnan(values).all() else values.round(decimals).tolist(),
        "confidence": confidence,
    }
