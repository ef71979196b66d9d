"""`jvcs fit`."""

import math
import shlex
from argparse import Namespace
from pathlib import Path

from jvcs_dist.api import solve
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.report import terminal
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.replanning import plan_again
from jvcs_dist.runs.stored import load_plan, open_problem
from jvcs_dist.studies.fitting.findings import sentences, write_page, write_ranges
from jvcs_dist.studies.fitting.fit import STRENGTH, fit_units
from jvcs_dist.studies.fitting.gain import gain_on
from jvcs_dist.studies.fitting.log import read_logs
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import make_room_for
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
        old = old or solve(given.problem, seconds=options.seconds).plan
        if old.process.problem.fingerprint() != given.problem.fingerprint():
            old = old.on(given)
        new = plan_again(found.problem, old, options.seconds, Controls()).plan
        gain = gain_on(new.process, old, new)
        write_page(page, found, gain, strength)
        console.print(f"- {printable(sentences(found, gain)[-1])}", soft_wrap=True)
    console.print(
        f"\nProblem: {out}\nRanges:  {ranges}\nReport:  {page}\n"
        f"To plan again, run:\n  jvcs run {shlex.quote(f'problem={out}')}",
        soft_wrap=True,
    )
