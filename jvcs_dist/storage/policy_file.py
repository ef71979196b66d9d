"""The file format of a policy. It holds numbers and names, and never code."""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from jvcs_dist.policy.policy import Policy
from jvcs_dist.policy.weights import NAMES
from jvcs_dist.problem.records import Record, suggest
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.storage.formats import POLICY, read_json
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import write_text

_Logarithm = Annotated[float, Field(ge=-100, le=100, allow_inf_nan=False)]
_Pair = tuple[_Logarithm, _Logarithm]


class _Content(Record):
    format: int
    hand_over: Annotated[float, Field(ge=0, le=1)]
    weights: dict[str, _Pair]
    activities: dict[str, _Pair]


def save_policy(policy: Policy, problem: Problem, path: Path) -> None:
    pairs = policy.weights.T.tolist()
    sections = {
        "weights": zip(NAMES, pairs, strict=False),
        "activities": zip(problem.activities, pairs[len(NAMES) :], strict=True),
    }
    text = f'{{"format": {POLICY.version}, "hand_over": {policy.hand_over}'
    for title, entries in sections.items():
        lines = [f"\n{json.dumps(name, ensure_ascii=False)}: {pair}" for name, pair in entries]
        text += f',\n"{title}": {{{",".join(lines)}\n}}'
    write_text(path, text + "}\n")


def load_policy(path: Path, problem: Problem) -> Policy:
    content = validate(_Content, read_json(path, POLICY), str(path))
    pairs = []
    for title, names in (("weights", NAMES), ("activities", problem.activities)):
        given = getattr(content, title)
        for name in given.keys() - set(names):
            raise InputError(f"{path}: {title}: {name!r} is not known here; {suggest(name, names)}")
        for name in set(names) - given.keys():
            raise InputError(f"{path}: {title}: {name!r} is missing; is it this problem's policy?")
        pairs += [given[name] for name in names]
    return Policy(np.array(pairs).T.copy(), content.hand_over)
