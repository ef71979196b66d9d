"""The file format of a policy. It holds numbers and names, and never code."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from jvcs_dist.plans.policy.policy import SHARED, Kind, Policy
from jvcs_dist.plans.policy.tables import LOST, NODE, TOO_MUCH, Stage, Tables
from jvcs_dist.plans.procedure import Line, Procedure, When, check_procedure
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import Frozen, suggest
from jvcs_dist.problem.validation import validate
from jvcs_dist.storage.formats import POLICY, read_json
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import write_text

_Logarithm = Annotated[float, Field(ge=-100, le=100, allow_inf_nan=False)]
_Column = Annotated[list[_Logarithm], Field(min_length=1, max_length=2)]
_Link = Annotated[int, Field(ge=-1 - LOST)]
_Lead = Annotated[float, Field(ge=-1e24, le=1e24, allow_inf_nan=False)]


class _Line(Frozen):
    test: str
    on_fail: tuple[str, ...] = ()
    when: When = "always"


class _Stage(Frozen):
    activities: list[str]
    starts: list[tuple[Annotated[int, Field(ge=0)], _Link]]
    nodes: list[tuple[Annotated[int, Field(ge=0)], _Link, _Link, _Lead]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for number, (activity, first, second, _) in enumerate(self.nodes):
            if activity >= len(self.activities) or max(first, second) >= number:
                raise ValueError(
                    f"node {number} must name one of the activities, and lead to earlier nodes"
                )
        bounds = [bound for bound, _ in self.starts]
        if bounds[-1:] != [TOO_MUCH] or bounds != sorted(bounds):
            raise ValueError(f"the doubts of the starts must rise, and end at {TOO_MUCH}")
        if any(link >= len(self.nodes) for _, link in self.starts):
            raise ValueError("each start must lead to one of the nodes, or to an end")
        return self


class _Tables(Frozen):
    stops: bool
    series: list[list[_Stage]]
    begun: Annotated[int, Field(ge=0, lt=2**31)] = 0


class _Content(Frozen):
    format: int
    kind: Kind = "progress"
    hand_over: Annotated[float, Field(ge=0, le=1)]
    weights: dict[str, _Column] = {}
    activities: dict[str, _Column] = {}
    procedure: list[_Line] = []
    tables: _Tables | None = None


def save_policy(policy: Policy, problem: Problem, path: Path) -> None:
    """The first kind is not named, so that the release which knew no other can read it."""
    content: dict[str, Any] = {"format": POLICY.version, "hand_over": policy.hand_over}
    if policy.kind != "progress":
        content["kind"] = policy.kind
    if policy.procedure:
        content["procedure"] = [line._asdict() for line in policy.procedure.lines]
    else:
        shared, columns = SHARED[policy.kind], policy.weights.T.tolist()
        content["weights"] = dict(zip(shared, columns, strict=False))
        content["activities"] = dict(zip(problem.activities, columns[len(shared) :], strict=True))
    text = json.dumps(content, ensure_ascii=False, indent=1)
    if tables := policy.tables:  # on one line, since they can have many thousands of nodes
        series = [
            [stage._asdict() | {"nodes": stage.nodes.tolist()} for stage in own]
            for own in tables.series
        ]
        line = json.dumps(
            tables._asdict() | {"series": series}, ensure_ascii=False, separators=(",", ":")
        )
        text = f'{text[:-2]},\n "tables": {line}\n}}'
    write_text(path, text + "\n")


def load_policy(path: Path, problem: Problem) -> Policy:
    content = validate(_Content, read_json(path, POLICY), str(path))
    if content.kind == "procedure":
        if content.tables:
            raise InputError(f"{path}: tables: a procedure has none; leave the key out")
        lines = tuple(Line(**vars(line)) for line in content.procedure)
        places = tuple(f"{path}: procedure.{number}" for number in range(len(lines)))
        check_procedure(procedure := Procedure(lines, str(path), places), problem)
        return Policy(
            np.zeros((0, len(problem.activities))), content.hand_over, "procedure", procedure
        )
    columns, rows = [], 2 if content.kind == "progress" else 1
    for title, names in (("weights", SHARED[content.kind]), ("activities", problem.activities)):
        given = getattr(content, title)
        for name in given.keys() - set(names):
            raise InputError(f"{path}: {title}: {name!r} is not known here; {suggest(name, names)}")
        for name in names:
            if name not in given:
                raise InputError(
                    f"{path}: {title}: {name!r} is missing; is it this problem's policy?"
                )
            if len(given[name]) != rows:
                raise InputError(f"{path}: {title}.{name}: give a list of length {rows}")
        columns += [given[name] for name in names]
    tables = _tables(content.tables, problem, path) if content.tables else None
    return Policy(np.array(columns).T.copy(), content.hand_over, content.kind, tables=tables)


def _tables(content: _Tables, problem: Problem, path: Path) -> Tables:
    names = [name for own in content.series for stage in own for name in stage.activities]
    known = problem.activities
    for name, count in Counter(names).items():
        if name not in known:
            raise InputError(f"{path}: tables: {name!r} is not known here; {suggest(name, known)}")
        if count > 1:
            raise InputError(f"{path}: tables: {name!r} is repeated; list it in one group only")
    series = [
        [Stage(stage.activities, stage.starts, np.array(stage.nodes, NODE)) for stage in own]
        for own in content.series
    ]
    return Tables(content.stops, series, content.begun)
