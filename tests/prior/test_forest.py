import numpy as np
import pyarrow as pa
import pytest
from sklearn.ensemble import (
    BaggingRegressor,
    ExtraTreesRegressor,
    GradientBoostingRegressor,
    RandomForestRegressor,
)
from sklearn.tree import DecisionTreeRegressor

import jvcs_dist as jvcs
from jvcs_dist.prior.forest import new_scratch, predict
from jvcs_dist.prior.shared_trees import grow_forest
from jvcs_dist.prior.trainer import Trainer
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.support.arrow import state_column
from tests.problems import as_start, example, random_problem, random_state
from tests.reference import Reference


def trainer_for(process, settings):
    return Trainer(process.model, process.faults, make_settings(settings).prior, 0)


@pytest.fixture(scope="module")
def rows():
    problem = random_problem(2, 4, 6, 4)
    process, reference = Process(problem), Reference(problem)
    starts = (Start(**as_start(random_state(reference, s, s % 7))) for s in range(500))
    states = np.random.default_rng(0).permutation(np.unique([*map(process.state, starts)], axis=0))
    return process, states, np.random.default_rng(0).normal(size=len(states) // 2)


def fitted(rows, settings):
    """On half of the states. Returns the trainer, and the features and predictions of all."""
    process, states, labels = rows
    trainer = trainer_for(process, settings)
    batch = pa.record_batch(
        {"state": state_column(states[: len(labels)]), "estimate": labels, "value": labels}
    )
    forest, features = trainer.fit(batch, 1), trainer.features(states)
    return trainer, features, np.array([predict(forest, row, new_scratch()) for row in features])


@pytest.mark.parametrize("percentile", [0, 5, 50, 100])
@pytest.mark.parametrize(
    "model",
    [
        RandomForestRegressor,
        ExtraTreesRegressor(9, max_leaf_nodes=20),
        BaggingRegressor(max_features=0.6),
    ],
)
def test_the_compiled_forest_equals_scikit_learns(rows, model, percentile):
    trainer, features, ours = fitted(rows, {"prior.percentile": percentile, "prior.model": model})
    trees = trainer.regressor.estimators_
    columns = getattr(trainer.regressor, "estimators_features_", [slice(None)] * len(trees))
    outputs = [tree.predict(features[:, own]) for tree, own in zip(trees, columns, strict=True)]
    assert ours == pytest.approx(np.percentile(outputs, percentile, axis=0))


@pytest.mark.parametrize("seed", range(6))
def test_our_tree_is_scikit_learns_where_no_splits_tie(seed):
    random = np.random.default_rng(seed)
    features = random.normal(size=(900, 5)).round(seed % 3 + 1).astype(np.float32)
    features[:, seed % 5] = 1.0
    labels, counts = random.normal(size=600) + features[:600, 2], random.integers(1, 5, 600)
    chosen = {"trees": 1, "bootstrap": False, "max_features": 1, "min_samples_leaf": 8 + seed}
    forest = grow_forest(
        features[:600], labels, counts, make_settings({"prior": chosen}).prior, seed, 1
    )
    theirs = DecisionTreeRegressor(min_samples_leaf=8 + seed, random_state=0)
    theirs.fit(features[:600], labels, counts)
    assert len(forest.nodes) == theirs.tree_.node_count > 30
    ours = [predict(forest, row, new_scratch()) for row in features[:600]]
    assert ours == pytest.approx(theirs.predict(features[:600]))


def test_our_random_forest_predicts_as_well_as_scikit_learns_and_its_trees_differ_as_much():
    random = np.random.default_rng(0)
    features = random.integers(-1, 2, (1500, 12)).astype(np.float32)
    truth = features[:, 0] * features[:, 1] + features[:, 2:6].sum(axis=1)
    known, labels = features[:1000], truth[:1000] + random.normal(0, 0.3, 1000)
    theirs = RandomForestRegressor(60, max_features=0.33, min_samples_leaf=3, random_state=0)
    outputs = [tree.predict(features[1000:]) for tree in theirs.fit(known, labels)]
    for percentile in (10, 50, 90):
        settings = make_settings({"prior.trees": 60, "prior.percentile": percentile}).prior
        forest = grow_forest(known, labels, np.ones(1000, int), settings, 0, 1)
        ours = [predict(forest, row, new_scratch()) for row in features[1000:]]
        errors = np.abs([ours, np.percentile(outputs, percentile, axis=0)] - truth[1000:])
        assert errors[0].mean() == pytest.approx(errors[1].mean(), rel=0.12)


def test_a_boosted_ensemble_gives_its_own_prediction(rows):
    trainer, features, ours = fitted(rows, {"prior.model": GradientBoostingRegressor})
    assert ours == pytest.approx(trainer.regressor.predict(features))


@pytest.mark.parametrize("percentile", [5, 95])
def test_the_papers_forest_from_few_fits_is_as_near_to_scikit_learns_as_another_seed_is(
    rows, percentile
):
    _, features, ours = fitted(rows, {"variant": "paper", "prior.percentile": percentile})
    labels = rows[2]

    def theirs(seed, trees=100):
        forest = RandomForestRegressor(trees, bootstrap=False, random_state=seed)
        forest.fit(features[: len(labels)], labels)
        return np.percentile([tree.predict(features) for tree in forest], percentile, axis=0)

    def distance(found):
        return np.abs(found - theirs(0)).mean()

    assert ours[: len(labels)] == pytest.approx(labels)
    assert distance(ours) <= 2 * distance(theirs(1)) + 0.01 < distance(theirs(1, trees=4))


def test_the_features_are_the_papers():
    problem = jvcs.load_scenario(1)
    process = Process(problem)
    state = frozenset({("mu12", "pass"), ("mu19", "fail")}), frozenset({"phi3"}), True
    [features] = trainer_for(process, {}).features(process.state(Start(**as_start(state)))[None])
    confidences = [Reference(problem).confidence(*state[:2], name) for name in problem.parameters]
    statuses = [0, 1, 0, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0]
    assert features == pytest.approx([*confidences, *statuses, 2, 1, 1])


def test_the_forest_sees_open_items():
    process = Process(example("lamp_with_rules"))
    state = process.state(Start(events=["look_at_bulb=fail", "new_bulb"]))
    # Two are open: the erased fail, and the required test.
    assert trainer_for(process, {}).features(state[None])[0, -4:].tolist() == [2, 1, 1, 0]
