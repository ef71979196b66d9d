"""`jvcs next`: what to do now."""

import json
import math
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from jvcs_dist.cli.following.shelf import Shelf
from jvcs_dist.cli.following.unit import Unit
from jvcs_dist.plans.advice import Advice
from jvcs_dist.problem.yaml_file import load_problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal, words
from jvcs_dist.storage import record
from jvcs_dist.storage.folder import require_free
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def advise(options: Namespace) -> None:
    _check(options)
    console = terminal.new_console()
    console.quiet = options.json
    if options.unit is not None:
        _answer(console, _use_record(console, Shelf(options.run), options), options)
        return
    with TemporaryDirectory() as scratch:  # without a record, nothing is kept
        shelf = Shelf(options.run, Path(scratch))
        process = shelf.of_run()[0].process
        process.after_history(options.happened)  # a unit would name its record in the error
        entries = [record.Entry.of_event(process.problem, text) for text in options.happened]
        _warn_of_first_barred(process, entries)
        typed = record.Record(Path(scratch, "events.csv"), entries)
        if options.changed:  # a problem is changed for a record in a file
            with record.changing(typed.path) as saved:
                saved.entries = entries
        _answer(console, Unit(shelf, typed), options)


def _warn_of_first_barred(process: Process, entries: list[record.Entry]) -> None:
    state = process.model.start
    for entry in entries:
        if reason := process.why_illegal(state, process.action_of[entry.activity]):
            terminal.warn(printable(f"{entry.event} counts, though the rules bar it: {reason}"))
            return
        state = process.after(state, process.event(entry.activity, entry.result))


def _check(options: Namespace) -> None:
    for name in ("note", "cost", "duration"):
        if getattr(options, name) is not None and (options.unit is None or not options.happened):
            raise InputError(f"--{name} goes with an event in a record; give one, and --unit NAME")
    if options.undo and options.unit is None:
        raise InputError("--undo takes a step out of a record; add --unit NAME")
    if options.seconds is not None and not 0 < options.seconds < math.inf:
        raise InputError(f"--seconds: expected a number above 0, found {options.seconds:g}")
    if out := options.out:
        if record.units_in(out) or (options.unit and out.resolve() == options.run.resolve()):
            raise InputError(
                f"--out: the units in {out} would follow a plan that starts after these events; "
                "choose another folder, or leave it out, since a unit keeps its own new plan"
            )
        if options.replan and not options.overwrite:
            _require_free(out)
    options.changed = options.problem and load_problem(options.problem)


def _require_free(out: Path) -> None:
    require_free(out, "choose another --out, or add --overwrite")


def _use_record(console: Console, shelf: Shelf, options: Namespace) -> Unit:
    """Either every change is saved, or none is."""
    path = record.record_path(options.run, options.unit)
    if not (options.happened or options.undo):
        unit = Unit(shelf, record.read_record(path))
        warnings = unit.notices()
    else:
        with record.changing(path) as now:
            undone = now.undo() if options.undo else None
            unit = Unit(shelf, now)
            warnings = unit.notices()
            for position, text in enumerate(options.happened, 1):
                is_end = text in record.ENDS and text not in unit.problem.corrections
                entry = record.Entry(text) if is_end else record.Entry.of_event(unit.problem, text)
                if position == len(options.happened):
                    entry.note = record.tidy_note(options.note or "")
                    entry.real_cost, entry.real_duration = options.cost, options.duration
                unit = unit.add(entry)
                if entry.activity and entry.jvcs_note:
                    warnings.append(entry.jvcs_note)
            if options.changed:
                unit.check_problem(options.changed, str(options.problem))
        if undone:
            console.print(f"Undone:      {undone.action} {undone.result}".rstrip())
    for warning in warnings:
        terminal.warn(printable(warning))
    steps = words.counted(len(unit.events), "step") if unit.events else "no steps"
    console.print(f"Record:      {steps} in {path}", soft_wrap=True)
    return unit


def _answer(console: Console, unit: Unit, options: Namespace) -> None:
    before = unit.stance if options.changed or options.replan else None
    if options.changed:
        unit = unit.change_problem(options.changed, str(options.problem))
    if options.unit is not None:
        _print_used(console, unit)
    if end := unit.campaign.end:
        console.print(f"This campaign has ended with '{end.do}'. {unit.describe_end(end.do)}")
        if options.json:
            print(json.dumps({"ended": end.do, "reason": unit.describe_end(end.do)}, indent=2))
        return
    if unit.advice is None or options.replan:
        console.print(f"{unit.doubt} Planning again from here.".lstrip())
        unit = _plan_again(console, unit, options)
    else:
        origin = unit.origin
        console.print("On the plan." if origin == "on the plan" else f"This is {origin}.")
    if before:
        console.print(printable(unit.describe_change(before)))
    advice, (value, interval) = unit.advice, unit.worth
    assert advice is not None
    _print_step(console, unit, advice)
    shown = words.with_unit(unit.problem, words.precise(value, unit.problem.total_revenue))
    if interval:
        shown = words.amount(unit.problem, value, interval)
    kind = " (an estimate, with its 95% interval)" if interval else ""
    console.print(f"Value:       {shown} from here, leaving out what is spent{kind}")
    content = asdict(advice) | {"value": value, "interval": interval}
    if options.why and (why := unit.explanation):
        content |= asdict(why)
        console.print(f"\nWhy:         {printable(why.reason)}")
        for other in why.alternatives:
            loss = words.amount(unit.problem, abs(other.loss), other.interval)
            effect = "gain" if other.loss < 0 else "lose"
            console.print(f"Instead:     {other} would {effect} {loss}")
        console.print(printable(why.verdict))
    if options.json:
        print(json.dumps(content, indent=2))


def _plan_again(console: Console, unit: Unit, options: Namespace) -> Unit:
    from jvcs_dist.runs.outcome import Controls  # looking up a step loads no solver

    if options.out and not options.overwrite:
        _require_free(options.out)
    new = unit.search(options.seconds, Controls(warn=terminal.warn), options.out)
    if options.out:
        console.print(f"The new plan, which starts from here, is in {options.out}", soft_wrap=True)
    if options.unit is None or unit.is_beaten_by(new):
        return unit.follow(new)
    console.print(unit.describe_defeat(new))
    return unit


def _print_step(console: Console, unit: Unit, advice: Advice) -> None:
    problem, notes = unit.problem, [*advice.notes, advice.description]
    if advice.cost is not None:
        notes.append(f"cost {words.amount(problem, advice.cost)}")
    if advice.duration:
        notes.append(f"duration {words.amount(problem, advice.duration, kind='duration')}")
    if advice.pass_probability is not None:
        notes.append(f"passes with chance {words.chance(advice.pass_probability)}")
    action = f"{advice.do} {advice.activity or ''}".rstrip()
    if detail := printable("; ".join(filter(None, notes))):
        action += f"  ({detail})"
    console.print(f"Next:        {action}", style="bold")
    if advice.activity is None:
        console.print(f"Reason:      {unit.describe_end(advice.do)}")
    if advice.open_items:
        console.print(f"Open items:  {', '.join(advice.open_items)}")
    for name, target in problem.targets.items():
        line = (
            f"Confidence:  {words.confidence(advice.confidence[name], target.threshold)} in {name}"
        )
        if target.threshold is not None:
            line += f" (threshold {target.threshold:.15g})"
        console.print(line)


def _print_used(console: Console, unit: Unit) -> None:
    problem, parts = unit.problem, []
    for kind, used in unit.campaign.used.items():
        limit = problem.limits.given.get(kind)
        if used or limit is not None or kind == "spending":
            amounts = (words.amount(problem, x, kind=kind) for x in (used, limit) if x is not None)
            parts.append(f"{kind} {' of '.join(amounts)}")
    console.print(f"Used:        {'; '.join(parts)}")
