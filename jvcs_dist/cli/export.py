"""`jvcs export`."""

from argparse import Namespace
from pathlib import Path

from jvcs_dist.problem.network_file import write_network
from jvcs_dist.process.export import problem_to_pgmpy
from jvcs_dist.report import terminal
from jvcs_dist.runs.stored import open_problem
from jvcs_dist.support.files import make_room_for
from jvcs_dist.support.printing import printable


def export(options: Namespace) -> None:
    problem = open_problem(options.problem).problem
    out = options.out or Path(f"{Path(options.problem).resolve().stem}.xdsl")
    make_room_for(out, options.overwrite)
    network = problem_to_pgmpy(problem)
    write_network(network, out, lambda note: terminal.warn(printable(note)))
    print(f"Wrote {out}, with {len(network):,} nodes.")
    if links := len(network) - len(problem.nodes):
        print(f"{links:,} of them are links, which stand for the tables of wide gates.")
    print("It has the network alone, without costs, targets, corrections or results.")
