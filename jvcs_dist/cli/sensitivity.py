"""`jvcs sensitivity`."""

from argparse import Namespace
from contextlib import nullcontext

from rich.progress import Progress

from jvcs_dist.cli.guard import Interruption
from jvcs_dist.report import terminal
from jvcs_dist.runs.stored import load_plan
from jvcs_dist.studies.sensitivity.findings import record_study, sentences
from jvcs_dist.studies.sensitivity.inputs import Options, read_ranges
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable


def study(options: Namespace) -> int:
    plan, folder = load_plan(options.run), options.run / "sensitivity"
    console = terminal.new_console()
    asked = {k: v for k, v in vars(options).items() if k in Options.model_fields and v is not None}
    problem = plan.process.problem
    ranges = read_ranges(options.ranges, problem, terminal.warn) if options.ranges else {}
    asked |= {"workers": options.workers, "ranges": ranges | dict(map(_range, options.range))}
    is_live = console.is_terminal and not console.is_dumb_terminal
    bar, shown = Progress(console=console, transient=True), set[str]()
    task = bar.add_task("Starting", total=None)

    def progress(title: str, done: int, total: int) -> None:
        bar.update(task, description=title, completed=done, total=total)
        if not is_live and title not in shown:
            shown.add(title)
            console.print(f"{title}: {total - done} to do" if total > 1 else title)

    with Interruption() as interruption, bar if is_live else nullcontext():
        try:
            found = record_study(plan, asked, folder, interruption.stop, progress)
        except KeyboardInterrupt:
            terminal.warn("interrupted; run it again to go on")
            return interruption.status or 130
    for sentence in sentences(found, problem):
        console.print(f"- {printable(sentence)}", soft_wrap=True)
    console.print(
        f"\nTable:  {folder / 'inputs.csv'}\nReport: {folder / 'report.html'}", soft_wrap=True
    )
    return 0


def _range(text: str) -> tuple[str, tuple[float, float]]:
    path, _, ends = text.rpartition("=")
    try:
        low, high = map(float, ends.split(","))
    except ValueError:
        raise InputError(
            f"--range {text}: write INPUT=LOW,HIGH, as in verifications.leak_test.cost=200,900"
        ) from None
    return path.removeprefix("edit."), (low, high)
