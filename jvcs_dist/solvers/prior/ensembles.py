"""scikit-learn's tree ensembles: making one from the settings, and flattening a fitted one.

scikit-learn takes longer to import than a small search takes to run, so each function imports it.
"""

from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from jvcs_dist.settings import Prior
from jvcs_dist.solvers.prior.forest import LEAF, MOST_TREES, NODE, SUM, Forest
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.machine import usable_cpus

_TREES_PER_THREAD = 10  # with fewer, a thread costs more than it saves


def import_ahead() -> None:
    """For a thread of its own. If the import fails, the first fit says so."""
    with suppress(Exception):
        import_module("sklearn.ensemble")


def make_regressor(settings: Prior) -> Any:
    """A class gets those of the settings that it knows. An instance keeps its own."""
    from sklearn.base import clone
    from sklearn.ensemble import RandomForestRegressor

    given = settings.model.target if settings.model else RandomForestRegressor
    if not isinstance(given, type):
        return clone(given)
    regressor = given()
    wanted = {
        "n_estimators": settings.trees,
        "bootstrap": settings.bootstrap,
        "min_samples_leaf": settings.min_samples_leaf,
        "max_features": settings.max_features,
        # In lockstep, the generators leave their CPUs idle during a long fit.
        "n_jobs": min(usable_cpus(), 1 + settings.trees // _TREES_PER_THREAD),
    }
    return regressor.set_params(**{k: v for k, v in wanted.items() if k in regressor.get_params()})


def check_regressor(settings: Prior, features: int) -> None:
    """Try the user's ensemble on a batch as large as the run's first, so that a wrong one is
    refused before the run. The rows are all alike, which makes the fit quick."""
    rows = int(np.clip(min(settings.first_period, settings.samples), 30, 10_000))
    try:
        regressor = make_regressor(settings).fit(
            np.zeros((rows, features), np.float32), np.zeros(rows), sample_weight=np.ones(rows)
        )
        flatten(regressor, settings.percentile, 1)
    except Exception as error:
        raise InputError(
            "setting: prior.model: expected a scikit-learn forest, bagging or gradient boosting of "
            "regression trees, such as sklearn.ensemble:ExtraTreesRegressor, that can be fitted on "
            f"this problem's {features} features ({error})"
        ) from None


def flatten(regressor: Any, percentile: float, version: int) -> Forest:
    """Trees that each estimate the value give a percentile, and boosted ones their sum."""
    from sklearn.ensemble import GradientBoostingRegressor

    members = regressor.estimators_
    members = members.ravel() if isinstance(members, np.ndarray) else members
    if len(members) > MOST_TREES:
        raise ValueError(f"it has more than the limit of {MOST_TREES:,} trees")
    columns = getattr(regressor, "estimators_features_", [None] * len(members))
    parts = [_flat_tree(member.tree_, own) for member, own in zip(members, columns, strict=True)]
    if isinstance(regressor, GradientBoostingRegressor):
        percentile = SUM
        for part in parts:
            part["number"][part["feature"] == LEAF] *= regressor.learning_rate
        parts.append(np.array([(regressor.init_.constant_.item(), LEAF, 0)], NODE))
    roots = np.cumsum([0, *map(len, parts[:-1])], dtype=np.int32)
    for root, part in zip(roots, parts, strict=True):
        part["right"] += root
    return Forest(np.concatenate(parts), roots, percentile, version)


def _flat_tree(tree: Any, columns: np.ndarray | None) -> np.ndarray:
    """Its nodes, depth first. `columns` are the features that it saw, if it saw only some."""
    left, right = tree.children_left, tree.children_right
    order, is_leaf = np.arange(len(left)), left < 0
    if (left != order + 1)[~is_leaf].any():  # it was not grown depth first
        waiting = [0]
        for position in range(len(left)):
            node = order[position] = waiting.pop()
            if not is_leaf[node]:
                waiting += [right[node], left[node]]
    nodes = np.zeros(len(left), NODE)
    nodes["number"] = np.where(is_leaf, tree.value[:, 0, 0], tree.threshold)
    features = tree.feature if columns is None else columns[np.maximum(tree.feature, 0)]
    nodes["feature"], nodes["right"] = np.where(is_leaf, LEAF, features), np.argsort(order)[right]
    return nodes[order]
