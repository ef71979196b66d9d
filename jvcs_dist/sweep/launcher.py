"""Hands the jobs of a sweep to one of Hydra's launcher plugins, such as joblib's or submitit's."""

from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus, configure_log
from hydra.types import HydraContext
from omegaconf import DictConfig

from jvcs_dist.config.composer import Composer, explained
from jvcs_dist.config.overrides import literal, shown
from jvcs_dist.config.resolver import as_current
from jvcs_dist.config.sources import source_of
from jvcs_dist.problem.yaml_file import load_problem
from jvcs_dist.process.process import compile_problem
from jvcs_dist.report import terminal
from jvcs_dist.runs.runner import run_job
from jvcs_dist.settings import JOB_KEYS, PLUGIN_KEYS, flatten, make_settings
from jvcs_dist.solving.job import Job
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.solve import pool_for
from jvcs_dist.storage import folder as files
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.plugins import Plugin
from jvcs_dist.sweep.jobs import Announce, Entry, usable_checkpoint


def launch(config: DictConfig, sweep: Path, entries: list[Entry], announce: Announce) -> None:
    """Each job is written into its folder first, so the launcher need only pass on its name."""
    sweep, plugins = sweep.absolute(), dict[str, Plugin]()
    for entry in entries:
        assert entry.job and entry.folder
        job = entry.job
        with files.claimed(entry.folder):
            stored = job.source | job.settings.model_dump()
            files.begin(entry.folder, job.process.problem, stored, not entry.afresh)
            (entry.folder / files.RESULT).unlink(missing_ok=True)
        plugins |= {p.name: p for key in PLUGIN_KEYS if (p := attrgetter(key)(job.settings))}

    config = deepcopy(config)
    config.hydra.sweep.dir = literal(str(sweep))
    config.hydra.job.config_name = None
    config.hydra.overrides.hydra = [
        f"hydra.sweep.dir={shown(literal(str(sweep)), True)}",
        "hydra.sweep.subdir=.",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
    ]
    context = HydraContext(Composer().hydra.config_loader, Callbacks())
    with as_current(config), explained("hydra/launcher"):
        configure_log(config.hydra.hydra_logging)
        launcher = Plugins.instance().instantiate_launcher(
            context, partial(_run_launched, sweep, plugins), config
        )
    size = config.hydra.sweeper.max_batch_size or len(entries)
    for first in range(0, len(entries), size):
        batch = entries[first : first + size]
        errors: list[Any]
        try:
            jobs = [[f"+job={shown(literal(str(entry.place)), True)}"] for entry in batch]
            with as_current(config):
                returns = launcher.launch(jobs, first)
            errors = [r.status == JobStatus.FAILED and r._return_value for r in returns]
        except Exception as error:  # a plugin's own kinds; the jobs that ended have their results
            reason = " ".join(str(error).split())[:500]
            errors = [RunError(f"the launcher failed: {reason}")] * len(batch)
        for entry, failure in zip(batch, errors, strict=True):
            assert entry.folder
            try:
                entry.conclude(files.read_result(entry.folder))
            except InputError as error:
                entry.error = failure or RunError(str(error))
            announce(entry)


def _run_launched(sweep: Path, plugins: Mapping[str, Plugin], task: DictConfig) -> None:
    folder = sweep / task.job
    stored = files.read_config(folder)
    chosen = flatten({key: value for key, value in stored.items() if key not in JOB_KEYS})
    chosen |= {key: plugins[chosen[key]] for key in PLUGIN_KEYS if chosen[key]}
    process = compile_problem(load_problem(folder / files.PROBLEM), str(folder))
    job = Job(process, make_settings(chosen), source_of(stored))
    with pool_for(job.settings) as pool:
        controls = Controls(warn=terminal.warn, resume=usable_checkpoint(job, folder))
        run_job(job, pool, controls, folder)
