"""Runs a study, and records it in a folder."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from threading import Event
from typing import Any

from jvcs_dist.plan.plan import Plan
from jvcs_dist.problem.validation import validate
from jvcs_dist.robustness.findings import write_findings
from jvcs_dist.robustness.inputs import Options, list_inputs
from jvcs_dist.robustness.policy_study import study_policy
from jvcs_dist.robustness.study import Sensitivity, run_study
from jvcs_dist.robustness.tasks import Progress
from jvcs_dist.storage import folder as files
from jvcs_dist.support.errors import InputError

_JOURNAL = "answers.jsonl"


def record_study(
    plan: Plan,
    asked: Mapping[str, Any],
    folder: Path | None,
    stop: Event,
    progress: Progress,
) -> Sensitivity:
    study = study_policy if plan.follows_policy else run_study
    asked = {"margin": plan.strategy.margin, **asked}
    problem, options = plan.process.problem, validate(Options, asked, "option")
    inputs = list_inputs(problem, options)
    for name in ("inputs.csv", "margins.csv", files.REPORT):
        if folder and (folder / name).exists() and not (folder / _JOURNAL).exists():
            raise InputError(
                f"{folder / name} is not an earlier study's, and would be overwritten; move it away"
            )
    with files.claimed(folder) if folder else nullcontext():
        found = study(plan, inputs, options, folder / _JOURNAL if folder else None, stop, progress)
        if folder:
            write_findings(folder, found, problem, options)
    return found
