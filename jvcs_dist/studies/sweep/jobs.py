"""The jobs of a sweep: their folders, which of them are finished, and what became of each."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jvcs_dist.report import words
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.runs.job import Job
from jvcs_dist.runs.outcome import Controls, failure, grew_no_tree
from jvcs_dist.runs.runner import run_job
from jvcs_dist.runs.scheduler import Scheduler
from jvcs_dist.runs.solve import needs_ray, pool_for
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.checkpoint import read_checkpoint
from jvcs_dist.storage.formats import read_json
from jvcs_dist.studies.config.overrides import shown
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.files import write_text
from jvcs_dist.support.formats import Format

_IDENTITY = "job.json"  # in a job's folder whose name does not end in its identity
_IDENTITY_FORMAT = Format("job")
_OF_THE_CHECKLIST = ("value", "interval", "gain", "gain_interval")


@dataclass(eq=False)
class SweepJob:
    """One job of a sweep, and what became of it."""

    labels: dict[str, Any]  # the values of the keys that are swept
    job: Job | None = None
    folder: Path | None = None
    result: dict[str, Any] | None = None  # of a job that is done
    error: BaseException | None = None
    skipped: bool = False
    place: str | None = None  # its folder within the sweep's; ending in '/', that folder's parent
    afresh: bool = False  # whether to pass over a checkpoint in its folder
    ending: dict[str, Any] = field(default_factory=dict)  # its result.json, even if it failed

    @property
    def name(self) -> str:
        return " ".join(f"{k}={shown(value)}" for k, value in self.labels.items()) or "the job"

    @property
    def status(self) -> str:
        if self.error:
            return "failed"
        return "done" if self.result else "not run"

    @property
    def plan(self) -> dict[str, Any]:
        """The result, with the figures of its recommended plan in place of the strategy's."""
        if not self.result:
            return {}
        return {"recommended": "strategy", "interval": 0.0} | words.recommended(self.result)

    @property
    def yardsticks(self) -> dict[str, float | None]:
        """What the plan's value can be held against. Not every result has each of them."""
        plan = self.plan
        checklist, ceiling = plan.get("checklist") or {}, plan.get("ceiling")
        return {
            "plan_replay_value": (plan.get("replay") or {}).get("value"),
            **{f"checklist_{key}": checklist.get(key) for key in _OF_THE_CHECKLIST},
            "ceiling": ceiling,
            "ceiling_gap": None if ceiling is None else max(0.0, ceiling - plan["expected_value"]),
        }

    @property
    def is_estimated(self) -> bool:
        return words.is_policy(self.result or {})

    @property
    def incidents(self) -> list[dict[str, Any]]:
        return self.ending.get("faults") or []

    def conclude(self, outcome: dict[str, Any] | BaseException) -> None:
        """`outcome` is the job's result.json, or what it raised."""
        if isinstance(outcome, BaseException):
            self.error = None if isinstance(outcome, KeyboardInterrupt) else outcome
            return
        self.ending = outcome
        if why := failure(outcome):
            self.error = RunError(f"{why}; its result.json lists any incidents under `faults`")
        elif outcome["ended_by"] != "interrupted":
            self.result = outcome


Announce = Callable[[SweepJob], None]


def sweep_defaults(config: Mapping[str, Any], workers: int = 1) -> dict[str, Any]:
    """A job of a sweep has one generator unless told otherwise, so that many fit side by side
    and no result depends on the size of the cluster."""
    cluster = config["cluster"]
    if isinstance(cluster, dict) and cluster.get("workers") is None:
        return {**config, "cluster": cluster | {"workers": workers}}
    return dict(config)


def run_sweep(
    entries: Sequence[SweepJob],
    folder: Path,
    controls: Controls,
    announce: Announce,
    *,
    again: bool = False,
    troubled_again: bool = False,
    alone: bool = False,
    launch: Callable[[list[SweepJob], Announce], None] | None = None,
) -> None:
    """Fill in each entry. With `again` all finished jobs run anew, and with `troubled_again`
    those that had incidents; with `alone`, one at a time. `launch` runs them in place of Ray."""
    waiting, first_of, twins = [], dict[str, SweepJob](), []
    for entry in entries:
        if entry.job and first_of.setdefault(entry.job.identity, entry) is not entry:
            twins.append((entry, first_of[entry.job.identity]))
            continue
        if entry.job:
            try:
                entry.folder = _folder_of(entry, entry.job.identity, folder, again)
                entry.afresh = again
                if not again:
                    _recall(entry, entry.folder, troubled_again)
            except InputError as error:
                entry.error = error
        if entry.error or entry.skipped:
            announce(entry)
        else:
            waiting.append(entry)

    def work(place: int, pool: Pool) -> dict[str, Any]:
        entry = waiting[place]
        assert entry.job and entry.folder
        return run_entry(entry.job, entry.folder, entry.afresh, pool, controls)

    def report(place: int, outcome: dict[str, Any] | BaseException) -> None:
        waiting[place].conclude(outcome)
        announce(waiting[place])

    if waiting and launch:
        launch(waiting, announce)
    elif waiting:
        jobs = [entry.job.settings for entry in waiting if entry.job]
        on_ray = list(filter(needs_ray, jobs))
        most_workers = max((job.cluster.workers or 1 for job in on_ray), default=1)
        with pool_for((on_ray or jobs)[0], most_workers) as pool:
            Scheduler(jobs, pool, report, controls, alone).run(lambda place: work(place, pool))
    for entry, first in twins:
        vars(entry).update(vars(first) | {"labels": entry.labels, "job": entry.job})


def run_entry(
    job: Job, folder: Path, afresh: bool, pool: Pool, controls: Controls
) -> dict[str, Any]:
    """Run a job, from its checkpoint if it has one that suits it, and return its result."""
    resume = None
    with suppress(InputError):
        if not afresh:
            resume = read_checkpoint(files.latest_work(folder), job.planned.problem, job.settings)
    details = run_job(job, pool, replace(controls, resume=resume), folder)[0].details
    if not folder.name.endswith(job.identity) and files.latest_work(folder) == folder:
        _mark(folder, job.identity)
    return details


def result_so_far(folder: Path) -> dict[str, Any]:
    with suppress(InputError):
        return files.read_result(folder)
    return {}


def _folder_of(entry: SweepJob, identity: str, sweep: Path, again: bool) -> Path:
    """Named for a reader, and found again by its identity even if other keys are swept."""
    if entry.place and not entry.place.endswith("/"):
        _claim(sweep / entry.place, identity, again)
        return sweep / entry.place
    labels = (
        f"{key}={Path(str(value)).stem if key == 'problem' else shown(value)}"
        for key, value in entry.labels.items()
    )
    readable = re.sub(r"[^A-Za-z0-9=,._-]", "_", ",".join(labels))[:120] or "job"
    parent = sweep / (entry.place or "")
    folder = next(parent.glob(f"*-{identity}"), parent / f"{readable}-{identity}")
    entry.place = folder.relative_to(sweep).as_posix()
    return folder


def _claim(folder: Path, identity: str, again: bool) -> None:
    with suppress(InputError):
        if read_json(folder / _IDENTITY, _IDENTITY_FORMAT).get("identity") == identity:
            return
    files.require_writable(folder)
    if not again:
        files.require_free(folder, "it is another job's, so name another or add overwrite=true")
    with files.claimed(folder):  # what is there must not pass for this job's
        if (folder / files.RESULT).exists():  # it stands until this job has a plan
            (folder / _IDENTITY).unlink(missing_ok=True)
        else:
            (folder / files.CHECKPOINT).unlink(missing_ok=True)
            _mark(folder, identity)


def _mark(folder: Path, identity: str) -> None:
    mark = {"format": _IDENTITY_FORMAT.version, "identity": identity}
    write_text(folder / _IDENTITY, json.dumps(mark) + "\n")


def _recall(entry: SweepJob, folder: Path, troubled_again: bool) -> None:
    details = result_so_far(folder)
    if not {"ended_by", "trees", "expected_value"} <= details.keys():
        return
    # A checkpoint keeps its incidents, and the time that was spent on nothing.
    entry.afresh = grew_no_tree(details) or bool(troubled_again and details.get("faults"))
    is_finished = details["ended_by"] != "interrupted" and not failure(details)
    if is_finished and not entry.afresh and (folder / files.REPORT).exists():
        entry.conclude(details)
        entry.skipped = True
