"""`jvcs next`: what to do now."""

from argparse import Namespace

from rich.console import Console

from jvcs_dist.following.campaign import Campaign
from jvcs_dist.plan.advice import Advice
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.estimates import Estimate
from jvcs_dist.problem.schema import Problem
from jvcs_dist.report import terminal, words
from jvcs_dist.runs.stored import load_plan, result_in
from jvcs_dist.storage import record
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def advise(options: Namespace) -> None:
    plan, console = load_plan(options.run), terminal.new_console()
    if options.note is not None and (options.unit is None or not options.happened):
        raise InputError("--note goes with an event in a record; give one, and --unit NAME")
    if options.undo and options.unit is None:
        raise InputError("--undo takes a step out of a record; add --unit NAME")
    if options.unit is not None:
        campaign = _use_record(console, plan, options)
        if campaign.end:
            console.print(f"This campaign has ended with '{campaign.end.do}'.")
            return
        options.happened = campaign.events
    problem, advice = plan.process.problem, plan.advise(options.happened)
    is_off = advice.source != "strategy" and not plan.follows_policy
    if is_off or options.replan:
        console.print(("This is off the plan. " if is_off else "") + "Planning again from here.")
        _print_new_plan(console, *_plan_again(plan, options))
        if options.out:
            console.print(
                f"\nThe new plan, which starts from here, is in {options.out}", soft_wrap=True
            )
        return
    console.print("This is the policy's answer." if plan.follows_policy else "On the plan.")
    _print_step(console, problem, advice)
    _print_value(console, problem, plan.value_after(options.happened))
    if advice.do != "stop":
        return
    if plan.follows_policy:
        console.print("\nTo search for something better than stopping, add --replan.")
    elif result_in(options.run).get("optimal") is not True:
        # A search leaves its least likely paths unplanned, and they read as a stop.
        fresh, worth = _plan_again(plan, options)
        if worth.value > (advice.value or 0) + 1e-9 * problem.total_revenue:
            console.print("\nThe plan gives up here, but planning again from here finds better:")
            _print_new_plan(console, fresh, worth)
        else:
            console.print("\nPlanning again from here finds nothing better.")


def _use_record(console: Console, plan: Plan, options: Namespace) -> Campaign:
    """Either every change is saved, or none is."""
    problem, path = plan.process.problem, record.record_path(options.run, options.unit)
    if not (options.happened or options.undo):
        campaign = Campaign(plan, record.read_record(path))
    else:
        with record.changing(path) as now:
            undone = now.undo() if options.undo else None
            campaign, warnings = Campaign(plan, now), []
            for position, text in enumerate(options.happened, 1):
                is_end = text in record.ENDS and text not in problem.corrections
                entry = record.Entry(text) if is_end else record.Entry.of_event(problem, text)
                if position == len(options.happened):
                    entry.note = record.tidy_note(options.note or "")
                if entry.activity and (reason := campaign.why_not(entry.activity)):
                    warnings.append(f"{text} is recorded, though the rules bar it: {reason}")
                campaign = campaign.with_entry(entry)
        for warning in warnings:
            terminal.warn(warning)
        if undone:
            console.print(f"Undone:      {undone.action} {undone.result}".rstrip())
    count = len(campaign.events)
    steps = "1 step" if count == 1 else f"{count or 'no'} steps"
    console.print(f"Record:      {steps} in {path}", soft_wrap=True)
    return campaign


def _plan_again(plan: Plan, options: Namespace) -> tuple[Plan, Estimate]:
    # Imported here, so that looking up a step loads no solver.
    from jvcs_dist.runs.replanning import plan_again
    from jvcs_dist.solving.outcome import Controls
    from jvcs_dist.storage.folder import require_free

    if options.out and not options.overwrite:
        require_free(options.out, "choose another --out, or add --overwrite")
    controls = Controls(warn=terminal.warn)
    return plan_again(plan, options.happened, options.seconds, controls, options.out)


def _print_new_plan(console: Console, plan: Plan, worth: Estimate) -> None:
    if plan.follows_policy:
        console.print("The new plan is a policy.")
    _print_step(console, plan.process.problem, plan.advise())
    _print_value(console, plan.process.problem, worth)


def _print_step(console: Console, problem: Problem, advice: Advice) -> None:
    scale, notes = problem.total_revenue, [*advice.notes, advice.description]
    if advice.cost is not None:
        notes.append(f"cost {words.money(advice.cost, scale)}")
    if advice.duration:
        notes.append(f"duration {advice.duration:,.10g}")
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


def _print_value(console: Console, problem: Problem, worth: Estimate) -> None:
    scale = problem.total_revenue
    value, kind = words.precise(worth.value, scale), ""
    if worth.interval:
        value = f"{words.money(worth.value, scale)} ± {words.money(worth.interval, scale)}"
        kind = " (an estimate, with its 95% interval)"
    console.print(f"Value:       {value} from here, leaving out what is spent{kind}")
