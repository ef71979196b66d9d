"""What a run that goes on from an earlier one takes over from it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jvcs_dist.problem.edits import edits_in
from jvcs_dist.runs.job import Job
from jvcs_dist.settings import (
    JOB_KEYS,
    PLUGIN_KEYS,
    VARIANTS,
    default_config,
    flatten,
    require_named_again,
)
from jvcs_dist.storage import folder as files
from jvcs_dist.studies.config.sources import Sources, source_of
from jvcs_dist.support.errors import InputError

AUTO = "auto"  # resume `out` if it has a checkpoint, and otherwise start there


def folder_to_resume(config: Mapping[str, Any], out_is_named: bool) -> Path | None:
    if not config["resume"]:
        return None
    earlier = Path(str(config["resume"])).expanduser()
    if (files.latest_work(earlier) / files.CHECKPOINT).is_file():
        return earlier
    if config["resume"] != AUTO:
        raise InputError(f"resume: there is no checkpoint in {earlier}; name the folder of a run")
    if not out_is_named:
        raise InputError(f"resume={AUTO} goes on in the folder that out= names; add out=FOLDER")
    own = Path(str(config["out"])).expanduser()
    return own if (files.latest_work(own) / files.CHECKPOINT).is_file() else None


def kept_settings(
    earlier: Path, config: Mapping[str, Any], chosen: Mapping[str, Any]
) -> dict[str, Any]:
    """Those that a resumed run keeps: not its cluster or memory, nor code to run, nor any that
    is now given on the command line or in the user's own config files."""
    defaults = default_config(config["variant"]) | {"variant": VARIANTS[0]}
    asked = {*chosen, *(k for k, value in flatten(config).items() if value != defaults.get(k))}
    saved = flatten(files.read_config(earlier))
    require_named_again(saved, asked, f"resume: {earlier}")
    dropped = ["cluster", "memory", *JOB_KEYS]
    if asked & {"budget.trees", "budget.seconds"}:
        dropped.append("budget")
    kept = {key: value for key, value in saved.items() if key.split(".")[0] not in dropped}
    kept = {key: value for key, value in kept.items() if key not in (*asked, *PLUGIN_KEYS)}
    for key, value in kept.items():
        if key not in defaults or key.startswith("hydra.") or "${" in str(value):
            raise InputError(
                f"{earlier / files.CONFIG}: {key}: not a setting of this release with a plain "
                "value; a newer run needs a newer jvcs-dist"
            )
    return kept


def resumed_job(config: Mapping[str, Any], earlier: Path, chosen: Mapping[str, Any]) -> Job:
    """The stored problem is already edited, so the edits that made it are not applied again."""
    sources, origin = Sources(), source_of(files.read_config(earlier))
    made, asked = edits_in(origin), edits_in(source_of(config))
    asked |= {key: 1 for key in made if key in chosen and key not in asked and "scale." in key}
    stored = {**config, "scenario": None, "problem": str(earlier / files.PROBLEM)}
    stored |= {"edit": {}, "scale": {}}
    if config["scenario"] is not None or config["problem"] is not None:
        named = sources.unedited(config).fingerprint()
        if not (made and named == sources.unedited(stored).fingerprint()):
            return sources.job({**config, "edit": {}, "scale": {}} | made | asked)
    new = {key: value for key, value in asked.items() if made.get(key, ...) != value}
    job = sources.job(stored | new)
    is_rescaled = any(key.startswith("scale.") and key in made for key in new)
    if is_rescaled or job.process.problem.fingerprint() != sources.unedited(stored).fingerprint():
        raise InputError(
            f"resume: {next(iter(new))} would change the problem that {earlier} was solving; "
            "leave it out, or leave out resume= to plan anew"
        )
    return replace(job, source=origin)
