"""The options of import, check, generate and export."""

from argparse import BooleanOptionalAction
from pathlib import Path

from jvcs_dist.cli.options import PROBLEM, Commands, share


def declare(command: Commands) -> None:
    summary = "write a problem file from a sheet, on its own or after a network or a fault tree"
    own = command(
        "import", summary, "importer", "import_", out="by default the first file's name with .yaml"
    )
    own.add_argument(
        "first",
        type=Path,
        metavar="FILE",
        nargs="?",
        help="a sheet (CSV or xlsx), a fault tree (Open-PSA), or a network (BIF, XMLBIF, XDSL, "
        "NET, DNE, DSC or UAI)",
    )
    own.add_argument(
        "rest",
        type=Path,
        metavar="MORE",
        nargs="*",
        help="a tree's further files, if any, and then the sheet of costs",
    )
    own.add_argument(
        "--template", type=Path, metavar="SHEET", help="write a .csv or .xlsx sheet to fill in"
    )
    own.add_argument("--name", help="the problem's title")
    own.add_argument(
        "--realistic",
        action="store_true",
        help="the rules of a real campaign: --faults lasting --correction while_failed --retest "
        "--delivery whole --ending by_choice. Any of those flags overrides it.",
    )
    own.add_argument(
        "--faults",
        choices=["forgotten", "lasting"],
        help="lasting for a real system; the default is the paper's model",
    )
    own.add_argument(
        "--correction",
        choices=[
            "after_fail",
            "after_related_fail",
            "after_any_result",
            "any_time",
            "while_failed",
        ],
        help="when a correction is offered; default after_fail",
    )
    own.add_argument(
        "--retest", action=BooleanOptionalAction, help="a failed test must pass again, or be waived"
    )
    own.add_argument(
        "--delivery",
        choices=["partial", "whole"],
        help="whole earns nothing unless every target is above its threshold; default partial",
    )
    own.add_argument(
        "--ending",
        choices=["at_threshold", "by_choice"],
        help="by_choice lets testing go on above the thresholds, and is the default without any",
    )
    own.add_argument("--spending-limit", metavar="MONEY", help="the most that a plan may spend")
    own.add_argument("--duration-limit", metavar="TIME", help="the longest that a plan may take")
    own.add_argument(
        "--mission-time", type=float, metavar="HOURS", help="turns failure rates into chances"
    )
    own.add_argument(
        "--use-findings", action="store_true", help="start from the findings saved in the network"
    )
    own.add_argument("--encoding", help="of files that are not Unicode, such as cp1252")
    own.add_argument("--decimal", choices=["point", "comma"], help="the sheet's decimal mark")

    own = command("check", "validate a problem, and describe it", "problems", "check")
    own.add_argument("problem", metavar="PROBLEM", help=PROBLEM)

    summary = "write a synthetic problem"
    own = command("generate", summary, "problems", "generate", out="by default it is printed")
    families = ["breakdown", "coverage", "weak", "redundancy", "chain"]
    own.add_argument("--family", choices=families, default=families[0], help="default breakdown")
    own.add_argument("--parameters", type=int, default=10, help="default 10")
    own.add_argument(
        "--verifications", type=int, help="default: half as many again; if weak, six for each part"
    )
    own.add_argument("--targets", type=int, default=1, help="default 1")
    own.add_argument("--seed", type=int, default=0, help="default 0")
    own.add_argument(
        "--shared",
        type=share,
        default=0.1,
        help="in a breakdown, the chance that a part serves two assemblies",
    )
    own.add_argument(
        "--chained",
        type=share,
        default=0.6,
        help="in a breakdown, the chance that a retest depends on the last",
    )
    own.add_argument("--cost-scale", type=float, default=1.0, help="multiplies every cost")

    summary = "write a problem's network for GeNIe, pyAgrum, Hugin or pgmpy"
    out = ".xdsl for GeNIe (the default), .bifxml for pyAgrum, .bif, .xmlbif, .net or .uai"
    own = command("export", summary, "export", "export", out=out)
    own.add_argument("problem", metavar="PROBLEM", help=PROBLEM)
