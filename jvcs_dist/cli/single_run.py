"""One run, from its config to what the terminal shows."""

import shlex
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console

from jvcs_dist.cli.guard import FAILED, Interruption
from jvcs_dist.config.command import Command
from jvcs_dist.config.resumption import folder_to_resume, kept_settings, resumed_job
from jvcs_dist.config.sources import Sources, require_source_kept
from jvcs_dist.plan.paths import likeliest_paths
from jvcs_dist.plan.plan import Plan
from jvcs_dist.report import terminal, words
from jvcs_dist.report.order_of_work import order_of_work
from jvcs_dist.runs import warm_up
from jvcs_dist.runs.endings import failure, grew_no_tree
from jvcs_dist.runs.runner import run_job
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.result import Result
from jvcs_dist.solving.solve import pool_for
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.checkpoint import read_checkpoint


def run(command: Command, began: float) -> int:
    config, is_named = command.first.values, command.first.out_is_named
    chosen = command.request.first
    if earlier := folder_to_resume(config, is_named):
        kept = kept_settings(earlier, config, chosen)
        config = command.resolver.resolve(kept | chosen, command.request.typed).values
        config["out"], is_named = config["out"] if is_named else earlier, True
    job = resumed_job(config, earlier, chosen) if earlier else Sources().job(config)
    folder = Path(str(config["out"])).expanduser()
    problem, settings = job.process.problem, job.settings
    resume = read_checkpoint(earlier, job.planned.problem, settings) if earlier else None
    files.require_writable(folder)
    in_place = earlier and folder.exists() and folder.samefile(earlier)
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
                console.print(terminal.account(result.details), end="\n\n")
                _print_plan(console, plan, result.details)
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
    if details["ended_by"] in ("interrupted", "faults", "memory"):
        why = f"the run ended early because {words.ENDINGS[details['ended_by']]}"
        if (folder / files.CHECKPOINT).exists():
            why += f"; go on with resume={shlex.quote(str(folder))}"
        terminal.warn(why)
    if grew_no_tree(details):
        terminal.warn("the run grew no tree, so its strategy says nothing about the problem")
    return FAILED if failure(details) and details["faults"] else interruption.status


def _print_plan(console: Console, plan: Plan, details: dict[str, Any]) -> None:
    process, problem, note = plan.process, plan.process.problem, words.faults_model(details)
    if details["optimal"]:
        note = f"(optimal) {note}"
    elif not plan.follows_policy:
        note += ", exact for this strategy"
    terminal.print_worth(console, details, process, note)
    terminal.print_replay(console, details, process)
    if other := words.other_plan(details, partial(words.money, scale=problem.total_revenue)):
        console.print(f"Other plan           {other}")
    if plan.follows_policy:
        console.print("Policy               its order of work when all goes well:\n")
        tasks = order_of_work(likeliest_paths(plan, most_steps=0))
        terminal.print_order_of_work(console, tasks, problem)
    elif details["first_action"] != "stop" or details["optimal"]:
        console.print(f"Strategy             {len(plan.strategy):,} nodes, which begin:\n")
        console.print(terminal.strategy_tree(plan.written, details["optimal"]))
