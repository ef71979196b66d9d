"""The account of a search: its counts, its history and what went wrong."""

from collections import Counter
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from jvcs_dist.runs.cluster.worker import RoundNews
from jvcs_dist.solvers.search.generator import Milestone
from jvcs_dist.storage.totals import Totals
from jvcs_dist.support.arrow import column, list_column, text_column

HISTORY_FORMAT = 1
HISTORY = pa.schema(
    [
        ("trees", pa.int64()),
        ("seconds", pa.float64()),
        ("value", pa.float64()),
        ("priors_fitted", pa.int64()),
        ("root_actions", pa.list_(pa.string())),
        ("root_trees", pa.list_(pa.int64())),
        ("root_ucb", pa.list_(pa.float64())),
    ],
    {"format": str(HISTORY_FORMAT)},
)
_DENSE_ROWS = 1000  # after these, rows are thinned to one for each 0.2% more trees


class Ledger:
    """It alone writes the totals, the history and the list of incidents."""

    def __init__(
        self, first_actions: dict[int, str], value: float, totals: Totals, history: pa.Table | None
    ) -> None:
        """`first_actions` names the legal actions at the root."""
        self.totals, self.value = totals, value
        self._names = list(first_actions.values())
        self._columns = 1 + np.array(list(first_actions), np.int64)
        self._root_trees = np.array([totals.root_trees.get(name, 0) for name in self._names])
        self._root_bounds = np.full(len(self._names), np.nan)
        self._rows: list[dict[str, Any]] = history.to_pylist() if history else []
        self.record(force=not self._rows)

    def enter(self, rounds: list[tuple[RoundNews, float, str]]) -> None:
        """Count finished rounds, each with the time at which it was ordered and its node."""
        totals = self.totals
        milestones: list[tuple[int, Milestone, float]] = []
        by_node = Counter(totals.trees_by_node)
        for report, ordered, node in rounds:
            milestones += [
                (position, milestone, ordered)
                for position, milestone in enumerate(report.milestones)
            ]
            by_node[node] += sum(milestone.trees for milestone in report.milestones)
            totals.rounds += 1
            totals.nodes += report.nodes
            totals.search_seconds += report.search_seconds
            totals.exchange_seconds += report.exchange_seconds
            totals.exchanged_bytes += report.exchanged_bytes
            totals.exchanged_rows += report.exchanged_rows
            self.note_root_values(report.root_values[self._columns])
        for _, milestone, ordered in sorted(milestones, key=lambda entry: entry[0]):
            totals.trees += milestone.trees
            self._root_trees += milestone.root_trees[self._columns]
            self._root_bounds = milestone.root_bounds[self._columns]
            self.improve(milestone.value)
            self.record(seconds=min(ordered + milestone.seconds, totals.seconds))
        totals.trees_by_node = dict(by_node)
        totals.root_trees = dict(zip(self._names, self._root_trees.tolist(), strict=True))

    def note_root_values(self, values: np.ndarray) -> None:
        found = self.totals.root_values
        for name, value in zip(self._names, values.tolist(), strict=True):
            if value > found.get(name, -np.inf):
                found[name] = value

    def improve(self, value: float) -> None:
        if value > self.value + 1e-12 * abs(self.value):
            self.totals.improved_at = self.totals.trees
        self.value = max(self.value, value)

    def count_time(self, seconds: float, generators: int) -> None:
        """The run's clock has come to `seconds`, with so many generators at work meanwhile."""
        self.totals.generator_seconds += (seconds - self.totals.seconds) * generators
        self.totals.seconds = seconds

    def count_generator(self) -> int:
        """Returns the number of a generator that is being started."""
        self.totals.generators_started += 1
        return self.totals.generators_started

    def count_forest(self) -> None:
        self.totals.priors_fitted += 1

    def count_eviction(self) -> None:
        self.totals.evictions += 1

    def note_optimum(self, first_values: np.ndarray) -> None:
        self.totals.optimal = True
        self.note_root_values(first_values)

    def incident(self, what: str, detail: str, lost_trees: int = 0) -> None:
        """`lost_trees` were ordered, and never reported."""
        when = {"seconds": round(self.totals.seconds, 3), "trees": self.totals.trees}
        self.totals.faults.append(
            {"what": what, "detail": detail, **when, "lost_trees": lost_trees}
        )

    def record(self, seconds: float | None = None, force: bool = False) -> None:
        last = self._rows[-1] if self._rows else {"trees": 0, "seconds": 0.0}
        gap = last["trees"] // 500 if len(self._rows) > _DENSE_ROWS else 0
        if force or self.totals.trees > last["trees"] + gap:
            self._rows.append(
                {
                    "trees": self.totals.trees,
                    "seconds": max(
                        last["seconds"], self.totals.seconds if seconds is None else seconds
                    ),
                    "value": self.value,
                    "priors_fitted": self.totals.priors_fitted,
                    "root_actions": self._names,
                    "root_trees": self._root_trees.copy(),
                    "root_ucb": self._root_bounds,
                }
            )

    def close(self, value: float) -> None:
        """End the history on the exact value of the strategy that is handed over.

        An earlier figure can be higher only by rounding, or if an incident lost its strategy.
        """
        if self._rows[-1]["trees"] == self.totals.trees:
            self._rows.pop()
        self.value = value
        self.record(force=True)
        for row in self._rows:
            row["value"] = min(row["value"], value)
        found = self.totals.root_values
        found.update({name: min(found[name], value) for name in found})

    def history(self) -> pa.Table:
        def cells(name: str) -> list[Any]:
            return [row[name] for row in self._rows]

        columns = [column(np.array(cells(name))) for name in HISTORY.names[:4]]
        lengths = list(map(len, cells("root_actions")))
        items = [text_column(list(chain(*cells("root_actions"))))]
        items += [column(np.concatenate(cells(name))) for name in ("root_trees", "root_ucb")]
        columns += [list_column(lengths, own) for own in items]
        return pa.Table.from_arrays(columns, schema=HISTORY)
