"""`jvcs next`: what to do now."""

from argparse import Namespace

import numpy as np
from rich.console import Console

from jvcs_dist.problem.schema import Start
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal, words
from jvcs_dist.report.marks import marks_of
from jvcs_dist.runs.stored import margin_of, open_run, result_in
from jvcs_dist.strategy.campaign import state_after, step_at
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.printing import printable


def advise(options: Namespace) -> None:
    plan = open_run(options.run)
    process, console = plan.process, terminal.new_console()
    step = step_at(plan, state_after(process, options.happened))
    if step is None or options.replan:
        console.print(
            ("This is off the plan. " if step is None else "") + "Planning again from here."
        )
        _print_step(console, _plan_again(process, options), 0)
        if options.out:
            console.print(
                f"\nThe new plan, which starts from here, is in {options.out}", soft_wrap=True
            )
        return
    console.print("On the plan.")
    if (
        _print_step(console, plan, step) == "stop"
        and result_in(options.run).get("optimal") is not True
    ):
        # A search leaves its least likely paths unplanned, and they read as a stop.
        fresh = _plan_again(process, options)
        if fresh.value > plan.steps["value"][step] + 1e-9 * process.problem.total_revenue:
            console.print("\nThe plan gives up here, but planning again from here finds better:")
            _print_step(console, fresh, 0)
        else:
            console.print("\nPlanning again from here finds nothing better.")


def _plan_again(process: Process, options: Namespace) -> Unfolding:
    # Imported here, so that looking up a step loads no solver.
    from jvcs_dist.cluster.pool import LocalPool
    from jvcs_dist.runs.runner import run_job
    from jvcs_dist.settings import make_settings
    from jvcs_dist.solving.job import Job
    from jvcs_dist.solving.outcome import Controls
    from jvcs_dist.storage.folder import require_free

    if options.out and not options.overwrite:
        require_free(options.out, "choose another --out, or add --overwrite")
    settings = {
        "cluster.workers": 0,
        "budget.seconds": options.seconds,
        "margin": margin_of(options.run),
    }
    start = process.problem.start
    start = Start(events=[*start.history, *options.happened]) if options.happened else start
    job = Job(Process(process.problem.model_copy(update={"start": start})), make_settings(settings))
    return run_job(job, LocalPool(), Controls(warn=terminal.warn), options.out)[1]


def _print_step(console: Console, plan: Unfolding, step: int) -> str:
    """Returns the action."""
    process, problem = plan.process, plan.process.problem
    scale, confidence = problem.total_revenue, process.confidence(plan.states[step])
    now = plan.steps[step]
    declines = now["action"] == DECLINE and now["first"] != NOWHERE
    acting = int(now["first"]) if declines else step
    then, [mark] = plan.steps[acting], marks_of(plan, np.array([acting]))

    action, notes = "deploy" if then["deploys"] else "stop", ["no correction first"] * int(declines)
    notes.append(mark.why)
    if then["action"] != DECLINE:
        name = process.activities[then["action"]]
        activity = problem.activities[name]
        action = words.action(process, name)
        notes += [activity.description, f"cost {words.money(activity.cost, scale)}"]
        if name in problem.verifications:
            notes.append(f"passes with chance {words.chance(then['chance'])}")
    detail = printable("; ".join(filter(None, notes)))
    console.print(f"Next:        {action}" + f"  ({detail})" * bool(detail), style="bold")
    if mark.open_items:
        console.print(f"Open items:  {mark.open_items}")
    for name, target in problem.targets.items():
        console.print(
            f"Confidence:  {confidence[name]:.4f} in {name} (threshold {target.threshold:g})"
        )
    console.print(
        f"Value:       {words.precise(now['value'], scale)} from here, leaving out what is spent"
    )
    return action
