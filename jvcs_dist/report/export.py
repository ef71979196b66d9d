"""A strategy for other tools: a Graphviz drawing, and a table of numbered steps."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jvcs_dist.plans.remarks import Remark, has_remarks, remarks_on
from jvcs_dist.plans.strategy.graph import CORRECT, KINDS, NOWHERE, VERIFY
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.support.files import write_text
from jvcs_dist.support.spreadsheet import write_csv

_COLUMNS = "step do activity if_pass if_fail next cost failure_cost p_reach p_pass value"
_LEAST_REACH = 1e-300  # that of a very long path rounds to 0
_STYLES = ("shape=box", "shape=box, style=rounded", "shape=ellipse, peripheries=2", "shape=octagon")


def extra_costs(unfolding: Unfolding) -> np.ndarray:
    """What each step pays for a set-up, or at an end for waivers."""
    process, waives = unfolding.process, unfolding.waives
    setups = np.append(process.model.terms["setup_cost"], 0.0)  # the last is DECLINE's
    costs = setups[unfolding.steps["action"]] * unfolding.steps["sets_up"]
    items = process.open_items(unfolding.states[waives])
    costs[waives] = np.where(items, process.model.waiver_cost, 0.0).sum(axis=1)
    return costs


def _taken(unfolding: Unfolding) -> np.ndarray:
    """Which of the shown steps do what their node says. The others have ended before it."""
    acts = unfolding.steps["action"][unfolding.shown] != DECLINE
    is_end = unfolding.strategy.kind[unfolding.nodes] > CORRECT
    return (unfolding.nodes != NOWHERE) & (acts | is_end)


def _nodes(unfolding: Unfolding) -> Iterator[tuple[Any, ...]]:
    """Each node's number, kind, activity, links and reach; then its chance of a pass and its
    value, which are means where it serves several states, and None where it serves none."""
    strategy, taken = unfolding.strategy, _taken(unfolding)
    steps, nodes = unfolding.steps[unfolding.shown[taken]], unfolding.nodes[taken]
    weights = np.maximum(steps["reach"], _LEAST_REACH)
    reach = np.bincount(nodes, weights, len(strategy))
    means = []
    for field in ("chance", "value"):
        mean = np.bincount(nodes, weights / reach[nodes] * steps[field], len(strategy))
        means.append(np.where(reach > 0, mean, np.array(None)))
    columns = (strategy.kind, strategy.activity, strategy.first, strategy.second, reach, *means)
    return zip(range(len(strategy)), *(column.tolist() for column in columns), strict=True)


def write_dot(unfolding: Unfolding, path: Path, note: str = "") -> None:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    names = [name.translate(escapes) for name in unfolding.strategy.names]
    lines = ["digraph strategy {", '  node [fontname="Helvetica"]; edge [fontname="Helvetica"];']
    if note:
        lines.append(f'  label="{note.translate(escapes)}"; labelloc=t; fontname="Helvetica";')
    for node, kind, activity, first, second, _, chance, _ in _nodes(unfolding):
        label = KINDS[kind] + (f" {names[activity]}" if kind <= CORRECT else "")
        lines.append(f'  {node} [label="{label}", {_STYLES[kind]}];')
        shares = ("", "") if chance is None else (f" {chance:.0%}", f" {1 - chance:.0%}")
        if first != NOWHERE:
            style = f' [label="pass{shares[0]}"]' if kind == VERIFY else ""
            lines.append(f"  {node} -> {first}{style};")
        if second != NOWHERE:
            lines.append(f'  {node} -> {second} [label="fail{shares[1]}", style=dashed];')
    write_text(path, "\n".join([*lines, "}\n"]))


def write_steps(unfolding: Unfolding, path: Path, note: str = "") -> None:
    process, names = unfolding.process, unfolding.strategy.names
    header = _COLUMNS.split()
    if has_remarks(process):
        header.append("why")
    if len(process.model.required):
        header.append("open_items")
    if process.problem.setups:
        header.append("setup_cost")
    taken = _taken(unfolding)
    remarks = dict(enumerate(remarks_on(unfolding, unfolding.shown[taken], unfolding.nodes[taken])))
    setups = extra_costs(unfolding)[unfolding.shown[taken]]
    weights = np.maximum(unfolding.steps["reach"][unfolding.shown[taken]], _LEAST_REACH)
    paid = np.bincount(unfolding.nodes[taken], weights * setups, len(unfolding.strategy))
    rows = []
    for node, kind, activity, first, second, reach, chance, value in _nodes(unfolding):
        row = {"step": node, "do": KINDS[kind], **remarks.get(node, Remark())._asdict()}
        row |= {"p_reach": float(f"{reach:.6g}"), "value": value and float(f"{value:.8g}")}
        if kind <= CORRECT:
            own = process.problem.activities[names[activity]]
            row |= {"activity": names[activity], "cost": own.cost}
        if kind == VERIFY:
            row["if_pass"], row["if_fail"] = (None if n == NOWHERE else n for n in (first, second))
            row["failure_cost"] = process.problem.verifications[names[activity]].failure_cost
            row["setup_cost"] = float(f"{paid[node] / reach:.8g}") if paid[node] else None
            row["p_pass"] = chance and rounded_chance(chance)
        elif kind == CORRECT:
            row["next"] = first
        rows.append([row.get(key) for key in header])
    rows.insert(0, rows.pop(unfolding.strategy.root))
    if note:
        header.append("note")
        for number, cells in enumerate(rows):
            cells.append(note if number == 0 else None)
    write_csv(path, [header, *rows])


def rounded_chance(chance: float) -> float:
    """Never to a certainty that is none."""
    return round(chance, 6 if 1e-6 < chance < 1 - 1e-6 else 15)
