"""What a run is given beside its problem and settings, and what it gives back."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.simulation.campaigns import Campaigns
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.process import Process
from jvcs_dist.storage.checkpoint import Checkpoint, TrainingState
from jvcs_dist.storage.totals import Totals

CUT_SHORT = ("interrupted", "faults", "memory")  # the endings from which a run may be resumed

Ending = Literal[
    "trees", "seconds", "patience", "solved", "interrupted", "memory", "faults", "work"
]


def grew_no_tree(details: Mapping[str, Any]) -> bool:
    """A short run may spend all its time on a policy, which is no failure."""
    has_worked = details["trees"] or details.get("policy")
    return not has_worked and details["ended_by"] not in ("solved", "interrupted")


def failure(details: Mapping[str, Any]) -> str | None:
    """Why a result.json is that of a failed job, whichever release wrote it."""
    if grew_no_tree(details):
        return "it grew no tree"
    return "its actors kept being lost" if details["ended_by"] == "faults" else None


def incident_kinds(incidents: Sequence[Mapping[str, Any]]) -> str:
    counts = Counter(incident["what"] for incident in incidents)
    return ", ".join(f"{what} ({n} times)" if n > 1 else what for what, n in counts.items())


@dataclass
class Controls:
    stop: threading.Event = field(default_factory=threading.Event)  # set it to end early
    progress: Callable[[Totals, float, TrainingState], None] = lambda totals, value, learning: None
    warn: Callable[[str], None] = lambda message: None
    checkpoint_folder: Path | None = None
    resume: Checkpoint | None = None
    strategy: Unfolding | None = None  # on this problem, for the search to start from
    policy: Policy | None = None  # to train further, as from `Plan.on(process).policy`
    while_starting: Iterable[object] = ()  # steps of work to take while the actors start


@dataclass(frozen=True)
class FoundPolicy:
    policy: Policy
    valued: Campaigns  # fresh ones, on which no choice was made
    replayed: Campaigns | None  # on simulated systems
    checklist: np.ndarray | None = None  # CAMPAIGN: its rows on the first of the same systems


@dataclass(frozen=True)
class Outcome:
    best: Unfolding
    ended_by: Ending
    totals: Totals
    history: pa.Table
    workers: int
    shards: int
    states: int
    much_visited: np.ndarray  # (n, words) int64: states from which smaller strategies are built
    policy: FoundPolicy | None = None
    learning: TrainingState = field(default_factory=TrainingState)

    def under_own_rules(self, process: Process, margin: float) -> "Outcome":
        """The outcome of a search with a margin, valued at the problem's own thresholds."""
        if not margin:
            return self
        best = follow(process, replace(self.best.strategy, margin=margin))
        return replace(self, best=best, totals=replace(self.totals, optimal=False, root_values={}))
