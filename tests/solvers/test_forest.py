import numpy as np
import pyarrow as pa
import pytest
from sklearn.ensemble import (
    BaggingRegressor,
    ExtraTreesRegressor,
    GradientBoostingRegressor,
    RandomForestRegressor,
)

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.prior.forest import feature_count, new_scratch, predict
from jvcs_dist.solvers.prior.trainer import Trainer
from jvcs_dist.support.arrow import matrix_column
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
        {"state": matrix_column(states[: len(labels)]), "estimate": labels, "value": labels}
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


@pytest.mark.parametrize(
    ("variant", "wanted"), [("tuned", (8, True, 0.33, 3)), ("paper", (100, False, 1.0, 1))]
)
def test_each_variant_has_scikit_learns_random_forest(rows, variant, wanted):
    trainer, features, ours = fitted(rows, {"variant": variant})
    forest = trainer.regressor
    assert type(forest) is RandomForestRegressor
    assert (len(forest), forest.bootstrap, forest.max_features, forest.min_samples_leaf) == wanted
    assert ours == pytest.approx(np.percentile([t.predict(features) for t in forest], 5, axis=0))
    assert (fitted(rows, {"variant": variant})[2] == ours).all()


def test_a_short_timed_search_spends_nothing_on_the_forest(monkeypatch):
    asked = []
    monkeypatch.setattr(
        "jvcs_dist.solvers.prior.trainer.import_ahead", lambda: asked.append("import")
    )
    monkeypatch.setattr(Trainer, "fit", lambda *_: asked.append("fit"))
    result = jvcs.solve(example("breakdown_10_22"), seconds=600, trees=300, workers=0)
    assert (result.details["trees"], asked) == (300, [])


def test_an_ensemble_is_checked_on_as_many_features_as_the_problem_has():
    problem = example("breakdown_10_22")
    width = feature_count(Process(problem).model)
    assert width > 40
    result = jvcs.solve(problem, trees=200, prior=BaggingRegressor(max_features=width))
    assert result.details["priors_fitted"] > 0
    with pytest.raises(jvcs.InputError, match=f"this problem's {width} features"):
        jvcs.solve(problem, prior=BaggingRegressor(max_features=width + 1))


def test_a_boosted_ensemble_gives_its_own_prediction(rows):
    trainer, features, ours = fitted(rows, {"prior.model": GradientBoostingRegressor})
    assert ours == pytest.approx(trainer.regressor.predict(features))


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
