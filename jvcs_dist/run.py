"""Plan a verification strategy.

python -m jvcs_dist.run +scenario=2
python -m jvcs_dist.run problem=pump.yaml budget.seconds=30 out=runs/pump
python -m jvcs_dist.run resume=runs/pump budget.seconds=120
python -m jvcs_dist.run -m +scenario=1 method=ucbrb1,uct 'seed=range(10)'
python -m jvcs_dist.run -m problem=pump.yaml scale.verification_cost=0.5,1,2
python -m jvcs_dist.run +experiment=methods quick=true
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from time import monotonic

from jvcs_dist.cli.guard import guarded
from jvcs_dist.settings import CONF
from jvcs_dist.studies.config import inspection
from jvcs_dist.studies.config.command import read_command
from jvcs_dist.studies.config.composer import Composer
from jvcs_dist.studies.config.overrides import EXPERIMENTS, parse
from jvcs_dist.studies.config.resolver import Resolver
from jvcs_dist.support.errors import InputError

_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def main(arguments: Sequence[str] | None = None) -> int:
    began = monotonic()
    # A script that was saved on Windows ends each line's last word in a carriage return.
    words = [word.rstrip("\r\n") for word in (sys.argv[1:] if arguments is None else arguments)]
    options = _parser().parse_intermixed_args([word for word in words if word])
    return guarded(lambda: _work(options, began))


def _parser() -> argparse.ArgumentParser:
    config = (CONF / "config.yaml").read_text("utf-8")
    parser = argparse.ArgumentParser(
        "python -m jvcs_dist.run",
        description=__doc__,
        epilog=f"experiments: {', '.join(EXPERIMENTS)}\n\nsettings (and variant=tuned or paper, "
        f"whose own are shown by --cfg job):\n\n{config[config.index('scenario:') :]}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE")
    add("-m", "--multirun", action="store_true", help="sweep over lists and ranges")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config, and run nothing")
    add("-p", "--package", metavar="KEY", help="with --cfg: only this part")
    add("--resolve", action="store_true", help="with --cfg: resolve Hydra's own keys too")
    add("-i", "--info", nargs="?", const="all", choices=_TOPICS, help="how the config is composed")
    add("-cd", "--config-dir", metavar="FOLDER", help="your own configs and experiments")
    add("-cn", "--config-name", metavar="NAME", help="your own config, in that folder or as a file")
    add("-cp", "--config-path", help=argparse.SUPPRESS)
    add("-sc", "--shell-completion", metavar="install=bash", help="print a script to evaluate")
    add("-r", "--run", action="store_true", help=argparse.SUPPRESS)
    add("--hydra-help", action="help", help=argparse.SUPPRESS)
    add("--experimental-rerun", help=argparse.SUPPRESS)
    return parser


def _composer(options: argparse.Namespace) -> Composer:
    own = [word for word in options.overrides if word.lstrip("+").startswith("hydra.searchpath=")]
    search_path = parse(own, lambda key: []).first.get("hydra.searchpath")
    folders = [folder for folder in (options.config_path, options.config_dir) if folder]
    return Composer(options.config_name, folders, search_path)


def _work(options: argparse.Namespace, began: float) -> int:
    if options.shell_completion:
        return _complete(options.shell_completion)
    if options.experimental_rerun:
        raise InputError("--experimental-rerun: nothing is unpickled here; use resume=FOLDER")
    if options.package and not options.cfg:
        raise InputError("--package goes with --cfg")
    if options.run and options.multirun:
        raise InputError("give --run or --multirun, not both")
    resolver = Resolver(_composer(options))
    request = parse(options.overrides, resolver.composer.options)
    if options.info:
        inspection.print_info(resolver.composer, options.info, request.first)
        return 0
    command = read_command(resolver, request, options.multirun, only_look=bool(options.cfg))
    if options.cfg:
        text = inspection.config_text(command.first, options.cfg, options.package, options.resolve)
        print(text, end="")
        return 0
    # The kernels take a second to import, and a study's statistics another.
    from jvcs_dist.cli.head_start import head_start

    with head_start(command.first.values["method"]):
        if command.design:
            return import_module("jvcs_dist.cli.sweep").run(command)
        return import_module("jvcs_dist.cli.single_run").run(command, began)


def _complete(command: str) -> int:
    if command in inspection.QUERIES:
        *before, word = os.environ.get("COMP_LINE", "").split(" ")
        options = _parser().parse_known_intermixed_args(list(filter(None, before)))[0]
        for match in inspection.completions(_composer(options), options.overrides, word):
            print(match)
    elif command in inspection.SCRIPTS:
        print(inspection.SCRIPTS[command])
    else:
        raise InputError(f"-sc {command}: choose from {', '.join(inspection.SCRIPTS)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
