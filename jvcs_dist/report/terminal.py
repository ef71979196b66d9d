"""What a terminal shows: progress, a strategy's worth, and the top of its tree."""

import heapq
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from rich.tree import Tree

from jvcs_dist.exact.cost import scientific
from jvcs_dist.plan.remarks import remarks_on
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import words
from jvcs_dist.report.order_of_work import Task
from jvcs_dist.report.words import counted
from jvcs_dist.storage.totals import Totals
from jvcs_dist.strategy.evaluate import Evaluation
from jvcs_dist.strategy.graph import CORRECT, NOWHERE, STOP, VERIFY
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.printing import printable

if TYPE_CHECKING:
    from jvcs_dist.settings import Settings
    from jvcs_dist.storage.checkpoint import Lessons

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


def account(details: Mapping[str, Any]) -> str:
    """One line on how a result was found."""
    states, seconds = counted(details["states"], "state"), f"{details['search_seconds']:.2f} s"
    if details["method"] == "exact":
        return f"exact: {states} in {seconds}"
    line = (
        f"{details['method']} ({details['variant']}, workers={details['workers']}): "
        f"{counted(details['trees'], 'tree')}, {states} and "
        f"{counted(details['priors_fitted'], 'forest')} in {seconds}"
    )
    if details.get("campaigns"):
        line += f", with {details['campaigns']:,} campaigns of a policy"
    return line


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
) -> Iterator[Callable[[Totals, float, "Lessons"], None]]:
    """A bar in a terminal, and otherwise a plain line every few seconds."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    last_line = -_LINE_SECONDS
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    is_live = console.is_terminal and not console.is_dumb_terminal and settings.method != "exact"
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("starting (the first run compiles for about half a minute)", total=None)

    def update(totals: Totals, value: float, lessons: "Lessons") -> None:
        nonlocal last_line
        text = f"{counted(totals.trees, 'tree')}, best value {words.precise(value, scale)}"
        if lessons.campaigns:
            text += f"; {lessons.campaigns:,} campaigns of a policy"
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


def print_worth(
    console: Console, details: Mapping[str, Any], process: Process, note: str = ""
) -> None:
    """Of the recommended plan. `details` have at least the keys of an Evaluation."""
    figures, problem = words.recommended(details), process.problem
    money, spread = partial(words.money, scale=problem.total_revenue), figures["spread"]
    print_value(console, details, problem.total_revenue, note)
    console.print(f"Chance of deploying  {words.deploying(figures)}")
    low, _, middle, _, high = map(money, spread["percentiles"].values())
    worst = "worst simulated" if words.is_policy(details) else "worst"
    console.print(
        f"Spread of outcomes   median {middle}, nine in ten from {low} to {high}, "
        f"chance of a loss {words.chance(spread['loss_probability'])}, "
        f"{worst} {money(spread['worst'])}"
    )
    for name, span, rest in words.usages(figures, process):
        console.print(f"{name:21}nine in ten from {span}, {rest}")
    if any(target.loss for target in problem.targets.values()):
        loss = money(figures["expected_loss"])
        console.print(f"Faulty deliveries    an expected loss of {loss}, which the value includes")


def print_value(console: Console, details: Mapping[str, Any], scale: float, note: str) -> None:
    value = words.precise(details["expected_value"], scale)
    if words.is_policy(details):
        policy = details["policy"]
        value = f"{words.money(policy['value'], scale)} ± {words.money(policy['interval'], scale)}"
        note += f", estimated from {policy['campaigns']:,} simulated campaigns of a policy"
    console.print(Text.assemble("Expected value       ", (value, "bold"), f"  {note}".rstrip()))


def print_replay(console: Console, details: Mapping[str, Any], process: Process) -> None:
    """`details` are those of result.json."""
    scale = process.problem.total_revenue
    if replay := words.recommended(details)["replay"]:
        value, interval = (words.money(replay[key], scale) for key in ("value", "interval"))
        console.print(
            f"Replayed value       {value} ± {interval}, on systems that keep their faults "
            f"({replay['campaigns']:,} simulated)"
        )
        if shares := words.passing(replay):
            console.print(printable(f"Deployed that pass   {', '.join(shares)}"))
    for caution in words.cautions(details, process):
        console.print(printable(caution), style="yellow")


def print_order_of_work(console: Console, tasks: Sequence[Task], problem: Problem) -> None:
    rows = []
    for number, task in enumerate(tasks, 1):
        action = f"{task.do} {task.activity}".rstrip() + (f" ({task.why})" if task.why else "")
        cost = "" if task.cost is None else words.money(task.cost, problem.total_revenue)
        passes = "" if task.passes is None else words.chance(task.passes)
        confidence = ", ".join(words.in_targets(task.confidence, problem))
        rows.append([str(number), action, task.if_fail, passes, cost, confidence])
    if len(rows) > _FIRST_TASKS + _LAST_TASKS + 1:
        left_out = len(rows) - _FIRST_TASKS - _LAST_TASKS
        rows[_FIRST_TASKS:-_LAST_TASKS] = [["...", f"{left_out:,} more steps"]]
    header = "Step", "Action", "If it fails", "Passes", "Cost", "Confidence"
    console.print(table(header, rows, left=3))


def print_costs(console: Console, evaluation: Evaluation, scale: float) -> None:
    def money(amount: float) -> str:
        return words.money(amount, scale / 10)

    spread = evaluation.spread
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


def strategy_tree(unfolding: Unfolding, is_optimal: bool = False) -> Tree:
    """The likeliest part of the strategy. Corrections share a line with what follows them."""
    graph, steps = unfolding.by_state, unfolding.steps[unfolding.shown]
    scale = unfolding.process.problem.total_revenue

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
        if graph.kind[node] == STOP and not is_optimal:
            text.append(f"  {words.UNPROVED}", "dim")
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
