"""`jvcs import`."""

import math
import shlex
import sys
from argparse import Namespace
from pathlib import Path

from jvcs_dist.problem.importers.assemble import assemble
from jvcs_dist.problem.importers.columns import COLUMNS, columns_for
from jvcs_dist.problem.importers.formats import is_named_as_network, read_network
from jvcs_dist.problem.importers.network import Network, is_fault_tree, some
from jvcs_dist.problem.importers.sheet import read_sheet
from jvcs_dist.problem.importers.template import write_example, write_template
from jvcs_dist.problem.relevance import obstacles
from jvcs_dist.problem.schema import REALISTIC_RULES, Limits, Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import make_room_for
from jvcs_dist.support.printing import printable


def import_(options: Namespace) -> None:
    files = [options.first, *options.rest] if options.first else []
    sheet = None
    if files and not options.template and not is_named_as_network(files[-1]):
        *files, sheet = files
    network = _read_network(files, options)
    if sheet is None and not options.template:
        raise InputError("give a cost sheet, or --template SHEET to write one to fill in")
    source = options.first or options.template
    stem = Path(source.name.removesuffix(".gz")).stem
    out = options.template or options.out or Path(f"{stem}.yaml")
    if out.exists() and any(own and own.exists() and out.samefile(own) for own in (*files, sheet)):
        raise InputError(f"{out} is one of the files being read; name another")
    if sheet:
        _write_problem(network, sheet, options.name or stem, out, options)
        return
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--template: {out} should end in .csv or .xlsx")
    make_room_for(out, options.overwrite)
    _write_template(network, files, out, options)


def _read_network(files: list[Path], options: Namespace) -> Network | None:
    hours = options.mission_time
    if hours is not None and not 0 <= hours < math.inf:
        raise InputError(f"--mission-time: give a number of hours, not {hours:g}")
    if not files:
        if options.use_findings:
            raise InputError("--use-findings does not apply to a sheet on its own; leave it out")
        if hours is not None and options.template:
            raise InputError("--mission-time does not apply to the example; leave it out")
        return None
    network = read_network(files[0], options.encoding, _warn, more=files[1:], mission_time=hours)
    findings = [f"{name} = {node.finding.text}" for name, node in network.items() if node.finding]
    if findings and options.use_findings:
        _warn(f"{files[0]}: the plan starts from the saved findings {some(findings, 30)}")
    elif findings:
        _warn(
            f"{files[0]}: the saved findings {some(findings, 30)} are left out; to start the plan "
            "from them, add --use-findings"
        )
    return network


def _write_template(
    network: Network | None, files: list[Path], out: Path, options: Namespace
) -> None:
    if network is None:
        write_example(out)
        written = "an example of a whole problem"
    else:
        ranked = _ranked_events(network, files[0]) if is_fault_tree(network) else {}
        count = write_template(network, out, ranked)
        written = "1 node" if count == 1 else f"{count} nodes"
    if out.suffix.lower() == ".csv":  # which, unlike a workbook, cannot hold notes
        for name in columns_for(network):
            choices = f" ({', '.join(COLUMNS[name].choices)})" if COLUMNS[name].choices else ""
            print(f"{name:24}{COLUMNS[name].note}{choices}")
    print(f"Wrote {out} with {written}. Fill it in, then run:")
    flags = ["--use-findings"] if options.use_findings else []
    for flag, value in (("--encoding", options.encoding), ("--mission-time", options.mission_time)):
        if value is not None:
            flags += [flag, str(value)]
    _show("import", *map(str, files), str(out), *flags, "--realistic")
    print(
        "The system needs a revenue, with a threshold or a loss. Each test needs a cost, and "
        "either its role\nor its detection and false_alarm. Each repair needs a correction_cost "
        "and its chance of success.\nWith --realistic, faults last until they are repaired, only "
        "what a failed test points to is repaired,\na failed test must pass again, and the system "
        "is delivered whole or not at all."
    )


def _ranked_events(tree: Network, path: Path) -> dict[str, dict[str, float]]:
    """The top events, the basic events by their importance, and then the other gates."""
    from jvcs_dist.process.importance import failures

    inputs = {parent for node in tree.values() for parent in node.parents}
    tops = {name: {"revenue": 0} for name in tree if name not in inputs}
    content = assemble(tree, {}, {"targets": tops, "corrections": {}}, _warn)
    try:
        chances, shares = failures(validate(Problem, content, ""))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for name in tops:
        print(printable(f"The top event {name} has a probability of {chances[name]:.6g}."))
    order = sorted(tree, key=lambda n: (n not in tops, not tree[n].is_basic, -round(shares[n], 12)))
    return {name: {"probability": chances[name], "importance": shares[name]} for name in order}


def _write_problem(
    network: Network | None, sheet: Path, name: str, out: Path, options: Namespace
) -> None:
    flags = {rule: flag for rule in REALISTIC_RULES if (flag := getattr(options, rule)) is not None}
    rules = REALISTIC_RULES | flags if options.realistic else flags
    limits = {"spending": options.spending_limit, "duration": options.duration_limit}
    for key, limit in limits.items():
        validate(Limits, {key: limit}, f"--{key}-limit")
    problem = read_sheet(
        network,
        sheet,
        {"name": name, "rules": rules, "limits": limits},
        encoding=options.encoding,
        decimal={"point": ".", "comma": ","}.get(options.decimal),
        use_findings=options.use_findings,
        mission_time=options.mission_time,
        warn=_warn,
    )
    # These load numba, which a network's template and a faulty sheet have no need of.
    from jvcs_dist.process.process import compile_problem
    from jvcs_dist.report.structure import chance_of_failing
    from jvcs_dist.report.terminal import introduction

    process = compile_problem(problem, str(options.first), is_new=True)
    confidence = process.confidence(process.model.start)
    for obstacle in obstacles(problem, confidence):
        _warn(f"no deployment is possible: {obstacle}")
    make_room_for(out, options.overwrite)
    save_problem(problem, out)
    print(introduction(problem))
    for target in problem.targets:
        chance = chance_of_failing(confidence[target])
        print(printable(f"At the start, {target} fails with a chance of {chance}."))
    print(f"Wrote {out}. `jvcs check` shows its structure. To plan it, run:")
    _show("run", f"problem={out}")
    if not options.realistic and (liberties := _liberties(problem)):
        print(f"Without --realistic, its plans may {'; '.join(liberties)}.")


def _liberties(problem: Problem) -> list[str]:
    """What its rules let a plan do that the realistic ones would not."""
    rules = problem.rules
    repairs_freely = rules.correction not in ("while_failed", "after_related_fail")
    allowed = {
        "forget a failure once a correction erases it": rules.faults != "lasting",
        "repair what no failure points to": repairs_freely,
        "deploy without repeating a failed test": not rules.retest,
        "earn on some targets while others miss their thresholds": rules.delivery != "whole"
        and len(problem.targets) > 1,
        "end as soon as the thresholds are met": rules.ending != "by_choice",
    }
    return [liberty for liberty, is_allowed in allowed.items() if is_allowed]


def _show(*arguments: str) -> None:
    print(f"  {shlex.join(['jvcs', *arguments])}")


def _warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr, flush=True)
