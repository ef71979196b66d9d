"""What a terminal shows: progress, a strategy's worth, and the top of its tree."""

import heapq
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from time import monotonic
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from rich.tree import Tree

from jvcs_dist.plans.paths import likeliest_paths
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.remarks import remarks_on
from jvcs_dist.plans.strategy.evaluate import Evaluation
from jvcs_dist.plans.strategy.graph import CORRECT, NOWHERE, STOP, VERIFY
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.problem.schema import Problem
from jvcs_dist.report import words
from jvcs_dist.report.export import extra_costs
from jvcs_dist.report.order_of_work import Task, order_of_work
from jvcs_dist.report.summary import Summary
from jvcs_dist.report.words import counted
from jvcs_dist.solvers.exact.cost import scientific
from jvcs_dist.storage.totals import Totals
from jvcs_dist.support.printing import printable

if TYPE_CHECKING:
    from jvcs_dist.settings import Settings
    from jvcs_dist.storage.checkpoint import TrainingState

_KIND_STYLES = ("bold", "bold yellow", "bold green", "bold red")
_TREE_VERIFICATIONS, _TREE_DEPTH = 10, 6
_FIRST_TASKS, _LAST_TASKS = 16, 3
_LINE_SECONDS = 2.0


def new_console() -> Console:
    """Users' text goes through it, so it reads no markup. Piped lines are not wrapped."""
    width = None if sys.stdout.isatty() else 240
    return Console(markup=False, emoji=False, highlight=False, width=width)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def introduction(problem: Problem) -> str:
    size = f"{scientific(problem.state_count)} states"
    if problem.rules.faults == "lasting" or problem.rules.retest:  # a state then holds more
        size = "lasting faults" if problem.rules.faults == "lasting" else "retests"
    return (
        f"{printable(problem.name) or 'Problem'}: {counted(len(problem.parameters), 'parameter')}, "
        f"{counted(len(problem.verifications), 'verification')}, "
        f"{counted(len(problem.corrections), 'correction')}, {size}"
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """The first `left` columns hold text, and the others numbers."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        grid.add_column(Text(title), justify="left" if column < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


@contextmanager
def progress(
    console: Console, settings: "Settings", scale: float
) -> Iterator[Callable[[Totals, float, "TrainingState"], None]]:
    """A bar in a terminal, and otherwise a plain line every few seconds."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    last_line = -_LINE_SECONDS
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    is_live = console.is_terminal and not console.is_dumb_terminal and settings.method != "exact"
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("starting (the first run compiles for about half a minute)", total=None)

    def update(totals: Totals, value: float, learning: "TrainingState") -> None:
        nonlocal last_line
        text = f"{counted(totals.trees, 'tree')}, best value {words.precise(value, scale)}"
        if learning.campaigns:
            text += f"; {learning.campaigns:,} campaigns of a policy"
        done = max(
            totals.trees / (settings.tree_budget or float("inf")),
            totals.seconds / (settings.budget.seconds or float("inf")),
        )
        if is_live:
            bar.update(task, description=text, total=1.0, completed=done)
        elif totals.trees and monotonic() > last_line + _LINE_SECONDS:
            last_line = monotonic()
            console.print(f"{totals.seconds:6.1f} s  {text}")

    with bar if is_live else nullcontext():
        yield update


def print_summary(console: Console, summary: Summary, note: str | None = None) -> None:
    """An exact value has more digits than in the report, for those who compare runs."""
    for figure in summary.figures(note, is_precise=True):
        value = printable(figure.value), "bold" if figure.key == "expected-value" else ""
        says = printable(f"  {figure.note}".rstrip())
        console.print(Text.assemble(f"{figure.label:21}", value, says))
    if summary.other_plan:
        console.print(printable(f"Other plan           {summary.other_plan}"))
    for caution in summary.cautions():
        console.print(printable(caution), style="yellow")


def print_plan(console: Console, plan: Plan, summary: Summary) -> None:
    """The top of a strategy's tree, or else the order of work."""
    if summary.kind != "strategy":
        console.print(f"{summary.kind.capitalize():21}its order of work when all goes well:\n")
        tasks = order_of_work(likeliest_paths(plan, most_steps=0), summary.stop_note)
        console.print(_order_of_work(tasks, plan.process.problem))
    elif summary.plan["first_action"] != "stop" or not summary.stop_note:
        console.print(f"Strategy             {counted(len(plan.strategy), 'node')}, beginning:\n")
        console.print(_strategy_tree(plan.written, summary.stop_note))


def _order_of_work(tasks: Sequence[Task], problem: Problem) -> Table:
    def money(amount: float | None) -> str:
        return "" if amount is None else words.money(amount, problem.total_revenue)

    rows = []
    for number, task in enumerate(tasks, 1):
        action = f"{task.do} {task.activity}".rstrip() + (f" ({task.why})" if task.why else "")
        passes = "" if task.passes is None else words.chance(task.passes)
        costs = money(task.cost), money(task.failure_cost or None)
        confidence = " ".join(reversed(words.weakest(task.confidence, problem))).lstrip()
        rows.append([str(number), action, task.if_fail, passes, *costs, confidence])
    if len(rows) > _FIRST_TASKS + _LAST_TASKS + 1:
        left_out = len(rows) - _FIRST_TASKS - _LAST_TASKS
        rows[_FIRST_TASKS:-_LAST_TASKS] = [["...", f"{left_out:,} more steps"]]
    header = "Step", "Action", "If it fails", "Passes", "Cost", "Failure cost", "Confidence"
    return table(header, rows, left=3)


def print_costs(console: Console, evaluation: Evaluation, scale: float) -> None:
    def money(amount: float) -> str:
        return words.money(amount, scale / 10)

    spread = evaluation.outcomes
    console.print(
        f"Range of outcomes    worst {money(spread.worst)}, best {money(spread.best)}, "
        f"standard deviation {money(spread.deviation)}"
    )
    console.print(f"Expected revenue     {money(evaluation.expected_revenue)}\n")
    header = ["Activity", "Expected runs", "Cost", "Failure cost"]
    fields = ["cost", "failure_cost"]
    if any(spent.waived for spent in evaluation.activities):
        header.append("Waivers")
        fields.append("waiver_cost")
    if any(spent.setup_cost for spent in evaluation.activities):
        header.append("Set-ups")
        fields.append("setup_cost")
    rows = []
    for spent in evaluation.activities:
        costs = [getattr(spent, field) for field in fields]
        rows.append([spent.name, f"{spent.runs:.3f}", *map(money, [*costs, sum(costs)])])
    if rows:
        console.print(table([*header, "Expected cost"], rows))


def _strategy_tree(unfolding: Unfolding, stop_note: str) -> Tree:
    """The likeliest part of the strategy. Corrections share a line with what follows them."""
    graph, steps = unfolding.by_state, unfolding.steps[unfolding.shown]
    scale, extras = unfolding.process.problem.total_revenue, extra_costs(unfolding)[unfolding.shown]

    def line(prefix: str, node: int) -> tuple[Text, int]:
        text = Text(prefix, overflow="fold")
        while graph.kind[node] == CORRECT:
            text.append(graph.describe(node), _KIND_STYLES[CORRECT])
            if why := remarks_on(unfolding, unfolding.shown[[node]])[0].why:
                text.append(f" ({why})", "cyan")
            text.append(", then ")
            node = graph.first[node]
        text.append(graph.describe(node), _KIND_STYLES[graph.kind[node]])
        [remark] = remarks_on(unfolding, unfolding.shown[[node]])
        if remark.why:
            text.append(f" ({remark.why})", "cyan")
        if graph.kind[node] == STOP and stop_note:
            text.append(f"  {stop_note}", "dim")
        if waivers := extras[node] * (graph.kind[node] > CORRECT):
            text.append(f"  waivers cost {words.money(waivers, scale)}", "dim")
        if graph.kind[node] == VERIFY or steps[node]["value"]:
            text.append(f"  worth {words.money(steps[node]['value'], scale)}", "dim")
        if remark.open_items and not unfolding.waives[unfolding.shown[node]]:
            text.append(f"  open: {remark.open_items}", "dim")
        return text, node

    label, root = line("", graph.root)
    tree = Tree(label, guide_style="dim")
    waiting, opened = [(-1.0, 0, 0, root, tree)], 0
    while waiting:
        weight, _, depth, node, branch = heapq.heappop(waiting)
        if graph.kind[node] != VERIFY:
            continue
        if opened >= _TREE_VERIFICATIONS or depth >= _TREE_DEPTH:
            branch.label.append("  ...", "dim")  # type: ignore[union-attr]
            continue
        opened += 1
        passing = steps[node]["chance"]
        outcomes = ("pass", graph.first[node], passing), ("fail", graph.second[node], 1 - passing)
        for position, (outcome, following, chance) in enumerate(outcomes):
            if following != NOWHERE:
                label, last = line(f"{outcome} {words.chance(chance)}: ", following)
                entry = weight * chance, 2 * opened + position, depth + 1, last, branch.add(label)
                heapq.heappush(waiting, entry)
    return tree
