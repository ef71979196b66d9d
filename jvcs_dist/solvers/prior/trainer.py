"""Learns from Arrow batches: the forest from labelled states, and a policy from its campaigns."""

from functools import cached_property
from threading import Thread
from typing import Any

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.learning import improved
from jvcs_dist.plans.policy.trials import rows_in
from jvcs_dist.process.beliefs import Faults
from jvcs_dist.process.encoding import Model
from jvcs_dist.settings import Prior
from jvcs_dist.solvers.prior.ensembles import flatten, import_ahead, make_regressor
from jvcs_dist.solvers.prior.forest import Forest, describe, feature_count
from jvcs_dist.support.arrow import matrix_of, states_from, values_of


class Trainer:
    def __init__(
        self, model: Model, faults: Faults, settings: Prior, seed: int, is_awaited: bool = False
    ) -> None:
        """If the search will wait for each fit, scikit-learn is imported while it begins."""
        self._model, self._settings, self._seed = model, settings, seed
        self._beliefs = faults.beliefs(model)
        self.features(model.start[None])  # compiles before the search's clock starts
        self._importing = Thread(target=import_ahead if is_awaited else None)
        self._importing.start()

    @cached_property
    def regressor(self) -> Any:
        self._importing.join()
        return make_regressor(self._settings)

    def ping(self) -> None:
        """Shows that the trainer is alive."""

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins_before: int) -> np.ndarray:
        """A policy's weights, after a batch of its campaigns."""
        return improved(weights, rows_in(batch), matrix_of(batch["nudge"]), twins_before)

    def features(self, states: np.ndarray) -> np.ndarray:
        out = np.empty((len(states), feature_count(self._model)), np.float32)
        describe(
            self._model, self._beliefs, states, np.empty((len(states), self._model.parameters)), out
        )
        return out

    def fit(self, batch: pa.RecordBatch, version: int) -> Forest:
        states, labels = states_from(batch), values_of(batch[self._settings.label])
        # A state that was sampled many times becomes one row of that weight.
        states, first, weights = np.unique(states, axis=0, return_index=True, return_counts=True)
        seed = int(np.random.SeedSequence([self._seed, version]).generate_state(1)[0])
        features, labels = self.features(states), labels[first]
        self.regressor.set_params(random_state=seed).fit(features, labels, sample_weight=weights)
        return flatten(self.regressor, self._settings.percentile, version)
