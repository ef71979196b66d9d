"""`jvcs import`."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path

from jvcs_dist.cli.output import make_room_for
from jvcs_dist.problem.importers.columns import write_template
from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.problem.importers.network import Network
from jvcs_dist.problem.importers.sheet import read_sheet
from jvcs_dist.problem.relevance import obstacles
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def import_(options: Namespace) -> None:
    if (options.costs is None) == (options.template is None):
        raise InputError("give a cost sheet, or --template SHEET to write an empty one")
    network = read_network(options.network, options.encoding, _warn)
    stem = Path(options.network.name.removesuffix(".gz")).stem
    out = options.template or options.out or Path(f"{stem}.yaml")
    if out.exists() and any(
        given and out.samefile(given)
        for given in (options.network, options.costs)
        if given and given.exists()
    ):
        raise InputError(f"{out} is one of the files being read; name another")
    if options.template:
        _write_template(network, out, options)
    else:
        _write_problem(network, options.name or stem, out, options)


def _write_template(network: Network, out: Path, options: Namespace) -> None:
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--template: {out} should end in .csv or .xlsx")
    make_room_for(out, options.overwrite)
    count = write_template(network, out)
    print(f"Wrote {out} with {count} node{'s' * (count != 1)}. Fill it in, then run:")
    encoding = ["--encoding", options.encoding] if options.encoding else []
    _show("import", str(options.network), str(out), *encoding, "--faults", "lasting")
    print(
        "Each test needs its role and a cost, the system a revenue and a threshold, and each\n"
        "repair a correction_cost and its chance of success. Other rows can stay as they are."
    )


def _write_problem(network: Network, name: str, out: Path, options: Namespace) -> None:
    rules = {"correction": options.correction, "faults": options.faults, "retest": options.retest}
    problem = read_sheet(
        network,
        options.costs,
        {"name": name, "rules": rules},
        encoding=options.encoding,
        decimal={"point": ".", "comma": ","}.get(options.decimal),
        warn=_warn,
    )
    # These load numba, which a template and a faulty sheet have no need of.
    from jvcs_dist.process.process import compile_problem
    from jvcs_dist.report.terminal import introduction

    process = compile_problem(problem, str(options.network))
    for obstacle in obstacles(problem, process.confidence(process.model.start)):
        _warn(f"no deployment is possible: {obstacle}")
    make_room_for(out, options.overwrite)
    save_problem(problem, out)
    print(f"{introduction(problem)}\nWrote {out}. To plan it, run:")
    _show("run", f"problem={out}")
    if options.faults != "lasting":
        print(
            "That uses the paper's model, which forgets a failure once a correction erases it. A "
            "real system\nkeeps its faults: for one of your own, import with --faults lasting, "
            "or run:"
        )
        _show("run", f"problem={out}", "edit.rules.faults=lasting")


def _show(*arguments: str) -> None:
    print(f"  {shlex.join(['jvcs', *arguments])}")


def _warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr, flush=True)
