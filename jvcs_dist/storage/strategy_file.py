"""The file format of a strategy."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jvcs_dist.plans.strategy.graph import CORRECT, DEPLOY, KINDS, NOWHERE, VERIFY, Strategy
from jvcs_dist.storage.folder import settle
from jvcs_dist.storage.formats import RESULT, STRATEGY, read_json
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import write_text

MAX_BYTES = 1024 * 2**20
_LINKS = {VERIFY: ("pass", "fail"), CORRECT: ("next",)}


def save_strategy(strategy: Strategy, path: str | Path) -> None:
    """Write a strategy as JSON, one node on each line."""
    names = [json.dumps(name, ensure_ascii=False) for name in strategy.names]
    lines = []
    columns = (strategy.kind, strategy.activity, strategy.first, strategy.second)
    for kind, activity, *links in zip(*(column.tolist() for column in columns), strict=True):
        line = f'{{"do": "{KINDS[kind]}"'
        if kind < DEPLOY:
            line += f', "activity": {names[activity]}'
            for key, node in zip(_LINKS[kind], links, strict=False):
                line += f', "{key}": {"null" if node == NOWHERE else node}'
        lines.append(line + "}")
    margin = f'"margin": {strategy.margin}, ' if strategy.margin else ""
    head = f'{{"format": {STRATEGY.version}, {margin}"root": {strategy.root}, "nodes": [\n'
    write_text(Path(path), head + ",\n".join(lines) + "\n]}\n")


def load_strategy(path: str | Path) -> Strategy:
    """Read a strategy file, or the one in a run folder."""
    if (path := Path(path)).is_dir():
        settle(path)
        path /= "strategy.json"
    content = read_json(path, STRATEGY, MAX_BYTES)
    try:
        strategy = _parse(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "margin" not in content and path.name == "strategy.json":
        # Older run folders have the margin only in the result that describes this strategy.
        with suppress(InputError):
            result = read_json(path.with_name("result.json"), RESULT)
            if result.get("strategy_nodes") == len(strategy):
                path, content = path.with_name("result.json"), result
    margin = content.get("margin", 0.0)
    if type(margin) not in (int, float) or not 0 <= margin < 1:
        raise InputError(f"{path}: margin: expected a number that is at least 0 and below 1")
    return replace(strategy, margin=float(margin))


def _parse(content: dict[str, Any]) -> Strategy:
    nodes = content.get("nodes")
    if not isinstance(nodes, list) or not nodes:
        raise InputError("nodes: expected a list of at least one node; is this a strategy file?")

    def link(holder: dict[str, Any], key: str, place: str) -> int:
        target = holder.get(key, "nothing")
        if target is None and key in _LINKS[VERIFY]:
            return NOWHERE
        if type(target) is not int or not 0 <= target < len(nodes):
            raise InputError(f"{place}{key}: expected 0 to {len(nodes) - 1}, found {target}")
        return target

    names: dict[str, int] = {}
    rows = []
    for number, node in enumerate(nodes):
        if not isinstance(node, dict) or node.get("do") not in KINDS:
            raise InputError(f"nodes[{number}].do: expected one of {', '.join(KINDS)}")
        row = [KINDS.index(node["do"])]
        if row[0] < DEPLOY:
            if not isinstance(node.get("activity"), str):
                raise InputError(f"nodes[{number}].activity: expected a name in quotes")
            row.append(names.setdefault(node["activity"], len(names)))
            row += [link(node, key, f"nodes[{number}].") for key in _LINKS[row[0]]]
        rows.append(row + [NOWHERE] * (4 - len(row)))
    kind, activity, first, second = np.array(rows, np.int32).T.copy()
    _refuse_cycles(first, second)
    root = link(content, "root", "")
    return Strategy(tuple(names), kind.astype(np.int8), activity, first, second, root)


def _refuse_cycles(first: np.ndarray, second: np.ndarray) -> None:
    """Take away the nodes that nothing leads to, until none is left or a cycle is."""
    links = np.column_stack([first, second])
    sources = np.bincount(links[links != NOWHERE], minlength=len(links)).tolist()
    following, free = links.tolist(), [node for node, count in enumerate(sources) if not count]
    for node in free:
        for link in following[node]:
            if link != NOWHERE:
                sources[link] -= 1
                if not sources[link]:
                    free.append(link)
    if len(free) < len(links):
        earlier = {
            link: node for node, own in enumerate(following) if sources[node] for link in own
        }
        node, seen = sources.index(max(sources)), set()
        while node not in seen:
            seen.add(node)
            node = earlier[node]
        raise InputError(f"nodes[{node}]: it leads back to itself, and a strategy has no cycle")
