"""Nodes that pass or fail by a law of the problem file, and so need no table however wide."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from jvcs_dist.problem.importers.network import Node
from jvcs_dist.problem.schema import TWO_STATES


def complement(chance: float) -> float:
    """1 - chance as a person would write it: 0.3 for 0.7, and not 0.30000000000000004."""
    return float(1 - Decimal(repr(chance)))


def gate(parents: Sequence[str], **law: Any) -> Node:
    return Node([*TWO_STATES], [*parents], law=law)


def series(effects: Mapping[str, float], p_fault: float = 0.0) -> Node:
    """It fails by a fault of its own, or through each failed parent with that parent's effect."""
    if not effects:
        return gate([], p_pass=complement(p_fault))
    return gate([*effects], noisy_or={"leak": p_fault, "weights": dict(effects)})


def redundant(parents: Sequence[str], needs: int, p_fault: float = 0.0) -> Node:
    """It fails by a fault of its own, or when fewer than `needs` of its parents pass."""
    if needs == len(parents):
        return series(dict.fromkeys(parents, 1.0), p_fault)
    return gate(parents, at_least={"count": needs, "leak": p_fault})
