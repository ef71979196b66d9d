"""Hands the jobs of a sweep to one of Hydra's launcher plugins, such as joblib's or submitit's."""

from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import configure_log
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from omegaconf import DictConfig

from jvcs_dist.process.process import compile_problem
from jvcs_dist.report import terminal
from jvcs_dist.runs.job import Job
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.studies.config.composer import Composer, explained
from jvcs_dist.studies.config.overrides import literal, shown
from jvcs_dist.studies.config.resolver import as_current
from jvcs_dist.studies.sweep.jobs import Announce, SweepJob, result_so_far, run_entry
from jvcs_dist.support.errors import RunError

_BATCH = 1000  # jobs at most, since each is sent the orders of its whole batch


def launch(config: DictConfig, sweep: Path, entries: list[SweepJob], announce: Announce) -> None:
    config, place = deepcopy(config), literal(str(sweep.absolute()))
    config.hydra.sweep.dir, config.hydra.job.config_name = place, None
    config.hydra.overrides.hydra = [
        f"hydra.sweep.dir={shown(place, True)}",
        "hydra.sweep.subdir=.",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
    ]
    no_callbacks: Any = Callback()
    context = HydraContext(Composer().loader, no_callbacks)
    size = config.hydra.sweeper.max_batch_size or _BATCH
    for first in range(0, len(entries), size):
        batch = entries[first : first + size]
        folders = [sweep.absolute() / str(entry.place) for entry in batch]
        orders = [
            (job.process.problem, job.settings, job.source, folder, entry.afresh)
            for entry, folder in zip(batch, folders, strict=True)
            if (job := entry.job)
        ]
        with as_current(config), explained("hydra/launcher"):
            configure_log(config.hydra.hydra_logging)
            launcher = Plugins.instance().instantiate_launcher(
                context, partial(_run_launched, orders), config
            )
        earlier = list(map(result_so_far, folders))
        try:
            with as_current(config):
                returns = launcher.launch([[f"+job={n}"] for n in range(len(batch))], first)
            outcomes = [each.return_value for each in returns]
        except Exception as error:  # a plugin's own kinds; the jobs that ended have new results
            failure = RunError(f"the launcher failed: {' '.join(str(error).split())[:500]}")
            now = map(result_so_far, folders)
            outcomes = [failure if a == b else b for a, b in zip(earlier, now, strict=True)]
        for entry, outcome in zip(batch, outcomes, strict=True):
            entry.conclude(outcome)
            announce(entry)


def _run_launched(orders: list[Any], task: DictConfig) -> dict[str, Any] | Exception:
    problem, settings, source, folder, afresh = orders[task.job]
    try:
        job = Job(compile_problem(problem, str(folder)), settings, source)
        with pool_for(settings) as pool:
            return run_entry(job, folder, afresh, pool, Controls(warn=terminal.warn))
    except Exception as error:  # it fails alone
        return error
