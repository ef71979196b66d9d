import json

import numpy as np
import pytest

import jvcs_dist as jvcs
from tests.problems import changed, example
from tests.reference import Reference

LAMP = jvcs.Problem(
    parameters={"lamp": {"p_pass": 0.5}},
    verifications={
        "look": {"parents": ["lamp"], "p_pass": {"P": 1, "F": 0.2}, "cost": 10, "failure_cost": 5}
    },
    corrections={"mend": {"parameter": "lamp", "cost": 30, "likelihood_ratio": 9}},
    targets={"lamp": {"revenue": 120, "threshold": 0.8}},
)
NODES = [
    {"do": "verify", "activity": "look", "pass": 2, "fail": 1, "note": "further keys are free"},
    {"do": "correct", "activity": "mend", "next": 2},
    {"do": "deploy"},
]


def read(tmp_path, nodes=NODES, **keys):
    path = tmp_path / "strategy.json"
    path.write_text(json.dumps({"format": 1, "root": 0, "nodes": nodes} | keys))
    return jvcs.load_strategy(path)


def test_a_case_worked_by_hand(tmp_path):
    # A pass (0.6) makes 120 * 5/6 - 10 = 90. A fail and the repair make 120 * 0.9 - 45 = 63.
    worth = jvcs.evaluate(LAMP, read(tmp_path))
    assert worth.expected_value == pytest.approx(0.6 * 90 + 0.4 * 63)
    assert worth.deploy_probability == pytest.approx(1)
    spent = {a.name: (a.runs, a.cost, a.failure_cost) for a in worth.activities}
    assert spent == {"look": pytest.approx((1, 10, 2)), "mend": pytest.approx((0.4, 12, 0))}
    spread = worth.spread
    assert (spread.worst, spread.best, spread.deviation) == pytest.approx((63, 90, 27 * 0.24**0.5))
    assert list(spread.percentiles.values()) == pytest.approx([63, 63, 90, 90, 90])


def test_in_another_problem_a_path_ends_early_or_as_a_stop(tmp_path):
    strategy = read(tmp_path)
    easy = changed(LAMP, targets={"lamp": {"revenue": 120, "threshold": 0.4}})
    assert jvcs.evaluate(easy, strategy).expected_value == pytest.approx(60)
    hard = jvcs.evaluate(
        changed(LAMP, targets={"lamp": {"revenue": 120, "threshold": 0.85}}), strategy
    )
    assert (hard.expected_value, hard.deploy_probability) == pytest.approx(
        (0.6 * -10 + 0.4 * 63, 0.4)
    )


def test_the_spread_matches_every_path_enumerated(tmp_path):
    problem = example("five_by_five")
    result = jvcs.solve(problem, method="exact")
    jvcs.save_strategy(result.strategy, tmp_path / "strategy.json")
    money, chances = np.array(
        sorted(Reference(problem).paths(tmp_path / "strategy.json").items())
    ).T
    worth, spread = result.evaluation, result.evaluation.spread
    assert spread.deviation == pytest.approx((chances @ (money - chances @ money) ** 2) ** 0.5)
    assert (spread.worst, spread.best) == pytest.approx((money[0], money[-1]))
    assert spread.loss_probability == pytest.approx(chances[money < 0].sum(), abs=1e-3)
    for percent, amount in spread.percentiles.items():
        assert amount == pytest.approx(money[np.searchsorted(chances.cumsum(), percent / 100)])
    costs = sum(a.cost + a.failure_cost for a in worth.activities)
    assert worth.expected_revenue - costs == pytest.approx(worth.expected_value)


@pytest.mark.parametrize(
    ("node", "change", "message"),
    [
        (0, {"pass": 7}, r"nodes\[0\].pass: expected 0 to 2"),
        (0, {"pass": True}, r"nodes\[0\].pass"),
        (1, {"next": 0}, "leads back to itself"),
        (2, {"do": "ship"}, r"nodes\[2\].do"),
        (0, {"activity": "lok"}, "'lok'.*did you mean 'look'"),
        (1, {"activity": "look"}, "'look', which is not a correction"),
        (1, {"do": "verify", "activity": "look", "pass": 2, "fail": 2}, "has a valid result"),
    ],
)
def test_a_bad_strategy_is_refused_by_name(tmp_path, node, change, message):
    nodes = [old | change if number == node else old for number, old in enumerate(NODES)]
    with pytest.raises(jvcs.InputError, match=message):
        jvcs.evaluate(LAMP, read(tmp_path, nodes))


def test_a_correction_that_is_not_offered_and_a_later_format_are_refused(tmp_path):
    with pytest.raises(jvcs.InputError, match="offers none"):
        jvcs.evaluate(LAMP, read(tmp_path, root=1))
    with pytest.raises(jvcs.InputError, match="format 1, not 2"):
        read(tmp_path, format=2)
