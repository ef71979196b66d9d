"""Fits the forest on an Arrow batch of labelled states."""

import numpy as np
import pyarrow as pa

from jvcs_dist.prior.ensembles import flatten, make_regressor
from jvcs_dist.prior.features import describe, feature_count
from jvcs_dist.prior.forest import Forest
from jvcs_dist.prior.shared_trees import grow_forest
from jvcs_dist.process.beliefs import Faults
from jvcs_dist.process.encoding import Model
from jvcs_dist.settings import Prior
from jvcs_dist.support.arrow import states_from, values_of


class Trainer:
    def __init__(self, model: Model, faults: Faults, settings: Prior, seed: int) -> None:
        self._model, self._settings, self._seed = model, settings, seed
        self._beliefs = faults.beliefs(model)
        self.regressor = make_regressor(settings) if settings.model else None
        # Compile before the search's clock starts.
        grow_forest(self.features(model.start[None]), np.ones(1), np.ones(1, int), settings, 0, 0)

    def ping(self) -> None:
        """Shows that the trainer is alive."""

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
        if self.regressor is None:
            return grow_forest(features, labels, weights, self._settings, seed, version)
        self.regressor.set_params(random_state=seed).fit(features, labels, sample_weight=weights)
        return flatten(self.regressor, self._settings.percentile, version)
