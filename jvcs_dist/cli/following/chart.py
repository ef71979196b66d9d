"""Where to draw one target's confidence over a campaign."""

import math
from typing import NamedTuple

from jvcs_dist.cli.following.campaign import Campaign

LEFT, RIGHT, TOP, BOTTOM = 52, 448, 10, 140  # the edges of the plot, in the picture's units
_LEAST_STEPS = 4  # along the axis


class Point(NamedTuple):
    x: float
    y: float
    kind: str  # start, pass, fail or done
    label: str
    confidence: float


class Chart(NamedTuple):
    points: list[Point]
    threshold: float | None  # its height
    levels: dict[str, float]  # the height of each label
    steps: dict[int, float]  # the place of each number


def chart_of(campaign: Campaign, target: str) -> Chart:
    threshold = campaign.problem.targets[target].threshold
    steps = [(entry.result or "done", entry.action) for entry in campaign.entries]
    marks = [
        (kind, label, campaign.confidence_at(number)[target])
        for number, (kind, label) in enumerate([("start", "at the start"), *steps])
    ]
    doubt = max(1 - min(threshold or 1, *(mark[2] for mark in marks)), 1e-12)
    unit = 10.0 ** math.floor(math.log10(doubt))
    span = min(1.0, unit * next(size for size in (1, 2, 4, 6, 8, 10) if unit * size >= doubt))
    last = max(len(marks) - 1, _LEAST_STEPS)

    def x(step: int) -> float:
        return round(LEFT + (RIGHT - LEFT) * step / last, 1)

    def y(confidence: float) -> float:
        return round(TOP + (BOTTOM - TOP) * (1 - confidence) / span, 1)

    return Chart(
        [Point(x(step), y(mark[2]), *mark) for step, mark in enumerate(marks)],
        None if threshold is None else y(threshold),
        {f"{100 * level:.12g}%": y(level) for level in (1, 1 - span / 2, 1 - span)},
        {step: x(step) for step in range(0, last + 1, math.ceil(last / 10))},
    )
