import math
import re
import runpy

import pandas as pd
import pytest

import jvcs_dist as jvcs
from tests.problems import ROOT, example

EXAMPLE = ROOT / "examples/own_ideas.py"


def test_the_example_runs(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    (ours, our_states), (yours, your_states) = re.findall(
        r": (\S+) from (\d+)", capsys.readouterr().out
    )
    assert float(yours) == pytest.approx(float(ours), rel=0.02)
    assert your_states != our_states


def ucbrb(best, mean, variance, visits, parent_visits, exploration):
    return best + exploration * math.log(parent_visits + 1) / (visits + 1)


def sp_mcts(best, mean, variance, visits, parent_visits, exploration):
    spread = math.sqrt((variance * visits + 10_000 / 20_000**2) / (visits + 1))
    return mean + exploration * math.sqrt(2 * math.log(parent_visits + 1) / (visits + 1)) + spread


@pytest.mark.parametrize(("rule", "method"), [(ucbrb, "ucbrb1"), (sp_mcts, "sp_mcts")])
def test_one_of_our_rules_written_outside_grows_the_same_trees(rule, method):
    options = {"problem": example("breakdown_6_10"), "variant": "paper", "trees": 200}
    ours, theirs = (
        jvcs.solve(method=method, **options),
        jvcs.solve(method="ucbrb1", rule=rule, **options),
    )
    assert theirs.history["root_trees"] == ours.history["root_trees"]
    assert theirs.expected_value == pytest.approx(ours.expected_value)


def test_they_are_swept_against_ours_on_ray(jvcs, tmp_path):
    rules, prior = (
        f"search.rule=null,{EXAMPLE}:slow_fade",
        "prior.model=sklearn.ensemble:ExtraTreesRegressor",
    )
    jvcs("run", "-m", "+scenario=2", rules, prior, "budget.trees=600", "out=sweep")
    table = pd.read_csv(tmp_path / "sweep/results.csv")
    assert table["status"].tolist() == ["done", "done"]
    assert table["priors_fitted"].min() > 0
    assert table["states"].nunique() == 2


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"rule": lambda best: best}, "search.rule.*numba can compile"),
        ({"rule": lambda b, m, v, visits, p, e: p / visits}, "no number at 0 visits"),
        ({"rule": "no_such_module:rule"}, "cannot import no_such_module"),
        ({"rule": "math:nothing"}, "math has no 'nothing'"),
        ({"prior": "sklearn.linear_model:Ridge"}, "prior.model: expected a scikit-learn forest"),
    ],
)
def test_what_cannot_run_is_refused_by_name(own, message):
    with pytest.raises(jvcs.InputError, match=message):
        jvcs.solve(example("lamp"), **own)
