"""A problem's figures, each with a setting below its own and one above."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.importers.cells import Row, read_cells
from jvcs_dist.problem.importers.headings import Layout
from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.problem.importers.number_formats import CellNumber
from jvcs_dist.problem.numbers import read_number
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import Frozen, suggest
from jvcs_dist.settings import Amount, Count, Positive, Share, Whole
from jvcs_dist.support.errors import InputError

MOST_INPUTS = 5_000
AMOUNT, CHANCE, ROW, RATIO, THRESHOLD = range(5)
_AMOUNTS = "cost", "failure_cost", "waiver_cost", "revenue", "loss", "spending", "duration"
_KINDS = dict.fromkeys(_AMOUNTS, AMOUNT) | {
    "likelihood_ratio": RATIO,
    "threshold": THRESHOLD,
    **dict.fromkeys(("p_pass", "noisy_or", "noisy_and", "success"), CHANCE),
}


class Options(Frozen):
    """docs/sensitivity.md says what each means."""

    ranges: dict[str, tuple[float, float]] = {}
    only: list[str] = []
    money: Share = 0.2
    odds: Annotated[Amount, Field(ge=1, le=1e6)] = 1.5
    threshold: Share = 0.02
    error: Annotated[Amount, Field(le=10)] = 0.1
    draws: Annotated[Count, Field(ge=2, le=100_000)] = 200
    replan: Whole = 8
    seconds: Positive = 100.0
    workers: Whole | None = 0
    seed: Whole = 0
    margin: Share = 0.0  # that the plan was made with


class InputPlace(NamedTuple):
    path: str  # as after `edit.`
    kind: int
    holder: Any  # within the problem's content
    key: str | int
    moved: list[bool]  # of a row: the states whose share moves


class Input(NamedTuple):
    path: str
    given: Any
    low: Any
    high: Any


def figures(problem: Problem, content: dict[str, Any]) -> Iterator[InputPlace]:
    def leaves(path: str, kind: int, holder: dict[str, Any], key: str) -> Iterator[InputPlace]:
        if isinstance(holder[key], dict):
            for inner in holder[key]:
                yield from leaves(f"{path}.{inner}", kind, holder[key], inner)
        elif holder[key] is not None:
            yield InputPlace(path, kind, holder, key, [])

    nodes = problem.nodes
    for section in ("parameters", "setups", "verifications", "corrections", "targets"):
        for name, entry in content[section].items():
            for key in filter(_KINDS.__contains__, entry):
                yield from leaves(f"{section}.{name}.{key}", _KINDS[key], entry, key)
            if entry.get("at_least"):
                yield from leaves(
                    f"{section}.{name}.at_least.leak", CHANCE, entry["at_least"], "leak"
                )
            if not entry.get("table"):
                continue
            node = nodes[problem.corrections[name].parameters[0] if "parameter" in entry else name]
            moved = [state in (node.passing or node.state_names[:1]) for state in node.state_names]
            for row in range(len(entry["table"])):
                yield InputPlace(f"{section}.{name}.table.{row}", ROW, entry["table"], row, moved)
    for key in content["limits"]:
        yield from leaves(f"limits.{key}", AMOUNT, content["limits"], key)


def has_threshold(problem: Problem) -> bool:
    return any(target.threshold is not None for target in problem.targets.values())


def limit_on(problem: Problem, path: str) -> str | None:
    """The limit of the problem that an activity's or a set-up's amount counts against."""
    counted = {"cost": "spending", "failure_cost": "spending", "duration": "duration"}
    kind = counted.get(path.rpartition(".")[2])
    return kind if kind in problem.limits.given else None


def _times_odds(chance: float, factor: float) -> float:
    return chance * factor / (chance * factor + (1 - chance))  # never above 1


def _row_times_odds(row: list[float], factors: Any) -> list[float]:
    weighted = np.multiply(row, factors)
    return (weighted / weighted.sum()).round(9).tolist()


def _moved(figure: InputPlace, options: Options, sign: int, problem: Problem) -> Any:
    given, factor = figure.holder[figure.key], options.odds**sign
    if figure.kind == ROW:
        return _row_times_odds(given, np.where(figure.moved, factor, 1))
    least_ratio = 1.0 if problem.rules.faults == "lasting" and given >= 1 else 1e-12
    moved = {
        AMOUNT: given * (1 + sign * options.money),
        CHANCE: _times_odds(min(given, 1), factor),
        RATIO: min(max(given * factor, least_ratio), 1e12),
        THRESHOLD: min(max(given + sign * options.threshold, 0.0), (1 + given) / 2),
    }[figure.kind]
    if moved != given and 0.9999 < moved < 1:  # six digits would round its doubt away
        return round(1 - float(f"{1 - moved:.3g}"), 15)
    return given if moved == given else float(f"{moved:.6g}")


def read_ranges(path: Path, problem: Problem, warn: Warn) -> dict[str, tuple[float, float]]:
    """A table with the columns input, low and high."""
    every = {figure.path: figure for figure in figures(problem, problem.model_dump())}
    ranges = {}
    table = read_cells(path, Layout(("input", "low", "high"), ()), None, warn)
    for row in table.rows:
        name = str(row.cells.get("input", "")).removeprefix("edit.")
        if name in ranges:
            raise row.error("input", f"{name} has a range already; keep one")
        ranges[name] = _end(row, "low", table.decimal), _end(row, "high", table.decimal)
        try:
            _check_range(problem, every, name, ranges[name])
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
    return ranges


def _end(row: Row, column: str, mark: str | None) -> float:
    cell = row.cells.get(column, "")
    if isinstance(cell, CellNumber):  # a workbook's number
        cell, mark = cell.exact, "."
    values = read_number(str(cell)).values
    if len(found := {values[mark]} if mark in values else set(values.values())) != 1:
        raise row.error(column, f"expected a number such as 1500 or 0.95, found {str(cell)!r}")
    return found.pop()


def _check_range(
    problem: Problem, every: dict[str, InputPlace], path: str, ends: tuple[float, float]
) -> None:
    if path not in every or every[path].kind == ROW:
        raise InputError(f"range: {path!r} is not a number of this problem; {suggest(path, every)}")
    if not ends[0] <= ends[1]:
        raise InputError(f"range: {path}: give the lower end first")
    for end in ends:
        apply_edits(problem, {f"edit.{path}": end})


def list_inputs(problem: Problem, options: Options) -> list[Input]:
    """A cost of 0 or a certainty moves only if it is given a range."""
    every = {figure.path: figure for figure in figures(problem, problem.model_dump())}
    ranges = {path.removeprefix("edit."): ends for path, ends in options.ranges.items()}
    for path, ends in ranges.items():
        _check_range(problem, every, path, ends)
    for pattern in options.only:
        if not any(fnmatchcase(path, pattern) for path in every):
            raise InputError(f"only: no input matches {pattern!r}; {suggest(pattern, every)}")
    inputs = []
    for path, figure in every.items():
        ends = ranges.get(path) or (
            _moved(figure, options, -1, problem),
            _moved(figure, options, 1, problem),
        )
        is_wanted = any(fnmatchcase(path, pattern) for pattern in options.only or ["*"])
        if figure.kind == AMOUNT and figure.key == "duration" and not limit_on(problem, path):
            is_wanted = False  # without a deadline, time changes no value
        if path in ranges or (is_wanted and ends[0] != ends[1]):
            inputs.append(Input(path, figure.holder[figure.key], *ends))
    if len(inputs) > MOST_INPUTS:
        raise InputError(
            f"the problem has {len(inputs):,} inputs, past the limit of {MOST_INPUTS:,}; pick some "
            "with --only, as in --only '*.cost'"
        )
    return inputs


def drawn(problem: Problem, error: float, seed: list[int]) -> Problem:
    """With a normal error in the log-odds of every probability. Certainties stay."""
    content, random = problem.model_dump(), np.random.default_rng(seed)
    for _, kind, holder, key, moved in figures(problem, content):
        if kind == CHANCE:
            holder[key] = _times_odds(holder[key], float(np.exp(random.normal(0, error))))
        elif kind == ROW:  # so that the odds between any two states have that error
            holder[key] = _row_times_odds(
                holder[key], np.exp(random.normal(0, error / 2**0.5, len(moved)))
            )
    return Problem.model_validate(content)
