"""Shows plans side by side."""

from html import escape
from pathlib import Path

from rich.console import Console

from jvcs_dist.plan.comparison import Comparison
from jvcs_dist.problem.schema import Problem
from jvcs_dist.support.files import write_text


def _lines(comparison: Comparison) -> list[str]:
    return [
        f"{own.name}: {own.value:,.0f} ± {own.interval:,.0f}; the first plan earns "
        f"{own.gain:,.0f} ± {own.gain_interval:,.0f} more"
        for own in comparison.plans
    ]


def print_comparison(console: Console, problem: Problem, comparison: Comparison) -> None:
    console.print(*_lines(comparison), sep="\n")


def write_comparison(folder: Path, problem: Problem, comparison: Comparison) -> Path:
    """Returns the page."""
    body = "".join(f"<p>{escape(line)}</p>" for line in _lines(comparison))
    write_text(page := folder / "report.html", f'<!doctype html><meta charset="utf-8">{body}')
    return page
