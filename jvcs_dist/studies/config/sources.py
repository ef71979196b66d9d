"""From a resolved config to a job: finds its problem, edits it, and checks its settings."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvcs_dist.problem.edits import SCALES, apply_edits, edits_in, is_edit
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.yaml_file import load_problem, load_scenario
from jvcs_dist.process.process import Process, compile_problem
from jvcs_dist.runs.job import Job
from jvcs_dist.settings import settings_from
from jvcs_dist.storage.folder import PROBLEM
from jvcs_dist.support.errors import InputError


class Sources:
    """Reads and compiles each problem once, however many jobs use it."""

    def __init__(self) -> None:
        self._read: dict[str, Problem] = {}
        self._compiled: dict[str, Process] = {}

    def job(self, config: Mapping[str, Any]) -> Job:
        settings = settings_from({k: v for k, v in config.items() if not is_edit(k)})
        for key in ("overwrite", "rerun_faulted", "quick"):
            if not isinstance(config[key], bool):
                raise InputError(f"setting: {key}: should be true or false, found {config[key]!r}")
        source = source_of(config)
        if (asked := repr(source)) not in self._compiled:
            problem = apply_edits(self.unedited(config), source)[0]
            name = config["problem"] or problem.name
            self._compiled[asked] = compile_problem(problem, str(name))
        return Job(self._compiled[asked], settings, source)

    def unedited(self, config: Mapping[str, Any]) -> Problem:
        given = config["scenario"], config["problem"], (config["study"] or {}).get("generate")
        if repr(given) not in self._read:
            self._read[repr(given)] = _read(*given)
        return self._read[repr(given)]


def source_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """Where a config's problem comes from, and the edits and factors that change it."""
    source: dict[str, Any] = {key: config.get(key) for key in ("scenario", "problem")}
    for key, value in edits_in(config).items():
        group, _, path = key.partition(".")
        if not (group == "scale" and path in SCALES and str(value) in ("1", "1.0")):
            source.setdefault(group, {})[path] = value
    return source


def require_source_kept(job: Job, folder: Path) -> None:
    """The run folder gets the edited problem, which must not take the place of the user's file."""
    given, stored = job.source["problem"], folder / PROBLEM
    if given and edits_in(job.source) and stored.exists():
        with suppress(OSError):
            if stored.samefile(Path(str(given)).expanduser()):
                raise InputError(
                    f"{given} would be replaced by its edited form; choose another out="
                )


def _read(scenario: Any, problem: Any, generate: Mapping[str, int] | None) -> Problem:
    if scenario is not None and problem is not None:
        raise InputError("give scenario= or problem=, not both")
    if scenario is not None:
        return load_scenario(scenario)
    if problem is not None:
        return load_problem(Path(str(problem)).expanduser())
    if generate:
        return generate_problem(generate["parameters"], generate["verifications"])
    raise InputError("say what to solve: +scenario=1, +scenario=2 or problem=FILE")
