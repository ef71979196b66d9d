"""Value against the problem's own numbers, and where the first action changes."""

from itertools import cycle, pairwise
from math import inf
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from jvcs_dist.problem.edits import is_edit
from jvcs_dist.report import plots, words
from jvcs_dist.studies.sweep.curves import draw_band, spread_out
from jvcs_dist.studies.sweep.summary import TROUBLED, Configuration, TextTable, is_limit, named
from jvcs_dist.support.printing import printable

_MARKERS = "os^Dv<>PX*"
_ABOUT = "≈"
_MOST_MAPS = 12
_MOST_WRITTEN = 9  # cells along a side of a map, for their text to fit
_MOST_TICKS = 12


def numeric_inputs(groups: list[Configuration]) -> list[str]:
    """The swept keys that are numbers of the problem, or the margin; the finest first.

    A limit may also be null, which is no limit.
    """
    levels = {}
    for key in groups[0].labels:
        values = [_level(group, key) for group in groups]
        if (is_edit(key) or key == "margin") and all(type(v) in (int, float) for v in values):
            levels[key] = len(set(values) - {inf})
    return sorted((key for key in levels if levels[key] > 1), key=lambda key: -levels[key])


def _level(group: Configuration, key: str) -> Any:
    return inf if group.labels[key] is None and is_limit(key) else group.labels[key]


def _written(level: float) -> str:
    return "no limit" if level == inf else f"{level:,.10g}"


def _series(groups: list[Configuration], along: list[str]) -> dict[str, list[Configuration]]:
    """Those that differ only in these keys, in their order, under the name of the rest."""
    series: dict[str, list[Configuration]] = {}
    for group in groups:
        rest = {key: value for key, value in group.labels.items() if key not in along}
        series.setdefault(printable(named(rest)), []).append(group)
    for line in series.values():
        line.sort(key=lambda group: [_level(group, key) for key in along])
    return series


def changes_shown(problem: str, groups: list[Configuration], inputs: list[str]) -> list[TextTable]:
    key = inputs[0]
    rows = [
        [
            f"{_written(_level(before, key))} and {_written(_level(after, key))}"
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
    return [TextTable(title, note, [f"{key} between", "From", "To"], rows, 3)] if rows else []


def inputs_figure(
    problem: str, groups: list[Configuration], inputs: list[str]
) -> tuple[str, Figure]:
    if len(inputs) == 1:
        shown = "value and chance of deploying" if is_limit(inputs[0]) else "value"
        title = f"{problem}: {shown} against {inputs[0]}"
        if any(len(group.entries) > 1 for group in groups):
            title += ", with its 95% band over seeds"
        return title, _curves(groups, inputs[0])
    series = _series(groups, inputs[:2])
    title = f"{problem}: the mean value, with lines where the first action changes"
    if any(map(is_limit, inputs[:2])):
        title = title.replace("value,", "value and the chance of deploying,")
    if any(group.is_estimated for group in groups):
        title += f"; {_ABOUT} marks a policy's estimate"
    if len(series) > _MOST_MAPS:
        title += f" (the first {_MOST_MAPS} of {len(series)} maps)"
    return title, _maps(dict(list(series.items())[:_MOST_MAPS]), *inputs[:2])


def _curves(groups: list[Configuration], key: str) -> Figure:
    measures = {"expected_value": "Expected value"}
    if is_limit(key):
        measures["deploy_probability"] = "Chance of deploying"
    figure, grid = plots.new_figure(len(measures), 1, (9.0, 2.6 if is_limit(key) else 4.2))
    placed = [group for group in groups if group.labels[key] is not None]
    series = _series(placed, [key])
    unlimited = [group for group in groups if group.labels[key] is None]
    actions = dict.fromkeys(group.first_action for group in placed)
    markers = dict(zip(actions, cycle(_MARKERS), strict=False))
    for axes, (measure, label) in zip(grid.flat, measures.items(), strict=True):
        legend: list[Line2D] = []
        for (name, line), colour in zip(series.items(), cycle(plots.COLOURS), strict=False):
            curve = _draw_line(axes, line, key, measure, markers, label=name, color=colour)
            if name:
                legend.append(curve)
            for group in unlimited:
                if group.labels == line[0].labels | {key: None}:
                    axes.axhline(group.values(measure).mean(), color=colour, linestyle="--")
        spread_out(axes)
        axes.set(ylabel=label)
        if measure == "deploy_probability":
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.set_ylim(max(axes.get_ylim()[0], -0.05), min(axes.get_ylim()[1], 1.05))
    grey: Any = {"color": "#555555", "xdata": [], "ydata": []}
    legend += [
        Line2D(**grey, marker=marker, linestyle="", label=f"first: {action}")
        for action, marker in markers.items()
    ]
    if len(actions) > 1:
        legend.append(Line2D(**grey, linestyle=":", label="the first action changes"))
    if unlimited:
        legend.append(Line2D(**grey, linestyle="--", label="with no limit"))
    if any(group.is_estimated for group in placed):
        hollow: Any = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
        legend.append(Line2D(**grey, **hollow, label="hollow: a policy's estimate"))
    grid[-1, 0].set(xlabel=printable(key))
    grid[0, 0].legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_line(
    axes: Any,
    line: list[Configuration],
    key: str,
    measure: str,
    markers: dict[str, str],
    **style: Any,
) -> Line2D:
    x, colour = np.array([group.labels[key] for group in line], float), style["color"]
    curve = draw_band(axes, x, [group.values(measure) for group in line], **style)
    for group, at, mean in zip(line, x, curve.get_ydata(), strict=True):
        if measure == "expected_value" and group.is_estimated and len(group.entries) == 1:
            axes.errorbar(at, mean, group.interval, color=colour, linewidth=1)
        face = "white" if group.is_estimated else colour
        axes.plot(at, mean, markers[group.first_action], color=colour, markerfacecolor=face)
        if group.is_troubled:
            axes.annotate(TROUBLED, (at, mean))
    for place, (before, after) in enumerate(pairwise(line)):
        if before.first_action != after.first_action:
            axes.axvline(x[place : place + 2].mean(), color=colour, linestyle=":", linewidth=1.2)
    return curve


def _maps(series: dict[str, list[Configuration]], across: str, up: str) -> Figure:
    groups = [group for line in series.values() for group in line]
    xs, ys = (sorted({_level(group, key) for group in groups}) for key in (across, up))
    means = [group.values("expected_value").mean() for group in groups]
    low, high, scale = min(means), max(means), max(group.scale for group in groups)
    figure, grid = plots.new_figure(len(series), 1, (9.0, min(6.0, 2.0 + 0.6 * len(ys))))
    for (name, line), axes in zip(series.items(), grid.flat, strict=True):
        cells = {(xs.index(_level(g, across)), ys.index(_level(g, up))): g for g in line}
        values = np.full((len(ys), len(xs)), np.nan)
        for (x, y), group in cells.items():
            values[y, x] = value = group.values("expected_value").mean()
            lines = [_ABOUT if group.is_estimated else ""]
            if max(len(xs), len(ys)) <= _MOST_WRITTEN:
                lines = [lines[0] + words.money(value, scale), group.first_action[:20]]
                if is_limit(across) or is_limit(up):
                    lines[0] += f", {words.chance(group.values('deploy_probability').mean())}"
            text = "\n".join(lines) + (TROUBLED if group.is_troubled else "")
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
            places = range(len(levels))[:: len(levels) // -_MOST_TICKS]  # the last is always one
            axis.set_ticks(places, [_written(levels[place]) for place in places])
        axes.set(title=name, xlabel=printable(across), ylabel=printable(up))
        axes.grid(False)
        figure.colorbar(mesh, label="Expected value", format=StrMethodFormatter("{x:,.10g}"))
    return figure
