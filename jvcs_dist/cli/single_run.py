"""One run, from its config to what the terminal shows."""

import shlex
from contextlib import ExitStack, suppress
from pathlib import Path

from jvcs_dist.cli.guard import FAILED, Interruption
from jvcs_dist.plans.plan import Plan
from jvcs_dist.report import terminal, words
from jvcs_dist.report.summary import Summary
from jvcs_dist.runs import warm_up
from jvcs_dist.runs.outcome import CUT_SHORT, Controls, failure, grew_no_tree
from jvcs_dist.runs.result import Result
from jvcs_dist.runs.runner import run_job
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.checkpoint import read_checkpoint
from jvcs_dist.studies.config.command import Command
from jvcs_dist.studies.config.resumption import folder_to_resume, kept_settings, resumed_job
from jvcs_dist.studies.config.sources import Sources, require_source_kept


def run(command: Command, began: float) -> int:
    config, is_named = command.first.values, command.first.out_is_named
    chosen = command.request.first
    resumed = folder_to_resume(config, is_named)
    if earlier := resumed and files.latest_work(resumed):
        if earlier != resumed:
            terminal.warn(f"going on with the unfinished run that is to overwrite {resumed}")
        kept = kept_settings(earlier, config, chosen)
        config = command.resolver.resolve(kept | chosen, command.request.typed).values
        config["out"], is_named = config["out"] if is_named else resumed, True
    job = resumed_job(config, earlier, chosen) if earlier else Sources().job(config)
    folder = Path(str(config["out"])).expanduser()
    problem, settings = job.process.problem, job.settings
    resume = read_checkpoint(earlier, job.planned.problem, settings) if earlier else None
    files.require_writable(folder)
    in_place = resumed and folder.exists() and folder.samefile(resumed)
    if is_named and not (config["overwrite"] or in_place):
        files.require_free(folder, "choose another out=, go on with resume=, or add overwrite=true")
    if not in_place:
        require_source_kept(job, folder)

    console, scale = terminal.new_console(), problem.total_revenue
    console.print(terminal.introduction(problem), style="bold")
    with Interruption() as interruption, ExitStack() as session, ExitStack() as bar:

        def show(result: Result, plan: Plan) -> None:
            bar.close()
            with suppress(SystemExit):  # rich's answer to a closed pipe must not cost the report
                console.print(words.account(result.details), end="\n\n")
                terminal.print_summary(console, summary := Summary(result.details, plan.process))
                terminal.print_plan(console, plan, summary)
            session.close()

        progress = bar.enter_context(terminal.progress(console, settings, scale))
        pool = session.enter_context(pool_for(settings, meanwhile=warm_up.import_meanwhile))
        folder = folder if is_named else files.make_unused(folder)
        controls = Controls(
            interruption.stop,
            progress,
            terminal.warn,
            resume=resume,
            while_starting=warm_up.rehearsal(job.process),
        )
        details = run_job(job, pool, controls, folder, began, show)[0].details

    console.print(f"\nRun folder: {folder}\nReport:     {folder / files.REPORT}", soft_wrap=True)
    for incident in details["faults"]:
        terminal.warn(f"at {incident['seconds']:.1f} s, {incident['what']}: {incident['detail']}")
    if details["ended_by"] in CUT_SHORT:
        why = f"the run ended early because {words.ENDINGS[details['ended_by']]}"
        if (files.latest_work(folder) / files.CHECKPOINT).exists():
            why += f"; go on with resume={shlex.quote(str(folder))}"
        terminal.warn(why)
    if grew_no_tree(details):
        terminal.warn("the run grew no tree, so its strategy says nothing about the problem")
    return FAILED if failure(details) and details["faults"] else interruption.status
