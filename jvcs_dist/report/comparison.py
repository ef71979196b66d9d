"""Shows plans side by side."""

from collections.abc import Iterator
from pathlib import Path

from rich.console import Console

from jvcs_dist.plans.comparison import CHECKLIST, Comparison, Standing
from jvcs_dist.problem.schema import Problem
from jvcs_dist.report import terminal, words
from jvcs_dist.storage.folder import REPORT
from jvcs_dist.support.printing import printable


def print_comparison(console: Console, problem: Problem, comparison: Comparison) -> None:
    console.print(terminal.table(*_table(problem, comparison)), "")
    for sentence in (*_findings(problem, comparison), _basis(comparison)):
        console.print(printable(sentence))


def write_comparison(folder: Path, problem: Problem, comparison: Comparison) -> Path:
    """Returns the page."""
    from jvcs_dist.report import page, plots  # slow to import

    header, rows = _table(problem, comparison)
    with plots.styled():
        figure = page.embed(plots.gains_plot(problem, comparison))
    content = {"header": header, "rows": rows, "findings": list(_findings(problem, comparison))}
    content |= {"problem": problem, "figure": figure, "basis": _basis(comparison)}
    page.render("comparison.html", folder / REPORT, problem.total_revenue, **content)
    return folder / REPORT


def _basis(comparison: Comparison) -> str:
    return (
        f"Every plan met the same {comparison.campaigns:,} simulated systems, and each ± is a 95% "
        "interval."
    )


def _table(problem: Problem, comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    scale, currency, plans = problem.total_revenue, problem.units.currency, comparison.plans
    columns = {
        "Plan": [own.name for own in plans],
        words.labelled("Value", currency): [
            words.estimate(x.value, x.interval, scale) for x in plans
        ],
        "Gain": ["", *(words.estimate(x.gain, x.gain_interval, scale) for x in plans[1:])],
        "Deploys": [words.chance(own.deploy_probability) for own in plans],
        "Faulty": [words.chance(own.faulty_deliveries) for own in plans],
        "Spending": [words.money(float(f"{own.spending:.3g}"), scale) for own in plans],
    }
    if any(own.duration for own in plans):
        durations = [f"{float(f'{own.duration:.3g}'):,.10g}" for own in plans]
        columns[words.labelled("Duration", problem.units.time)] = durations
    return list(columns), list(map(list, zip(*columns.values(), strict=True)))


def _findings(problem: Problem, comparison: Comparison) -> Iterator[str]:
    first, *others = comparison.plans
    for other in others:
        name = "the plain checklist" if other.name == CHECKLIST else other.name
        by = words.amount(problem, abs(other.gain), other.gain_interval)
        if abs(other.gain) > other.gain_interval:
            finding = f"{first.name} earns {by} {'more' if other.gain > 0 else 'less'} than {name}."
        elif other.gain_interval:
            by = words.amount(problem, other.gain, other.gain_interval)
            finding = f"These campaigns cannot tell {first.name} from {name}: its gain is {by}."
        else:
            finding = f"{first.name} earned the same as {name} on every system."
        if clear := list(_differences(problem, other)):
            finding += f" It {', '.join(clear[:-1])}{' and ' * (len(clear) > 1)}{clear[-1]}."
        yield finding


def _differences(problem: Problem, other: Standing) -> Iterator[str]:
    """How the first plan differs, where that is beyond noise."""
    for key, (difference, interval) in other.differences.items():
        if abs(difference) <= interval:
            continue
        size, way = float(f"{abs(difference):.2g}"), "more" if difference > 0 else "less"
        if key == "spending":
            yield f"spends {words.amount(problem, size)} {way}"
        elif key == "duration":
            yield f"takes {words.amount(problem, size, kind=key)} {way}"
        else:
            does = "deploys" if key == "deploy_probability" else "delivers a fault"
            yield f"{does} {way} often (by {100 * size:g} in 100)"
