"""What `jvcs fit` learns from simulated units of the battery pack, and how long it takes.

Each seed draws a true pack, whose chances of a defect are a third to three times the guesses. Its
units follow the plan that was made for the guesses, which goes on believing them.
"""

import argparse
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np

import jvcs_dist as jvcs
from benchmarks.common import ROOT, row
from jvcs_dist import cli
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.process.process import Process
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.replanning import plan_again
from jvcs_dist.studies.fitting.gain import gain_on
from jvcs_dist.studies.fitting.log import write_log
from jvcs_dist.studies.fitting.surprises import disagreement
from jvcs_dist.studies.fitting.unknowns import name_of

_CAMPAIGNS = 20_000


def true_defects(problem: jvcs.Problem, seed: int) -> dict[str, float]:
    """Each parameter's own chance of a defect, as the problem file would give it."""
    random, figures = np.random.default_rng(seed), {}
    for name, node in problem.parameters.items():
        factor = 3 ** random.uniform(-1, 1)
        if isinstance(node.p_pass, float):
            figures[name_of(("parameters", name, "p_pass"))] = 1 - (1 - node.p_pass) * factor
        elif node.noisy_or:
            figures[name_of(("parameters", name, "noisy_or", "leak"))] = node.noisy_or.leak * factor
    return figures


def timed_fit(
    problem: jvcs.Problem, plan: jvcs.Plan, units: int, seed: int, log: Path
) -> tuple[jvcs.Fit, float, float]:
    """With its seconds on the clock and on the processor, from reading the log on."""
    write_log(log, problem, (story.events for story in plan.stories(seeds_of(seed, units))))
    began, used = perf_counter(), process_time()
    return jvcs.fit(problem, log), perf_counter() - began, process_time() - used


def main(options: argparse.Namespace, folder: Path) -> None:
    sheet, path = ROOT / "examples/battery_pack/system.csv", folder / "pack.yaml"
    with redirect_stdout(StringIO()):
        cli.main(["import", str(sheet), "--realistic", "-o", str(path)])
    problem, log = jvcs.load_problem(path), folder / "log.csv"
    plan = jvcs.solve(problem, seconds=options.seconds).plan
    timed_fit(problem, plan, 5, 0, log)  # so that no compiling is timed

    errors, defects_covered, all_covered, gains, times = [], [], [], [], []
    for seed in range(options.seeds):
        truth = true_defects(problem, seed)
        true = Process(apply_edits(problem, {f"edit.{k}": v for k, v in truth.items()})[0])
        found, *seconds = timed_fit(problem, old := plan.meeting(true), options.units, seed, log)
        times.append(seconds)
        for figure in found.figures:
            value = truth.get(figure.input, figure.before)
            all_covered.append(figure.low <= value <= figure.high)
            if figure.input in truth:
                defects_covered.append(all_covered[-1])
                errors.append((abs(figure.before - value), abs(figure.after - value)))
        if seed < options.plans:
            new = plan_again(found.problem, plan, options.seconds, Controls()).plan
            gains.append(gain_on(true, plan, new, _CAMPAIGNS))
    _, *longer = timed_fit(problem, old, options.times * options.units, seed, log)
    flagged = sum(
        disagreement(plan.process, (x.events for x in plan.stories(seeds_of(1000 + trial, 50))))
        is not None
        for trial in range(options.trials)
    )

    before, after = np.mean(errors, axis=0)
    row("Figure", "Measured")
    row("---", "---")
    row("Mean error of the chances of a defect", f"{before:.4f} before, {after:.4f} after")
    for name, covered in (("chances of a defect", defects_covered), ("figures", all_covered)):
        row(f"True {name} within their intervals", f"{np.mean(covered):.1%} of {len(covered):,}")
    for seed, own in enumerate(gains):
        gain, if_paid = ("{:,.0f} ± {:,.0f}".format(*x) for x in (own.gain, own.gain_if_paid))
        row(
            f"Gain on the true systems, seed {seed}",
            f"{gain} on {own.old.value:,.0f}; {if_paid} if the {own.misses:.1%} of units that the "
            "old plan delivers below a threshold were accepted",
        )
    for units, (clock, used) in ((1, np.median(times, axis=0)), (options.times, longer)):
        row(f"Fitting {units * options.units:,} units", f"{clock:.1f} s, with {used:.1f} s of CPU")
    row("A right model is flagged after 50 units", f"in {flagged} of {options.trials} trials")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--times", type=int, default=10, help="as many units, for one more fit")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--plans", type=int, default=5, help="how many seeds are planned again")
    parser.add_argument("--seconds", type=float, default=30, help="for each plan")
    parser.add_argument("--trials", type=int, default=200, help="with a right model")
    with TemporaryDirectory() as scratch:
        main(parser.parse_args(), Path(scratch))
