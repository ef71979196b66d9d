"""`jvcs fit`."""

import math
import shlex
from argparse import Namespace
from pathlib import Path

from jvcs_dist.cli.output import make_room_for
from jvcs_dist.cluster.pool import LocalPool
from jvcs_dist.fitting.findings import sentences, write_page, write_ranges
from jvcs_dist.fitting.fit import STRENGTH, fit_units
from jvcs_dist.fitting.log import read_logs
from jvcs_dist.plan.comparison import Comparison, compare_plans
from jvcs_dist.plan.plan import Plan
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal
from jvcs_dist.runs.runner import run_job
from jvcs_dist.runs.stored import load_plan, open_problem
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.job import Job
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def fit(options: Namespace) -> None:
    given, out = open_problem(options.problem), options.out or Path("fitted.yaml")
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: the fitted problem is a YAML file; end its name with .yaml")
    if not 0 <= options.seconds < math.inf:
        raise InputError(f"--seconds: expected a number from 0, found {options.seconds:g}")
    decimal = {"point": ".", "comma": ","}.get(options.decimal)
    units = read_logs(options.logs, given.problem, terminal.warn, options.encoding, decimal)
    runs = [path for path in (Path(options.problem), *options.logs) if path.is_dir()]
    old = load_plan(runs[0]) if runs and options.seconds else None
    page, ranges = out.with_suffix(".html"), out.with_name(f"{out.stem}_ranges.csv")
    for path in (out, page, ranges):
        make_room_for(path, options.overwrite)

    strength = STRENGTH if options.strength is None else options.strength
    found = fit_units(given.problem, units, strength, options.only, terminal.warn)
    save_problem(found.problem, out)
    write_ranges(ranges, found)
    write_page(page, found, None, strength)  # it stands if the planning is interrupted
    console, said = terminal.new_console(), sentences(found, None)
    for sentence in said:
        console.print(f"- {printable(sentence)}", soft_wrap=True)
    if options.seconds:
        old = old or _plan(given, options.seconds, None)
        comparison = _against_a_new_plan(old, Process(found.problem), options.seconds)
        write_page(page, found, comparison, strength)
        console.print(f"- {printable(sentences(found, comparison)[-1])}", soft_wrap=True)
    console.print(
        f"\nProblem: {out}\nRanges:  {ranges}\nReport:  {page}\n"
        f"To plan again, run:\n  jvcs run {shlex.quote(f'problem={out}')}",
        soft_wrap=True,
    )


def _against_a_new_plan(old: Plan, fitted: Process, seconds: float) -> Comparison:
    held = old.on(fitted)
    return compare_plans({"new": _plan(fitted, seconds, held), "old": held})


def _plan(process: Process, seconds: float, earlier: Plan | None) -> Plan:
    settings = make_settings({"cluster.workers": 0, "budget.seconds": seconds})
    controls = Controls(policy=earlier.policy if earlier else None)
    return run_job(Job(process, settings), LocalPool(), controls, None)[1]
