"""The default search's speed against another checkout's, in turns: give that one's folder.

It compares the time for each node of a tree, since other settings grow trees of other sizes.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, row

# It uses only the public interface, and answers each line with a run's figures.
RUNNER = """
import sys, jvcs_dist as jvcs
for line in sys.stdin:
    name, method, trees = line.split()
    path = f"examples/{name}.yaml"
    problem = jvcs.load_scenario(2) if name == "scenario2" else jvcs.load_problem(path)
    found = jvcs.solve(problem, method=method, trees=int(trees)).details
    seconds = found["search_seconds"] - found.get("policy_seconds", 0)
    print(seconds / (found["tree_nodes"] or 1), found["expected_value"], flush=True)
"""
CASES = (
    "scenario2 ucbrb2 8000",
    "breakdown_10_22 ucbrb2 6000",
    "breakdown_20_30 ucbrb2 4000",
    "breakdown_6_10 exact 1",
)


def start(checkout: Path) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", RUNNER], cwd=checkout, env=environment, **pipes)


def ask(runner: subprocess.Popen, case: str) -> list[float]:
    print(case, file=runner.stdin, flush=True)
    return [float(word) for word in runner.stdout.readline().split()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    with start(ROOT) as ours, start(parser.parse_args().other) as theirs:
        for case in CASES:
            runs = np.array([[ask(runner, case) for runner in (ours, theirs)] for _ in range(5)])
            ratio = np.median(runs[:, 1, 0] / runs[:, 0, 0])
            row(case, f"{ratio:.2f} times as fast", *(f"{value:,.2f}" for value in runs[0, :, 1]))
