"""The file format of a policy. It holds numbers and names, and never code."""

import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from jvcs_dist.policy.policy import SHARED, Kind, Policy
from jvcs_dist.policy.procedure import Line, Procedure, When, check_procedure
from jvcs_dist.problem.records import Record, suggest
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.storage.formats import POLICY, read_json
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import write_text

_Logarithm = Annotated[float, Field(ge=-100, le=100, allow_inf_nan=False)]
_Column = Annotated[list[_Logarithm], Field(min_length=1, max_length=2)]


class _Line(Record):
    test: str
    on_fail: tuple[str, ...] = ()
    when: When = "always"


class _Content(Record):
    format: int
    kind: Kind = "progress"
    hand_over: Annotated[float, Field(ge=0, le=1)]
    weights: dict[str, _Column] = {}
    activities: dict[str, _Column] = {}
    procedure: list[_Line] = []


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
    write_text(path, json.dumps(content, ensure_ascii=False, indent=1) + "\n")


def load_policy(path: Path, problem: Problem) -> Policy:
    content = validate(_Content, read_json(path, POLICY), str(path))
    if content.kind == "procedure":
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
    return Policy(np.array(columns).T.copy(), content.hand_over, content.kind)
