"""What a fit found, for people: sentences, a table of ranges and a page."""

from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from jvcs_dist.problem.schema import Problem
from jvcs_dist.report import plots, words
from jvcs_dist.report.page import embed, render
from jvcs_dist.studies.fitting.fit import Fit, FittedFigure
from jvcs_dist.studies.fitting.gain import Gain
from jvcs_dist.support.spreadsheet import write_csv

_MOST_DRAWN = 24


class Stated(NamedTuple):
    """A figure as an engineer says it, which for a chance of passing is that of failing."""

    name: str
    meaning: str
    input: str
    values: tuple[float, ...]  # before, after, low and high
    texts: tuple[str, ...]  # the same
    is_chance: bool
    is_informed: bool
    shift: float  # above 1 if the old figure is outside the interval

    @property
    def label(self) -> str:
        return f"{self.name}, {self.meaning}"


def shown_figures(found: Fit) -> list[Stated]:
    """Those that moved most surely come first."""
    return sorted((_shown(found.problem, x) for x in found.figures), key=lambda x: -x.shift)


def _shown(problem: Problem, figure: FittedFigure) -> Stated:
    _, name, key, *_ = figure.place
    values: tuple[float, ...] = figure.before, figure.after, figure.low, figure.high
    if key in ("p_pass", "table"):
        values = 1 - figure.before, 1 - figure.after, 1 - figure.high, 1 - figure.low
    is_amount = key in ("cost", "failure_cost", "duration")
    is_chance = not is_amount and key != "likelihood_ratio"
    if is_amount:
        texts = [words.with_unit(problem, f"{value:,.10g}", key) for value in values]
    else:
        texts = [_percent(value) if is_chance else f"{value:.3g}" for value in values]
    room = (figure.high if figure.before > figure.after else figure.low) - figure.after
    shift = abs(figure.before - figure.after) / max(abs(room), 1e-300)
    parts = name, figure.meaning, figure.input, values, tuple(texts)
    return Stated(*parts, is_chance, figure.is_informed, shift)


def _percent(chance: float) -> str:
    """With two digits of the rarer outcome."""
    rarer = float(f"{100 * min(chance, 1 - chance):.2g}")
    return f"{rarer if chance < 0.5 else 100 - rarer:.12g}%"


def sentences(found: Fit, gain: Gain | None) -> list[str]:
    figures, results = shown_figures(found), sum(test.runs for test in found.tests)
    moved = [figure for figure in figures if figure.shift > 1]
    informed = sum(figure.is_informed for figure in figures)
    said = [
        f"The {words.counted(results, 'result')} of {words.counted(found.units, 'unit')} bear on "
        f"{words.counted(len(figures), 'figure')}, and say much about {informed:,} of them. "
        f"For {len(moved):,}, the old figure is outside the new 95% interval."
    ]
    said += ["{}: from {} to {} ({} to {}).".format(x.label, *x.texts) for x in moved[:3]]
    if found.disagreement_after:
        said.append(
            f"{found.disagreement_after} That is so even after the fit. The network may "
            "lack a link, or the old figures may count too much; try a lower strength."
        )
    elif found.disagreement_before:
        said.append(f"{found.disagreement_before} The fit mends that.")
    if found.confounded:
        said.append(
            f"In {words.counted(len(found.confounded), 'group')} of figures, the records cannot "
            "tell one from another."
        )
    return [*said, _gain(found.problem, gain)] if gain else said


def _gain(problem: Problem, gain: Gain) -> str:
    old, new, more = (words.amount(problem, *figure) for figure in gain[:3])
    said = f"On systems with the fitted figures, the old plan earns {old} and a new one {new}"
    if gain.gain.value > gain.gain.interval:
        said += f", so planning again would gain {more} on each unit."
    else:
        said += f", so planning again gains no money that is clear ({more})."
    if gain.misses:
        said += (
            f" In {_percent(gain.misses)} of its campaigns, the old plan delivers a target that "
            "is below its threshold, and so earns nothing. If such deliveries were accepted, the "
            f"gain would be {words.amount(problem, *gain.gain_if_paid)}."
        )
    return said


def write_ranges(path: Path, found: Fit) -> None:
    rows = [(name, *ends) for name, ends in found.ranges.items()]
    write_csv(path, [("input", "low", "high"), *rows])


def write_page(path: Path, found: Fit, gain: Gain | None, strength: float) -> None:
    figures = shown_figures(found)
    drawn = [figure for figure in figures if figure.is_chance and figure.is_informed]
    by_input = {figure.input: figure for figure in figures}
    with plots.styled():
        plot = embed(_intervals_plot(drawn[:_MOST_DRAWN])) if drawn else None
    render(
        "fit.html",
        path,
        found.problem.total_revenue,
        found=found,
        sentences=sentences(found, gain),
        figures=figures,
        confounded=[[by_input[name] for name in group] for group in found.confounded],
        plot=plot,
        strength=strength,
    )


def _intervals_plot(figures: list[Stated]) -> Figure:
    figure, [[axes]] = plots.new_figure(size=(8.6, 1.0 + 0.22 * len(figures)))
    rows = range(len(figures))
    before, after, low, high = zip(*(own.values for own in figures), strict=True)
    axes.hlines(rows, low, high, color=plots.COLOURS[0])
    axes.plot(before, rows, "o", color=plots.COLOURS[6], markerfacecolor="white", label="before")
    axes.plot(after, rows, "o", color=plots.COLOURS[0], label="after, with its 95% interval")
    axes.set_xscale("logit")
    ticks = [10.0**-power for power in range(12, 0, -1)] + [0.03, 0.3]
    ends = axes.get_xlim()
    axes.set_xticks([x for x in (*ticks, 0.5, *(1 - x for x in ticks)) if ends[0] < x < ends[1]])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda chance, _: _percent(chance)))
    axes.minorticks_off()
    labels = [own.label if len(own.label) < 60 else f"{own.label[:58]}…" for own in figures]
    axes.set_yticks(rows, labels)
    axes.set_ylim(len(figures) - 0.4, -0.6)
    figure.legend(loc="outside upper right", ncols=2)
    return figure
