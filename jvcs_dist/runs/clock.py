"""A run's time, and what is left of its budget."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import numpy as np

from jvcs_dist.runs.outcome import Ending
from jvcs_dist.settings import Settings
from jvcs_dist.storage.totals import Totals


class Clock:
    """It stands still until it is started. A resumed run goes on from the time that it had."""

    def __init__(self, settings: Settings, totals: Totals) -> None:
        self._settings, self._totals = settings, totals
        self._before = totals.seconds
        self._running_since: float | None = None

    def start(self) -> None:
        self._running_since = monotonic()

    def now(self) -> float:
        since = self._running_since
        return self._before + (0.0 if since is None else monotonic() - since)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """For what a budget does not count, such as compiling."""
        self._before, self._running_since = self.now(), None
        try:
            yield
        finally:
            self.start()

    def trees_left(self) -> float:
        totals, patience = self._totals, self._settings.budget.patience
        last = min(self._settings.tree_budget or np.inf, totals.improved_at + (patience or np.inf))
        return last - totals.trees

    def seconds_left(self) -> float | None:
        seconds = self._settings.budget.seconds
        return None if seconds is None else seconds - self.now()

    def is_over_by(self, seconds: float) -> bool:
        left = self.seconds_left()
        return left is not None and left <= -seconds

    def ending(self) -> Ending | None:
        """The part of the budget that is spent, if any."""
        if self._totals.trees >= (self._settings.tree_budget or np.inf):
            return "trees"
        if self.is_over_by(0):
            return "seconds"
        return "patience" if self.trees_left() <= 0 else None
