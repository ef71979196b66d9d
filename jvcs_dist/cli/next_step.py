"""`jvcs next`: what to do now."""

from argparse import Namespace

from rich.console import Console

from jvcs_dist.plan.advice import Advice
from jvcs_dist.plan.plan import Plan
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal, words
from jvcs_dist.runs.stored import load_plan, result_in
from jvcs_dist.support.printing import printable


def advise(options: Namespace) -> None:
    plan, console = load_plan(options.run), terminal.new_console()
    problem, advice = plan.process.problem, plan.advise(options.happened)
    is_off = advice.source != "strategy" and not plan.follows_policy
    if is_off or options.replan:
        console.print(("This is off the plan. " if is_off else "") + "Planning again from here.")
        _print(console, problem, _plan_again(plan, options))
        if options.out:
            console.print(
                f"\nThe new plan, which starts from here, is in {options.out}", soft_wrap=True
            )
        return
    console.print("On the plan.")
    _print(console, problem, advice)
    if advice.do == "stop" and result_in(options.run).get("optimal") is not True:
        # A search leaves its least likely paths unplanned, and they read as a stop.
        fresh = _plan_again(plan, options)
        if (fresh.value or 0) > (advice.value or 0) + 1e-9 * problem.total_revenue:
            console.print("\nThe plan gives up here, but planning again from here finds better:")
            _print(console, problem, fresh)
        else:
            console.print("\nPlanning again from here finds nothing better.")


def _plan_again(plan: Plan, options: Namespace) -> Advice:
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
        "margin": plan.strategy.margin,
    }
    job = Job(Process(plan.process.problem_after(options.happened)), make_settings(settings))
    return run_job(job, LocalPool(), Controls(warn=terminal.warn), options.out)[1].advise()


def _print(console: Console, problem: Problem, advice: Advice) -> None:
    scale, notes = problem.total_revenue, [*advice.notes, advice.description]
    if advice.cost is not None:
        notes.append(f"cost {words.money(advice.cost, scale)}")
    if advice.pass_probability is not None:
        notes.append(f"passes with chance {words.chance(advice.pass_probability)}")
    action = f"{advice.do} {advice.activity or ''}".rstrip()
    if detail := printable("; ".join(filter(None, notes))):
        action += f"  ({detail})"
    console.print(f"Next:        {action}", style="bold")
    if advice.open_items:
        console.print(f"Open items:  {', '.join(advice.open_items)}")
    for name, target in problem.targets.items():
        line = (
            f"Confidence:  {words.confidence(advice.confidence[name], target.threshold)} in {name}"
        )
        if target.threshold is not None:
            line += f" (threshold {target.threshold:.15g})"
        console.print(line)
    if advice.value is not None:
        value = words.precise(advice.value, scale)
        console.print(f"Value:       {value} from here, leaving out what is spent")
