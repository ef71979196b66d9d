"""The look of every plot, and the plots of a single run."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib.style
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator, PercentFormatter

from jvcs_dist.plans.comparison import Comparison
from jvcs_dist.plans.strategy.simplify.frontier import Point
from jvcs_dist.problem.schema import Problem
from jvcs_dist.report.words import labelled
from jvcs_dist.support.files import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "jvcs",
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}
_STYLE_LOCK = RLock()  # matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    """Figures are made and rendered within this, where none of the caller's settings apply."""
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.8, 3.0)
) -> tuple[Figure, Any]:
    """A figure, and its (rows, columns) array of axes of this size."""
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.xaxis.set_major_formatter(_plain())
        axes.yaxis.set_major_formatter(_plain())
    return figure, grid


def _plain() -> FuncFormatter:
    return FuncFormatter(lambda number, _: f"{number:,.10g}")


def logarithmic(axes: Any, which: str = "x", base: int = 10) -> None:
    getattr(axes, f"set_{which}scale")("log", base=base)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(_plain())
    axis.set_minor_formatter(NullFormatter())


def as_svg(figure: Figure) -> str:
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]


def save_png(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=120, metadata={"Software": None})


def outcomes_plot(problem: Problem, real: np.ndarray, is_faulty: np.ndarray, mean: float) -> Figure:
    """The shares are on a logarithmic axis, since the outcomes that hurt are rare."""
    figure, [[axes]] = new_figure(size=(9.6, 2.6))
    width = np.ptp(real) / 70 or abs(real[0]) / 70 or 1.0
    bins = np.floor(real / width)  # zero is an edge, so that no bar mixes losses and gains
    for which, shift, label in (
        (~is_faulty, 0.27, "no faulty delivery"),
        (is_faulty, 0.73, "a faulty delivery"),
    ):
        edges, counts = np.unique(bins[which], return_counts=True)
        if len(edges):
            axes.vlines(
                (edges + shift) * width,
                0,
                counts / len(real),
                COLOURS[shift > 0.5],
                label=label,
                linewidth=3.5,
            )
    axes.axvline(mean, color="black", linestyle="--", linewidth=1, label="expected value")
    logarithmic(axes, "y")
    axes.set(
        xlabel=labelled("Revenue less costs", problem.units.currency), ylabel="Share of campaigns"
    )
    axes.set_ylim(min(0.5 / len(real), 0.01), 1)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.yaxis.set_minor_locator(NullLocator())
    axes.locator_params(axis="x", nbins=7)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    return figure


def usage_plot(problem: Problem, spending: np.ndarray, duration: np.ndarray) -> Figure:
    """The chance that a campaign has ended within each amount of spending or of time."""
    both = (
        ("spending", spending, problem.units.currency),
        ("duration", duration, problem.units.time),
    )
    taken = [own for own in both if own[1].any()]
    figure, [row] = new_figure(columns=len(taken), size=(4.8, 2.4))
    shares, limits = np.linspace(0, 1, 501), problem.limits.given
    for axes, (kind, amounts, unit) in zip(row, taken, strict=True):
        axes.plot(np.quantile(amounts, shares, method="inverted_cdf"), shares)
        if kind in limits:
            axes.axvline(limits[kind], color=COLOURS[1], linestyle="--", linewidth=1, label="limit")
            axes.legend(loc="upper left")
        axes.set(xlabel=labelled(kind.capitalize(), unit), ylabel="Campaigns within it")
        axes.set_xlim(left=0)
        axes.locator_params(axis="x", nbins=4)  # large sums need the room
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def gains_plot(problem: Problem, comparison: Comparison) -> Figure:
    others = comparison.plans[:0:-1]
    figure, [[axes]] = new_figure(size=(9.6, 0.8 + 0.4 * len(others)))
    gains, intervals = [own.gain for own in others], [own.gain_interval for own in others]
    names = [own.name if len(own.name) <= 40 else f"…{own.name[-39:]}" for own in others]
    colours = [COLOURS[gain < 0] for gain in gains]
    axes.barh(range(len(others)), gains, 0.5, xerr=intervals, color=colours, capsize=4)
    axes.axvline(0, color="black", linewidth=1)
    axes.set_yticks(range(len(others)), [f"over {name}" for name in names])
    axes.set(xlabel=labelled("Gain of the first plan", problem.units.currency))
    axes.locator_params(axis="x", nbins=6)
    return figure


def convergence_plot(history: pa.Table) -> Figure:
    figure, [[axes]] = new_figure()
    trees, values = history["trees"].to_pylist()[1:], history["value"].to_pylist()[1:]
    axes.plot(trees, values, drawstyle="steps-post", marker="o", markevery=[-1], markersize=4)
    if trees[-1] >= 50 * trees[0]:
        logarithmic(axes)
    axes.set(xlabel="Sample trees", ylabel="Best expected value")
    return figure


def frontier_plot(points: Sequence[Point], nodes: int, value: float) -> Figure:
    figure, [[axes]] = new_figure()
    sizes, values = [point.nodes for point in points], [point.value for point in points]
    axes.step(sizes, values, ".-", where="post", markersize=4, label="best found at each size")
    axes.plot([nodes], [value], "o", label="this strategy")
    if max(*sizes, nodes) >= 100:
        logarithmic(axes)
    axes.set(xlabel="Nodes in the strategy", ylabel="Expected value")
    axes.legend(loc="best")
    return figure
