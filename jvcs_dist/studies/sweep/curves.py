"""Convergence over seeds: the mean best value, with its 95% band."""

from itertools import cycle, product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from jvcs_dist.report import plots
from jvcs_dist.storage.folder import HISTORY
from jvcs_dist.studies.sweep.summary import Configuration, half_width

_AXES = {"trees": "Sample trees", "seconds": "Seconds of search"}


def histories(group: Configuration) -> list[pa.Table]:
    return [pq.read_table(entry.folder / HISTORY) for entry in group.entries if entry.folder]


def at(history: pa.Table, axis: str, points: np.ndarray) -> np.ndarray:
    """The rows that were the latest at these trees or seconds."""
    return np.maximum(np.searchsorted(history[axis].to_numpy(), points, side="right") - 1, 0)


def draw_band(axes: Any, x: np.ndarray, samples: Any, label: str, **style: Any) -> Any:
    """`samples` has the values of all seeds for each x. Returns the line of their means."""
    mean, half = np.transpose([(own.mean(), np.nan_to_num(half_width(own))) for own in samples])
    [line] = axes.plot(x, mean, label=label, **style)
    axes.fill_between(x, mean - half, mean + half, color=line.get_color(), alpha=0.15, linewidth=0)
    return line


def spread_out(axes: Any) -> None:
    """Make the x axis logarithmic if it spans that much, with enough labels to be read."""
    low, high = axes.dataLim.intervalx
    if low > 0 and high > 30 * low:
        plots.logarithmic(axes)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 3000 * low else (1,)))


def convergence_figure(by_problem: dict[str, list[Configuration]]) -> Figure:
    figure, grid = plots.new_figure(len(by_problem), len(_AXES), (5.2, 3.2))
    for row, (problem, groups) in zip(grid, by_problem.items(), strict=True):
        styles = cycle(product(("-", "--", "-."), plots.COLOURS))
        for group, (dashes, colour) in zip(groups, styles, strict=False):
            runs = histories(group)
            for axes, axis in zip(row, _AXES, strict=True):
                if min(map(len, runs)) < 2:  # it grew no trees
                    value = group.strategy_values().mean()
                    axes.axhline(value, color="black", linestyle=":", label=group.name)
                    continue
                first = max(max(run[axis][1].as_py() for run in runs), 1e-4)
                points = np.geomspace(first, max(first, *(r[axis][-1].as_py() for r in runs)), 200)
                samples = np.array(
                    [r["value"].to_numpy()[at(r, axis, points * (1 + 1e-9))] for r in runs]
                )
                style = {"color": colour, "linestyle": dashes, "marker": ".", "markevery": [-1]}
                draw_band(axes, points, samples.T, group.name, **style)
        for axes, label in zip(row, _AXES.values(), strict=True):
            spread_out(axes)
            axes.set(title=problem, xlabel=label, ylabel="Value of the best strategy")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
