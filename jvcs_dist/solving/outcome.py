"""What a run is given beside its problem and settings, and what it gives back."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.policy.policy import Policy
from jvcs_dist.process.process import Process
from jvcs_dist.storage.checkpoint import Checkpoint, Lessons
from jvcs_dist.storage.totals import Totals
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.unfold import Unfolding

Ending = Literal[
    "trees", "seconds", "patience", "solved", "interrupted", "memory", "faults", "work"
]


@dataclass
class Controls:
    stop: threading.Event = field(default_factory=threading.Event)  # set it to end early
    progress: Callable[[Totals, float, Lessons], None] = lambda totals, value, lessons: None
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
    lessons: Lessons = field(default_factory=Lessons)

    def under_own_rules(self, process: Process, margin: float) -> "Outcome":
        """The outcome of a search with a margin, valued at the problem's own thresholds."""
        if not margin:
            return self
        best = follow(process, replace(self.best.strategy, margin=margin))
        return replace(self, best=best, totals=replace(self.totals, optimal=False, root_values={}))
