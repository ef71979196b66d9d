"""The `jvcs` command. To plan a strategy, run `python -m jvcs_dist.run` or `jvcs run`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from jvcs_dist.cli.guard import guarded
from jvcs_dist.cli.options import Commands, plans, problems


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if list(arguments[:1]) == ["run"]:
        return import_module("jvcs_dist.run").main(arguments[1:])
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    if options.command == "next" and not any(word.startswith("-") for word in rest):
        options.happened += rest  # argparse ends a list at the first option
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    module, function = options.work
    return guarded(lambda: getattr(import_module(f"jvcs_dist.cli.{module}"), function)(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "jvcs", description="Plans how to verify an engineered system."
    )
    parser.add_argument("--version", action="version", version=f"jvcs-dist {version('jvcs-dist')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    command = Commands(commands)
    problems.declare(command)
    command("run", "plan a strategy: the same as python -m jvcs_dist.run")

    plans.declare(command)
    return parser
