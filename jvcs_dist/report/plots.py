"""The look of every plot, and the plots of a single run."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib.style
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from jvcs_dist.strategy.simplify.frontier import Point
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


def outcomes_plot(results: np.ndarray, mean: float) -> Figure:
    figure, [[axes]] = new_figure(size=(9.6, 2.4))
    low, high = np.quantile(results, [0.001, 0.999])  # rarer outcomes would draw no visible bar
    width = (high - low) / 60 or abs(high) / 60 or 1.0
    bins = np.floor(results / width)  # zero is an edge, so that no bar mixes losses and gains
    edges, counts = np.unique(bins, return_counts=True)
    colours = np.where(edges < 0, COLOURS[1], COLOURS[0])
    axes.bar((edges + 0.5) * width, counts / len(results), 0.9 * width, color=colours)
    axes.axvline(mean, color="black", linestyle="--", linewidth=1, label="expected value")
    axes.set(xlabel="Revenue less costs", ylabel="Share of campaigns")
    axes.set_xlim(low - 2 * width, high + 2 * width)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="best")
    return figure


def usage_plot(taken: Mapping[str, np.ndarray], limits: Mapping[str, float]) -> Figure:
    """The chance that a campaign has ended within each amount of spending or of time."""
    figure, [row] = new_figure(columns=len(taken), size=(4.8, 2.4))
    shares = np.linspace(0, 1, 501)
    for axes, (kind, amounts) in zip(row, taken.items(), strict=True):
        axes.plot(np.quantile(amounts, shares, method="inverted_cdf"), shares)
        if kind in limits:
            axes.axvline(limits[kind], color=COLOURS[1], linestyle="--", linewidth=1, label="limit")
            axes.legend(loc="upper left")
        axes.set(xlabel=kind.capitalize(), ylabel="Campaigns within it")
        axes.set_xlim(left=0)
        axes.locator_params(axis="x", nbins=4)  # large sums need the room
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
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
