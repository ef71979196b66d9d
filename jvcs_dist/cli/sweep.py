"""A sweep or an experiment, from its command to what the terminal shows."""

import shlex
import sys
from contextlib import nullcontext
from functools import cache

from jvcs_dist.cli.guard import BAD_INPUT, FAILED, Interruption
from jvcs_dist.report import terminal, words
from jvcs_dist.runs.outcome import Controls, incident_kinds
from jvcs_dist.storage import folder as files
from jvcs_dist.studies.config.command import Command
from jvcs_dist.studies.experiments.study import plan_study, run_study
from jvcs_dist.studies.sweep.jobs import SweepJob
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def run(command: Command) -> int:
    study, console = plan_study(command), terminal.new_console()
    total = len({entry.job.identity if entry.job else id(entry) for entry in study.entries})
    announced = 0

    def announce(entry: SweepJob) -> None:
        nonlocal announced
        announced += 1
        line = f"[{announced}/{total}] {entry.name}: {_outcome(entry)}"
        console.print(printable(line), soft_wrap=True)

    interruption = Interruption()
    with nullcontext() if study.launch else interruption:  # a launcher cannot be asked to stop
        # The jobs of a sweep would repeat each other's warnings.
        findings = run_study(
            study, Controls(interruption.stop, warn=cache(terminal.warn)), announce
        )
    for shown in findings.shown:
        console.print(f"\n{printable(shown.title)}", style="bold")
        console.print(terminal.table(shown.header, shown.rows, shown.left))
        console.print(printable(shown.note), style="dim")
    console.print(f"\nTable:  {study.folder / 'results.csv'} (and .parquet)", soft_wrap=True)
    console.print(f"Report: {study.folder / files.REPORT}", soft_wrap=True)

    failed = [entry for entry in study.entries if entry.error]
    for entry in failed:
        print(printable(f"error: {entry.name} failed: {entry.error}"), file=sys.stderr)
    same = "" if command.first.out_is_named else f" with out={shlex.quote(str(study.folder))}"
    if troubled := sum(bool(entry.result and entry.incidents) for entry in study.entries):
        terminal.warn(
            f"{troubled} of {len(study.entries)} jobs had incidents; to run those anew, run the "
            f"sweep again{same}{' and' if same else ''} with rerun_faulted=true"
        )
    if interruption.status:
        terminal.warn(f"interrupted; to go on, run it again{same}")
        return interruption.status
    if failed:
        return BAD_INPUT if all(isinstance(entry.error, InputError) for entry in failed) else FAILED
    return 0


def _outcome(entry: SweepJob) -> str:
    if not (entry.result and entry.job):
        return f"FAILED: {entry.error}" if entry.error else "interrupted"
    plan, scale = entry.plan, entry.job.process.problem.total_revenue
    text = words.precise(plan["expected_value"], scale)
    if entry.is_estimated:
        value, interval = (words.money(plan[key], scale) for key in ("expected_value", "interval"))
        text = f"{value} ± {interval} (a policy, estimated)"
    if entry.incidents:
        text += f" (INCIDENTS: {incident_kinds(entry.incidents)})"
    return f"{text} (skipped: finished earlier)" if entry.skipped else text
