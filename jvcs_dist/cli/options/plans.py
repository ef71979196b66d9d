"""The options of the commands that take a plan."""

from collections.abc import Callable
from pathlib import Path

from jvcs_dist.cli.options import PROBLEM, Commands, share

_SENSITIVITY: list[tuple[str, Callable[[str], float], str]] = [
    ("--money", share, "how far costs and revenues move; default 20%%"),
    ("--odds", float, "the factor on odds and likelihood ratios; default 1.5"),
    ("--threshold", share, "how far thresholds move; default 0.02"),
    ("--error", float, "of the log-odds, when all are drawn together; default 0.1"),
    ("--draws", int, "default 200; fewer for a very large plan"),
    ("--replan", int, "how many inputs get a long search; default 8"),
    ("--seconds", float, "of work for all the planning; default 100"),
    ("--workers", int, "by default every free CPU; 0 runs here, without Ray"),
    ("--seed", int, "default 0"),
]


def declare(command: Commands) -> None:
    for name, summary in (
        ("evaluate", "give the worth of a plan on a problem"),
        ("replay", "follow a plan on simulated systems that keep their faults"),
    ):
        own = command(name, summary, "evaluation", name)
        own.add_argument("problem", metavar="PROBLEM", help=PROBLEM)
        own.add_argument(
            "strategy",
            metavar="STRATEGY",
            nargs="?",
            help="a strategy file, a run folder, its policy.json, or a procedure's sheet",
        )
        own.add_argument("--json", action="store_true", help="print JSON")
    own.add_argument(
        "--campaigns", type=int, help="default 100,000; for a policy, as many as its run had"
    )
    own.add_argument("--seed", type=int, default=0, help="default 0")
    own.add_argument(
        "--log", type=Path, metavar="FILE", help="write the units for `jvcs fit`; by default 1,000"
    )
    own.add_argument("--overwrite", action="store_true", help="replace the log that is there")

    summary = "value a run's plan beside procedures and other runs, on the same systems"
    own = command("compare", summary, "comparison", "compare")
    own.add_argument("run", metavar="RUN", help="a run folder")
    own.add_argument("others", nargs="*", metavar="OTHER", help="a procedure's sheet, or a run")
    own.add_argument("--campaigns", type=int, help="by default as many as take a few seconds")
    own.add_argument("--seed", type=int, default=0, help="default 0")
    own.add_argument("--json", action="store_true", help="print JSON")

    own = command("report", "write a run's report again, from its folder", "report", "report")
    own.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    effort = "how many times the usual work goes into the worth of tests and the risks"
    own.add_argument("--effort", type=float, default=1.0, help=effort)

    summary = "write a smaller strategy, or a policy as a fixed procedure"
    out = "a folder, or a .json file; by default RUN/simplified"
    own = command("simplify", summary, "simplification", "simplify", out=out)
    own.add_argument(
        "problem", metavar="RUN", help="a run folder; or a problem, followed by a strategy"
    )
    own.add_argument("strategy", metavar="STRATEGY", nargs="?")
    limits = own.add_mutually_exclusive_group()
    limits.add_argument(
        "--loss", type=share, help="the share of the value that may go; default 1%%"
    )
    limits.add_argument("--max-nodes", type=int, help="the best strategy of at most this size")

    summary = "say what to do next, after what has happened"
    own = command(
        "next", summary, "next_step", "advise", out="a run folder for the new plan, if one is made"
    )
    own.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    own.add_argument("happened", nargs="*", metavar="EVENT", help="in order, as in: mu19=fail phi5")
    own.add_argument(
        "--replan", action="store_true", help="plan again even if the plan was followed"
    )
    own.add_argument(
        "--seconds", type=float, help="for planning again; by default a budget of trees"
    )
    own.add_argument(
        "--problem", type=Path, metavar="NEW.yaml", help="plan again under this changed problem"
    )
    own.add_argument("--why", action="store_true", help="give the reason, and the alternatives")
    own.add_argument("--json", action="store_true", help="print JSON")
    own.add_argument("--unit", help="go on from this unit's record, and add the events to it")
    own.add_argument("--note", help="with --unit: a note on the last event")
    for name in ("cost", "duration"):
        own.add_argument(f"--{name}", type=float, help=f"with --unit: the last event's real {name}")
    own.add_argument("--undo", action="store_true", help="with --unit: take back the last step")

    own = command("serve", "follow a campaign on a local page", "serve", "serve")
    own.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    own.add_argument("--port", type=int, default=0, help="by default any that is free")
    own.add_argument(
        "--seconds", type=float, default=20.0, help="for a search in the background; default 20"
    )

    summary = "learn a problem's figures from the records of units"
    own = command("fit", summary, "fit", "fit", out="the new problem; by default fitted.yaml")
    own.add_argument("problem", metavar="PROBLEM", help=PROBLEM)
    log = "a run folder, or a table with the columns unit, activity and result"
    own.add_argument("logs", type=Path, nargs="+", metavar="LOG", help=log)
    strength = "how many observed cases each present figure counts as; default 2"
    own.add_argument("--strength", type=float, help=strength)
    only = "the figures to fit, as in 'parameters.*'"
    own.add_argument("--only", action="append", default=[], metavar="PATTERN", help=only)
    seconds = "for each plan that is made to find what planning again gains; default 10, 0 for none"
    own.add_argument("--seconds", type=float, default=10.0, help=seconds)
    own.add_argument("--encoding", help="of files that are not Unicode, such as cp1252")
    own.add_argument("--decimal", choices=["point", "comma"], help="the tables' decimal mark")

    summary = "find which of a problem's figures matter to a plan"
    own = command("sensitivity", summary, "sensitivity", "study")
    own.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    for name, form, meaning in (
        ("--range", "INPUT=LOW,HIGH", "your own range for an input"),
        ("--only", "PATTERN", "the inputs to move, as in '*.cost'"),
    ):
        own.add_argument(name, action="append", default=[], metavar=form, help=meaning)
    own.add_argument(
        "--ranges", type=Path, metavar="FILE", help="a table with the columns input, low and high"
    )
    for name, kind, meaning in _SENSITIVITY:
        own.add_argument(name, type=kind, help=meaning)
