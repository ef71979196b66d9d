"""`jvcs compare`."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from jvcs_dist.plans.comparison import compare_with_checklist
from jvcs_dist.report import terminal
from jvcs_dist.report.comparison import print_comparison, write_comparison
from jvcs_dist.runs.stored import load_plan, open_plan
from jvcs_dist.storage import formats
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import require_writable, write_text


def compare(options: Namespace) -> None:
    plans = {options.run: load_plan(options.run)}
    process, folder = plans[options.run].process, Path(options.run, "compare")
    for name in options.others:
        if name in plans:
            raise InputError(f"{name} is named twice; name each plan once")
        plans[name] = open_plan(process, name, terminal.warn)
    found = compare_with_checklist(process, plans, options.campaigns, options.seed)
    text = json.dumps({"format": formats.RESULT.version} | asdict(found), indent=2)
    if options.json:
        print(text)
    else:
        print_comparison(terminal.new_console(), process.problem, found)
    require_writable(folder)
    folder.mkdir(exist_ok=True)
    write_text(folder / "comparison.json", text + "\n")
    page = write_comparison(folder, process.problem, found)
    hint = f"\n`jvcs report {options.run}` adds these gains to the run's own report."
    print(
        f"\nWrote {page}{hint if options.others else ''}",
        file=sys.stderr if options.json else sys.stdout,
    )
