"""Value against the problem's own numbers, and where the first action changes."""

from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

from jvcs_dist.problem.edits import is_edit
from jvcs_dist.report import plots, words
from jvcs_dist.support.printing import printable
from jvcs_dist.sweep.curves import draw_band
from jvcs_dist.sweep.summary import TROUBLED, Configuration, Shown, named

_MARKERS = "os^Dv<>PX*"
_MOST_MAPS = 12
_MOST_WRITTEN = 9  # cells along a side of a map, for their text to fit
_MOST_TICKS = 12


def numeric_inputs(groups: list[Configuration]) -> list[str]:
    """The swept keys that are numbers of the problem, or the margin; the finest first."""
    levels = {
        key: {group.labels[key] for group in groups}
        for key in groups[0].labels
        if (is_edit(key) or key == "margin")
        and all(type(group.labels[key]) in (int, float) for group in groups)
    }
    return sorted((key for key in levels if len(levels[key]) > 1), key=lambda k: -len(levels[k]))


def _series(groups: list[Configuration], along: list[str]) -> dict[str, list[Configuration]]:
    """Those that differ only in these keys, in their order, under the name of the rest."""
    series: dict[str, list[Configuration]] = {}
    for group in groups:
        rest = {key: value for key, value in group.labels.items() if key not in along}
        series.setdefault(printable(named(rest)), []).append(group)
    for line in series.values():
        line.sort(key=lambda group: [group.labels[key] for key in along])
    return series


def changes_shown(problem: str, groups: list[Configuration], inputs: list[str]) -> list[Shown]:
    key = inputs[0]
    rows = [
        [
            f"{before.labels[key]:g} and {after.labels[key]:g}"
            + (f", with {rest}" if rest else ""),
            before.first_action,
            after.first_action,
        ]
        for rest, line in _series(groups, [key]).items()
        for before, after in pairwise(line)
        if before.first_action != after.first_action
    ]
    note = "The first action is the commonest over the seeds. Two can be worth nearly the same."
    title = f"{problem}: where the first action changes"
    return [Shown(title, note, [f"{key} between", "From", "To"], rows, 3)] if rows else []


def inputs_figure(
    problem: str, groups: list[Configuration], inputs: list[str]
) -> tuple[str, Figure]:
    if len(inputs) == 1:
        title = f"{problem}: value against {inputs[0]}"
        if any(len(group.entries) > 1 for group in groups):
            title += ", with its 95% band over seeds"
        return title, _curves(groups, inputs[0])
    series = _series(groups, inputs[:2])
    title = f"{problem}: the mean value, with lines where the first action changes"
    if len(series) > _MOST_MAPS:
        title += f" (the first {_MOST_MAPS} of {len(series)} maps)"
    return title, _maps(dict(list(series.items())[:_MOST_MAPS]), *inputs[:2])


def _curves(groups: list[Configuration], key: str) -> Figure:
    figure, [[axes]] = plots.new_figure(size=(9.0, 4.2))
    series, legend = _series(groups, [key]), []
    actions = dict.fromkeys(group.first_action for line in series.values() for group in line)
    markers = dict(zip(actions, cycle(_MARKERS), strict=False))
    for (name, line), colour in zip(series.items(), cycle(plots.COLOURS), strict=False):
        x = np.array([group.labels[key] for group in line], float)
        samples = [group.values("expected_value") for group in line]
        curve = draw_band(axes, x, samples, name, color=colour)
        if name:
            legend.append(curve)
        for group, at, mean in zip(line, x, curve.get_ydata(), strict=True):
            axes.plot(at, mean, markers[group.first_action], color=colour)
            if group.is_troubled:
                axes.annotate(TROUBLED, (at, mean))
        for place, (before, after) in enumerate(pairwise(line)):
            if before.first_action != after.first_action:
                between = x[place : place + 2].mean()
                axes.axvline(between, color=colour, linestyle=":", linewidth=1.2)
    grey: Any = {"color": "#555555", "xdata": [], "ydata": []}
    legend += [
        Line2D(**grey, marker=marker, linestyle="", label=f"first: {action}")
        for action, marker in markers.items()
    ]
    if len(actions) > 1:
        legend.append(Line2D(**grey, linestyle=":", label="the first action changes"))
    values = [group.labels[key] for group in groups]
    if min(values) > 0 and max(values) >= 16 * min(values):
        plots.logarithmic(axes)
    axes.set(xlabel=printable(key), ylabel="Expected value")
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _maps(series: dict[str, list[Configuration]], across: str, up: str) -> Figure:
    groups = [group for line in series.values() for group in line]
    xs, ys = (sorted({group.labels[key] for group in groups}) for key in (across, up))
    means = [group.values("expected_value").mean() for group in groups]
    low, high, scale = min(means), max(means), max(group.scale for group in groups)
    figure, grid = plots.new_figure(len(series), 1, (9.0, min(6.0, 2.0 + 0.6 * len(ys))))
    for (name, line), axes in zip(series.items(), grid.flat, strict=True):
        cells = {(xs.index(g.labels[across]), ys.index(g.labels[up])): g for g in line}
        values = np.full((len(ys), len(xs)), np.nan)
        for (x, y), group in cells.items():
            values[y, x] = value = group.values("expected_value").mean()
            text = TROUBLED if group.is_troubled else ""
            if max(len(xs), len(ys)) <= _MOST_WRITTEN:
                text = f"{words.money(value, scale)}\n{group.first_action[:20]}{text}"
            ink = "black" if value > (low + high) / 2 else "white"
            axes.text(x, y, text, color=ink, fontsize=8, ha="center", va="center")
            for dx, dy in ((1, 0), (0, 1)):
                if cells.get((x + dx, y + dy), group).first_action != group.first_action:
                    edge = [x + dx - 0.5, x + 0.5], [y + dy - 0.5, y + 0.5]
                    axes.plot(*edge, color=plots.COLOURS[1], linewidth=2.5)
        mesh = axes.pcolormesh(
            range(len(xs)), range(len(ys)), values, vmin=low, vmax=high, cmap="cividis"
        )
        for axis, levels in ((axes.xaxis, xs), (axes.yaxis, ys)):
            places = range(0, len(levels), -(-len(levels) // _MOST_TICKS))
            axis.set_ticks(places, [f"{levels[place]:,.10g}" for place in places])
        axes.set(title=name, xlabel=printable(across), ylabel=printable(up))
        axes.grid(False)
        figure.colorbar(mesh, label="Expected value", format=StrMethodFormatter("{x:,.10g}"))
    return figure
