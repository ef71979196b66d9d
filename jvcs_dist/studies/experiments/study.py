"""A sweep or an experiment, from the request to the findings in its folder."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from jvcs_dist.report import plots
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.settings import settings_from
from jvcs_dist.solvers.exact.cost import TooLargeError
from jvcs_dist.storage import folder as files
from jvcs_dist.studies.config.command import Command, Design
from jvcs_dist.studies.config.resumption import AUTO
from jvcs_dist.studies.config.sources import Sources
from jvcs_dist.studies.experiments import paper
from jvcs_dist.studies.experiments.regret import regret_findings
from jvcs_dist.studies.experiments.scaling import scaling_findings, strong_and_weak
from jvcs_dist.studies.sweep.findings import Findings, sweep_findings, write_findings
from jvcs_dist.studies.sweep.jobs import Announce, SweepJob, run_sweep, sweep_defaults
from jvcs_dist.studies.sweep.launcher import launch
from jvcs_dist.support.errors import InputError


@dataclass
class Study:
    design: Design
    folder: Path
    entries: list[SweepJob]
    again: bool
    troubled_again: bool
    seeds: list[int]
    launch: Callable[[list[SweepJob], Announce], None] | None


def plan_study(command: Command) -> Study:
    """Checks every job. One that is wrong fails alone, unless all are."""
    design, request, common = command.design or Design(), command.request, command.first.values
    if common["resume"] not in (None, AUTO):
        raise InputError("resume: a sweep goes on by itself; run it again with the same out=")
    if command.first.has_launcher and design.kind == "scaling":
        raise InputError("hydra/launcher: the scaling experiment measures Ray; leave it out")

    entries, sources, seeds = [], Sources(), []
    places: dict[SweepJob, tuple[Path, str | None]] = {}
    for number, chosen in enumerate(request.combinations()):
        entry = SweepJob({key: chosen[key] for key in request.swept})
        try:
            resolved = command.resolver.resolve(chosen, request.lines(chosen), number)
            places[entry] = Path(resolved.values["out"]).expanduser(), resolved.subdir
            # A launcher gives each job a process, so that it needs no Ray.
            config = sweep_defaults(resolved.values, 0 if command.first.has_launcher else 1)
            if design.kind == "regret":
                seeds.append(settings_from(config).seed)
                continue
            entry.job = sources.job(config)
        except InputError as error:
            if design.kind == "methods" and isinstance(error, TooLargeError):
                continue  # the paper, too, solves only the problem that fits
            entry.error = error
        entries.append(entry)
    if not seeds and not any(entry.job for entry in entries):
        raise next(
            (e.error for e in entries if e.error), InputError("the sweep has no job that fits")
        )

    folder, again = _place_jobs(places, design.kind != "scaling"), common["overwrite"] is True
    _require_free(folder, again)
    if not command.first.out_is_named:
        folder = files.make_unused(folder)
    if design.kind == "scaling":
        entries = strong_and_weak(entries)
    launcher = partial(launch, command.first.whole, folder) if command.first.has_launcher else None
    return Study(design, folder, entries, again, common["rerun_faulted"] is True, seeds, launcher)


def _place_jobs(places: dict[SweepJob, tuple[Path, str | None]], may_be_named: bool) -> Path:
    """The sweep's folder: all that its jobs' paths share, where `out` differs from job to job."""
    outs = {out for out, _ in places.values()}
    shared = os.path.commonpath([out.resolve() for out in outs])
    own = {
        entry: Path(os.path.relpath(out.resolve() / (subdir or ""), shared)).as_posix()
        for entry, (out, subdir) in places.items()
    }
    counts = Counter(own.values())
    for entry, place in own.items():
        if place.split("/")[0] == "..":
            raise InputError(f"hydra.sweep.subdir: {place} is outside the sweep's folder")
        if place != ".":  # jobs that were given the same folder each get one of ours within it
            entry.place = place if counts[place] == 1 and may_be_named else f"{place}/"
    if len(outs) == 1:
        return outs.pop()
    return Path(shared if any(map(Path.is_absolute, outs)) else os.path.relpath(shared))


def _require_free(folder: Path, again: bool) -> None:
    files.require_writable(folder)
    if (folder / files.RESULT).exists() or (folder / files.CHECKPOINT).exists():
        raise InputError(
            f"{folder} holds a single run, whose report would be overwritten; choose another out="
        )
    if not (folder / "results.parquet").exists() and not again:
        for name in ("results.csv", files.REPORT):  # they are not an earlier sweep's
            if (folder / name).exists():
                raise InputError(f"{folder / name} would be overwritten; choose another out=")


def run_study(study: Study, controls: Controls, announce: Announce) -> Findings:
    design, entries = study.design, study.entries
    with files.claimed(study.folder):
        run_sweep(
            entries,
            study.folder,
            controls,
            announce,
            again=study.again,
            troubled_again=study.troubled_again,
            alone=design.kind == "scaling",
            launch=study.launch,
        )
        with plots.styled():
            if design.kind == "regret":
                findings = regret_findings(dict(design.bandits), design.plays, study.seeds)
            elif design.kind == "scaling":
                findings = scaling_findings(entries, design.target_value)
            else:
                findings = sweep_findings(entries)
            if findings.shown and design.kind == "sensitivity":
                paper.add_sensitivity(findings, entries)
            elif findings.shown and design.kind == "first_activities":
                paper.add_first_activities(findings, entries)
            elif findings.shown and design.kind == "transfer":
                paper.add_transfer(findings, entries, design.apply_in)
            elif findings.shown and design.kind == "costs":
                paper.add_costs(findings, entries)
            write_findings(study.folder, design.title, entries, findings)
    return findings
