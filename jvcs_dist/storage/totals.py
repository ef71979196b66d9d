"""The counts of a search, as a checkpoint stores them."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass
class Totals:
    """What a checkpoint carries over, beside the history."""

    trees: int = 0
    nodes: int = 0
    seconds: float = 0.0
    priors_fitted: int = 0
    generators_started: int = 0
    improved_at: int = 0  # trees
    evictions: int = 0
    rounds: int = 0
    search_seconds: float = 0.0  # this and the next two are summed over generators
    exchange_seconds: float = 0.0
    generator_seconds: float = 0.0
    exchanged_bytes: int = 0
    exchanged_rows: int = 0
    optimal: bool = False
    trees_by_node: dict[str, int] = field(default_factory=dict)
    root_trees: dict[str, int] = field(default_factory=dict)
    root_values: dict[str, float] = field(default_factory=dict)
    # The incidents, such as lost actors. Checkpoints store them under this name.
    faults: list[dict[str, Any]] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)
