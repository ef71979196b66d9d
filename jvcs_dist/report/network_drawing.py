"""Lays a problem's network out in columns, from causes on the left to effects on the right."""

from collections import Counter
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import Any
from unicodedata import east_asian_width

from jvcs_dist.problem.schema import Problem

_MOST_DRAWN, _TOP = 300, 120  # nodes: of a network that is drawn whole, and of the top of another
BOX_HEIGHT, _ROW, _LANE, _GAP, _LETTER, _LONGEST = 24, 34, 8, 90, 7, 24


@dataclass(frozen=True)
class Box:
    name: str
    label: str
    x: int
    y: int
    width: int


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    boxes: list[Box]
    edges: list[str]  # SVG paths


def draw_network(problem: Problem) -> Drawing:
    drawn = problem.nodes if len(problem.nodes) <= _MOST_DRAWN else _top(problem)
    parents = {name: [p for p in problem.nodes[name].parents if p in drawn] for name in drawn}
    label_of = _labels(list(drawn))
    pairs = [(parent, name) for name in parents for parent in parents[name]]
    column: dict[Any, int] = {}
    for name in TopologicalSorter(parents).static_order():
        column[name] = max((column[parent] + 1 for parent in parents[name]), default=0)
    for name in parents:  # a source stands just before what it first feeds
        if not parents[name]:
            column[name] = min((column[b] - 1 for a, b in pairs if a == name), default=0)
    # An edge that skips a column gets a lane in it, so that it passes behind no box.
    routes = [[a, *((a, c) for c in range(column[a] + 1, column[b])), b] for a, b in pairs]
    column |= {lane: int(lane[1]) for route in routes for lane in route[1:-1]}
    columns: list[list[Any]] = [[] for _ in range(max(column.values()) + 1)]
    for item, number in column.items():
        columns[number].append(item)
    links: dict[Any, set[Any]] = {item: set() for item in column}
    for a, b in (pair for route in routes for pair in pairwise(route)):
        links[a].add(b)
        links[b].add(a)
    height, middle = _arrange(columns, links)

    boxes, spans, x = [], [], 2
    for items in columns:
        names = [item for item in items if isinstance(item, str)]
        labels = [label_of[name] for name in names]
        letters = (sum(1 + (east_asian_width(c) in "WF") for c in label) for label in labels)
        width = _LETTER * max(letters, default=0) + 24
        for name, label in zip(names, labels, strict=True):
            boxes.append(Box(name, label, x, middle[name] - BOX_HEIGHT // 2, width))
        spans.append((x, x + width))
        x += width + _GAP
    edges = []
    for route in routes:
        path = f"M{spans[column[route[0]]][1]} {middle[route[0]]}"
        for a, b in pairwise(route):
            left, right = spans[column[b]]
            bend = left - _GAP // 2
            path += f"C{bend} {middle[a]} {bend} {middle[b]} {left} {middle[b]}"
            path += "" if isinstance(b, str) else f"H{right}"
        edges.append(path)
    return Drawing(x - _GAP + 2, height, boxes, edges)


def _top(problem: Problem) -> dict[str, None]:
    """The targets and what they consist of, level by level, while whole levels fit."""
    drawn = dict.fromkeys(problem.targets)
    while len(drawn) < _TOP:
        wider = drawn | dict.fromkeys(p for name in drawn for p in problem.nodes[name].parents)
        if len(wider) == len(drawn) or (len(wider) > _TOP and len(drawn) > len(problem.targets)):
            break
        drawn = wider
    return dict.fromkeys(list(drawn)[:_TOP])


def _labels(names: list[str]) -> dict[str, str]:
    """A long name loses its middle, unless another would then look the same."""
    half = _LONGEST // 2
    short = {n: n if len(n) <= _LONGEST else f"{n[:half]}…{n[1 - half :]}" for n in names}
    uses = Counter(short.values())
    return {name: label if uses[label] == 1 else name for name, label in short.items()}


def _arrange(columns: list[list[Any]], links: dict[Any, set[Any]]) -> tuple[int, dict[Any, int]]:
    """The drawing's height, and each item's. Moving towards its neighbours untangles the edges."""
    room = {item: _ROW if isinstance(item, str) else _LANE for item in links}
    height = max(sum(room[item] for item in items) for items in columns)
    middle: dict[Any, int] = {}

    def spread(items: list[Any]) -> None:
        stretch, top = height / sum(room[item] for item in items), 0.0
        for item in items:
            middle[item] = round(stretch * (top + room[item] / 2))
            top += room[item]

    for items in columns:
        spread(items)
    for items in (*columns, *reversed(columns)) * 12:
        items.sort(key=lambda item: fmean([middle[other] for other in links[item]] or [height]))
        spread(items)
    return height, middle
