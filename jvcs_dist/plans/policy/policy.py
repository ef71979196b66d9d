"""A policy: a rule that chooses an action in any state, and what is followed before it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jvcs_dist.plans.policy import judge, weights
from jvcs_dist.plans.policy.tables import Tables
from jvcs_dist.plans.procedure import Procedure
from jvcs_dist.process.encoding import Model

Kind = Literal["progress", "suspicion", "procedure"]
# The weights that all activities share, in the columns before the activities' own.
SHARED: dict[Kind, tuple[str, ...]] = {
    "progress": weights.NAMES,
    "suspicion": judge.NAMES,
    "procedure": (),
}


@dataclass(frozen=True, eq=False)
class Policy:
    weights: np.ndarray  # (rows, shared weights + activities) float64; a procedure has no rows
    # The strategy is followed until its chance of giving up is at least this. At 0 it never is.
    hand_over: float = 0.0
    kind: Kind = "progress"
    procedure: Procedure | None = None
    tables: Tables | None = None  # which are followed before the rule

    @property
    def can_learn(self) -> bool:
        """Whether it has weights that its campaigns depend on."""
        return len(self.weights) > 0 and not (self.tables and self.tables.stops)

    def renamed(self, old: list[str], new: list[str]) -> "Policy":
        """For a problem with other activities. A new one is neither favoured nor shunned."""
        shared = len(SHARED[self.kind])
        column = {name: shared + position for position, name in enumerate(old)}
        columns = [*range(shared), *(column.get(name, -1) for name in new)]
        return replace(self, weights=np.pad(self.weights, [(0, 0), (0, 1)])[:, columns].copy())


def untrained(model: Model, kind: Kind | None = None) -> Policy:
    """By default of the kind that suits the problem without any training."""
    is_lasting = len(model.history) > 0
    is_sheet = is_lasting and (len(model.required) > 0 or len(model.targets) > 1)
    if kind == "suspicion" or (kind is None and is_sheet):
        return Policy(judge.first_weights(model), kind="suspicion")
    return Policy(weights.first_weights(model, is_lasting))


def following(model: Model, procedure: Procedure) -> Policy:
    return Policy(np.zeros((0, len(model.cost))), kind="procedure", procedure=procedure)
