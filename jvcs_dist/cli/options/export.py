"""The options of export."""

from jvcs_dist.cli.options import PROBLEM, Commands


def declare(command: Commands) -> None:
    summary = "write a problem's network for GeNIe, pyAgrum, Hugin or pgmpy"
    out = ".xdsl for GeNIe (the default), .bifxml for pyAgrum, .bif, .xmlbif, .net or .uai"
    own = command("export", summary, "export", "export", out=out)
    own.add_argument("problem", metavar="PROBLEM", help=PROBLEM)
