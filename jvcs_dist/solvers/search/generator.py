"""Grows sample trees on a table of its own."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Faults, new_outlook
from jvcs_dist.process.encoding import Model, event_count
from jvcs_dist.process.index import ABSENT, rows_of
from jvcs_dist.process.successors import new_successors
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.prior.forest import NO_FOREST
from jvcs_dist.solvers.prior.guide import Guide, new_guide, steady_copy
from jvcs_dist.solvers.search.bounds import compile_rule
from jvcs_dist.solvers.search.inference_cache import InferenceCache, new_inference_cache
from jvcs_dist.solvers.search.loop import search
from jvcs_dist.solvers.search.pacing import paced
from jvcs_dist.solvers.search.recipe import ADAPTIVE, MAX_TREE_NODES, Recipe
from jvcs_dist.solvers.search.revalue import revalue
from jvcs_dist.solvers.search.workspace import KNOWN, STEERING, Workspace, new_log, new_tree
from jvcs_dist.solvers.table.shard import TableQueries
from jvcs_dist.solvers.table.table import (
    Rows,
    Shape,
    merge,
    most_visited,
    new_rows,
    new_table,
    read,
    reserve,
    take_changes,
)
from jvcs_dist.support.compiled.chance import new_stream

CACHE_BYTES_PER_STATE = 32
_LEAST_CACHE_BYTES = 16 * 2**20
_SECONDS_PER_STATE = 3e-6
_CHECK_SECONDS = 0.02  # between looks at the clock, in a timed round


class RunSpec(NamedTuple):
    """All that a generator needs to know of its run."""

    model: Model
    faults: Faults
    stop_revenue: float  # at the start
    settings: Settings
    recipe: Recipe
    shape: Shape
    generators: int

    def new_guide(self) -> Guide:
        return new_guide(self.model, self.faults.watched, self.settings.seed)

    def timeout(self, nodes: int) -> float:
        """How long an actor may be silent after so many tree nodes. Work on a whole table,
        which cannot have more states than that, takes time in proportion to it."""
        states = min(nodes, self.shape.capacity)
        return self.settings.cluster.timeout_seconds + _SECONDS_PER_STATE * states


class Milestone(NamedTuple):
    """The state of a generator's search, after some more trees."""

    trees: int  # since the last milestone
    seconds: float  # into the round
    value: float
    root_trees: np.ndarray  # since the last milestone
    root_bounds: np.ndarray


class Generator(TableQueries):
    """Runs the search loop, and looks after the memory that it works in."""

    def __init__(self, spec: RunSpec, number: int) -> None:
        """`number` sets this generator's random choices apart from those of all others."""
        super().__init__(spec.shape)
        self.spec, self.number = spec, number
        model, settings = spec.model, spec.settings
        steering = np.zeros(1, STEERING)
        steering["exploration"], steering["paths"] = spec.recipe.exploration, 1.0
        steering["high"] = 1.0
        self._cache_bytes = _LEAST_CACHE_BYTES
        self.is_scout = False
        self._cache_grows = True
        self._trees_per_check = 1
        self._beliefs, recipe, guide = spec.faults.beliefs(model), spec.recipe, spec.new_guide()
        if settings.search.rule:
            recipe = recipe._replace(
                rule=recipe.rule._replace(address=compile_rule(settings.search.rule))
            )
        self._usual_recipe = recipe
        self.work = Workspace(
            model=model,
            recipe=recipe,
            table=self.table,
            cache=self._new_cache(),
            guide=guide,
            steady=steady_copy(guide),
            forest=NO_FOREST,
            tree=new_tree(model, guide),
            successors=new_successors(model),
            known=np.zeros(event_count(model), KNOWN),
            guesses=np.zeros(event_count(model)),
            log=new_log(model, settings.prior.samples),
            steering=steering,
            stream=new_stream(settings.seed, number),
        )
        # Compile before the search's clock starts.
        search(self.work, 0, spec.stop_revenue)
        self.rebuild(take_changes(self.table), None)

    @property
    def is_full(self) -> bool:
        return self.size() + MAX_TREE_NODES > self.shape.capacity

    @property
    def value(self) -> float:
        """The best value at the root: of the table, or without Bellman backups of one tree."""
        if self.spec.recipe.keeps_best_tree:
            return float(self.work.log.tally[0]["best_value"])
        root = self._root()
        return -np.inf if root is None else float(root["value"])

    def _root(self) -> np.void | None:
        row = rows_of(self.table.keys, self.spec.model.start[None])[0]
        return None if row == ABSENT else self.table.rows[row]

    def search(
        self,
        trees: int,
        trees_before: int,
        seconds: float | None = None,
        seconds_before: float = 0.0,
    ) -> list[Milestone]:
        """Grow trees until there are `trees`, the time is up or the table is full."""
        began, log, every = perf_counter(), self.work.log, self.spec.settings.search.record_every
        log.tally["trees"] = trees_before
        self.work.steering["salt"] = self.work.stream[0] = new_stream(
            self.spec.settings.seed, self.number, trees_before
        )[0]
        milestones, done, marked = [], 0, 0
        more = trees > 0 and not self.is_full
        while more:
            wanted = min(trees, marked + every) - done
            done += self._grow(wanted if seconds is None else min(wanted, self._trees_per_check))
            elapsed = perf_counter() - began
            more = done < trees and not self.is_full and (seconds is None or elapsed < seconds)
            if done == marked + every or not more:
                counts, bounds = log.root_trees.copy(), log.root_bounds.copy()
                milestones.append(Milestone(done - marked, elapsed, self.value, counts, bounds))
                log.root_trees[:], marked = 0, done
                if self.spec.recipe.uses.steering == ADAPTIVE:
                    self._pace(seconds_before + elapsed)
        return milestones

    def _pace(self, seconds: float) -> None:
        """`seconds` have been spent of the whole run."""
        settings, root = self.spec.settings, self._root()
        spent = max(
            self.work.log.tally[0]["trees"] / (settings.tree_budget or np.inf),
            seconds / (settings.budget.seconds or np.inf),
        )
        unsecured = float(root["estimate"] - root["value"]) if root is not None else 0.0
        shares = min(float(spent), 1.0), unsecured / self.work.guide.scale
        recipe = paced(self._usual_recipe, *shares, self.is_scout, settings.tree_budget is None)
        self.work = self.work._replace(recipe=recipe)

    def _grow(self, trees: int) -> int:
        self.table = reserve(self.table, 2 * MAX_TREE_NODES)
        self.work = self.work._replace(table=self.table)
        if self._cache_grows and CACHE_BYTES_PER_STATE * self.size() > 2 * self._cache_bytes:
            self._renew_cache(2 * self._cache_bytes)
        began = perf_counter()
        done = search(self.work, trees, self.spec.stop_revenue)
        pace = int(done * _CHECK_SECONDS / (perf_counter() - began))
        self._trees_per_check = max(1, min(pace, 2 * self._trees_per_check))
        return done

    def _renew_cache(self, budget: int) -> None:
        self._cache_bytes = budget
        self.work = self.work._replace(cache=self._new_cache())

    def _new_cache(self) -> InferenceCache:
        spec = self.spec
        return new_inference_cache(
            spec.model, self._beliefs, spec.faults.watched, self._cache_bytes
        )

    def absorb(self, part: Rows) -> None:
        self.table = merge(self.table, part, add_counts=False)[0]

    def rebuild(self, seed: Rows, keep: int | None) -> None:
        """Go on from `seed` and the `keep` most visited states, with values that they achieve."""
        self._cache_grows &= keep is None
        self._renew_cache(_LEAST_CACHE_BYTES)
        room = max(0, self.shape.capacity - len(seed.rows) - 2 * MAX_TREE_NODES)
        kept = read(self.table, most_visited(self.table, room if keep is None else min(keep, room)))
        self.table = new_table(self.shape)
        self.work = self.work._replace(table=self.table)
        self.absorb(kept)
        del kept
        # Values are made honest before the seed joins them, so that no false one displaces it.
        revalue(
            self.spec.model,
            self._beliefs,
            new_outlook(self.spec.model, self.spec.faults),
            self.table,
        )
        self.absorb(seed)

    def best_tree(self) -> Rows:
        """The states of the best single tree. One that it met twice takes the better action."""
        log = self.work.log
        nodes = log.best_nodes[: log.tally[0]["best_size"]]
        order = np.argsort(-nodes["value"], kind="stable")
        states, first = np.unique(log.best_states[order], axis=0, return_index=True)
        part = new_rows(states, with_sums=False)
        part.rows["action"] = nodes["action"][order[first]]
        return part

    def latest_samples(self, count: int, since: int) -> np.ndarray:
        """Up to `count` states of the latest tree nodes, from the `since`-th on."""
        ring, total = self.work.log.samples, int(self.work.log.tally[0]["samples"])
        return ring[np.arange(max(since, total - min(count, len(ring))), total) % len(ring)]
