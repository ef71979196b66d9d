"""`jvcs check` and `jvcs generate`."""

from argparse import Namespace

from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.problem.relevance import idle_activities, idle_waivers, obstacles
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.yaml_file import dump_problem, save_problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal, words
from jvcs_dist.report.structure import outline
from jvcs_dist.runs.stored import open_problem
from jvcs_dist.solvers.exact.cost import bytes_needed, fits, memory_limit, why_too_large
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import make_room_for
from jvcs_dist.support.machine import GB
from jvcs_dist.support.printing import printable

_LEAST_SHARED = 0.01


def check(options: Namespace) -> None:
    process = open_problem(options.problem)
    problem, console = process.problem, terminal.new_console()
    console.print(terminal.introduction(problem), style="bold")
    console.print("The problem is valid.")
    if fits(problem):
        console.print(
            f"method=exact fits: it needs {bytes_needed(problem) / GB:.1f} GB, "
            f"and may take {memory_limit(None) / GB:.1f} GB here.\n"
        )
    else:
        console.print(f"method=exact does not fit, so use the search: {why_too_large(problem)}.\n")

    rows, confidences = [], process.confidence(process.model.start)
    console.print(
        "Its structure, with each node's risk of having failed at the start:", style="bold"
    )
    console.print("\n".join(outline(problem, confidences)), end="\n\n", soft_wrap=True)
    for name, confidence in confidences.items():
        role = "parameter" if name in problem.parameters else "verification"
        threshold = None
        if target := problem.targets.get(name):
            threshold = target.threshold
            role = "target" if threshold is None else f"target, above {threshold:.15g}"
        rows.append((name, role, words.confidence(confidence, threshold)))
    console.print(terminal.table(("Node", "Role", "Confidence at the start"), rows, left=2))
    if unlisted := len(problem.nodes) - len(rows):
        console.print(
            f"Not listed: {unlisted} more, with no pass state or no bearing on a target or a test."
        )
    console.print()
    for note in (*idle_waivers(problem).values(), *process.disagreements()):
        terminal.warn(printable(note))
    for obstacle in obstacles(problem, confidences):
        console.print(printable(f"No deployment is possible: {obstacle}."), style="bold")
    if process.ending(process.model.start)[1]:
        console.print(
            "Every target is above its threshold at the start, so no activity can matter."
        )
        return
    idle = idle_activities(problem)
    for name, reason in idle.items():
        console.print(printable(f"{name} {reason}."))
    if not idle:
        console.print("No activity is ruled out by the graph or by its cost.")


def generate(options: Namespace) -> None:
    problem = _generated(options, options.shared)
    if options.out is None:
        print(dump_problem(problem), end="")
        return
    make_room_for(options.out, options.overwrite)
    save_problem(problem, options.out)
    print(f"{terminal.introduction(problem)}\nWrote {options.out}")


def _generated(options: Namespace, shared: float) -> Problem:
    """A problem that compiles. Shared parts are what makes a large breakdown too dense."""
    problem = generate_problem(
        options.parameters,
        options.verifications,
        family=options.family,
        seed=options.seed,
        targets=options.targets,
        shared=shared,
        chained=options.chained,
        cost_scale=options.cost_scale,
    )
    try:
        Process(problem)
    except InputError as error:
        if options.family != "breakdown" or not shared:
            raise InputError(f"ask for fewer nodes: with so many, {error}") from None
        return _generated(options, shared / 2 if shared > _LEAST_SHARED else 0)
    if shared != options.shared:
        terminal.warn(
            f"--shared {options.shared:g} makes this network too dense for exact inference, so "
            f"it has --shared {shared:g}"
        )
    return problem
