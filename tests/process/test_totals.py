"""What attempts, set-ups and limits do to a state, and what a reader is told of them."""

from functools import reduce

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.process.beliefs import look_ahead, new_outlook
from jvcs_dist.process.encoding import correcting_mask
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.prior.forest import describe, feature_count
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    random_history,
    random_problem,
    with_campaign,
    with_rules,
)
from tests.process.standing import attempt_at, limits_force_end, used


def after(process, *events):
    return reduce(process.after_happening, events, process.model.start)


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
@pytest.mark.parametrize("seed", range(12))
def test_what_is_legal_and_the_confidence_after_it_match_a_brute_force(seed, faults):
    problem = with_campaign(with_rules(random_problem(seed, 3, 2, 3, width=2), seed, faults), seed)
    process, draws = Process(problem), Draws(problem)
    state, outlook = process.model.start, new_outlook(process.model, process.faults)
    for text, expected in random_history(draws, seed, 7):
        state = process.after_happening(state, text)
        assert list(used(process, state).values()) == pytest.approx(expected.totals)
        offered, expected = (
            state | correcting_mask(process.model),
            expected._replace(correcting=True),
        )
        legal = {*draws.legal(expected), *draws.legal(expected._replace(correcting=False))}
        for name, action in process.action_of.items():
            assert (process.why_illegal(offered, action) is None) == (name in legal)
        look_ahead(process.new_beliefs(), offered, True, outlook)
        for name in draws.legal(expected):
            following = draws.after(expected, name)[:3]
            assert outlook.confidence[process.event(name)] == pytest.approx(
                [draws.confidence(following, target) for target in problem.targets], abs=1e-9
            )


def test_a_reader_is_told_of_attempts_set_ups_and_limits():
    process = Process(example("lamp_campaign"))
    action = process.action_of
    assert process.setup_paid(after(process), action["switch_on"]) == "bench"
    assert process.setup_paid(after(process, "continuity=pass"), action["switch_on"]) is None
    state = after(process, "switch_on=fail", "new_bulb")
    assert process.setup_paid(state, action["switch_on"]) == "bench"
    assert used(process, state) == {"spending": 75, "duration": 5}

    history = ["switch_on=fail", "new_bulb", "switch_on=fail"]
    state = after(process, *history)
    assert attempt_at(process, state, action["new_bulb"]) == 2
    assert process.left(state) == {"spending": 100, "duration": 5}
    assert process.problem_after(history).limits.given == process.left(state)
    assert not limits_force_end(process, state)

    state = after(process, *history, "look_at_bulb=fail")
    assert process.barred_by_limits(state) == {"rewire": "duration"}
    assert "duration limit of 14, of which 4 is left" in process.why_illegal(
        state, action["rewire"]
    )
    assert limits_force_end(process, after(process, *history, "rewire"))
    state = after(process, "new_bulb", "new_bulb")
    assert "can be done twice" in process.why_illegal(state, action["new_bulb"])


def test_totals_depend_neither_on_rounding_nor_on_order():
    tests = {
        name: {"p_pass": 0.5, "cost": cost}
        for name, cost in zip("abc", (0.1, 0.2, 0.3), strict=True)
    }
    lamp = changed(example("lamp"), verifications=tests, limits={"spending": 0.6})
    process = Process(lamp)
    assert process.why_illegal(after(process, "a=pass", "b=pass"), process.action_of["c"]) is None
    one, other = (after(process, *(f"{n}=pass" for n in order)) for order in ("abc", "cba"))
    assert (one == other).all()
    assert process.left(one) == {"spending": 0}


def test_what_came_before_the_start_is_not_counted():
    process = Process(changed(example("lamp_campaign"), start={"corrections": ["new_bulb"] * 2}))
    assert used(process, process.model.start) == {"spending": 0, "duration": 0}
    assert "already done" in process.why_illegal(process.model.start, process.action_of["new_bulb"])


def test_the_forest_sees_attempts_limits_and_set_ups():
    process = Process(example("lamp_campaign"))
    model, state = process.model, after(process, "new_bulb", "new_bulb", "continuity=pass")
    row = np.zeros((1, feature_count(model)), np.float32)
    describe(model, process.new_beliefs(), state[None], np.zeros((1, model.parameters)), row)
    assert row[0, model.parameters + process.action_of["new_bulb"]] == 2
    assert row[0, -3:] == pytest.approx([1 - 92 / 220, 1 - 5 / 14, 1])


def test_a_plan_that_was_made_without_a_limit_is_cut_off_at_it():
    problem = example("lamp_campaign")
    strategy = jvcs.solve(changed(problem, limits={}), method="exact").strategy
    tight = changed(problem, limits={"spending": 120})
    assert follow(Process(tight), strategy).steps["is_cut_off"].any()
    assert jvcs.evaluate(tight, strategy).spending.most <= 120


def test_spending_duration_and_loss_of_a_plan_worked_by_hand():
    """Test; after a fail, repair and test again; deploy after a pass."""
    test = {"p_pass": {"P": 1, "F": 0.2}, "cost": 10, "failure_cost": 5, "duration": 1}
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.5}},
        setups={"rig": {"cost": 20, "duration": 2}},
        verifications={"test": test | {"parents": ["part"], "setup": "rig"}},
        corrections={"mend": {"parameter": "part", "success": 0.5, "cost": 7, "duration": 4}},
        targets={"part": {"revenue": 1000, "loss": 2000}},
        rules={"faults": "lasting", "ending": "by_choice"},
    )
    found = jvcs.solve(problem, method="exact").evaluation
    chances, spending = np.array([0.6, 0.24, 0.16]), np.array([30, 72, 77])
    assert found.spending.mean == pytest.approx(chances @ spending)
    assert found.spending.deviation**2 == pytest.approx(
        chances @ (spending - chances @ spending) ** 2
    )
    assert (found.spending.least, found.spending.most) == (30, 77)
    assert found.spending.percentiles == {5: 30, 25: 30, 50: 30, 75: 72, 95: 77}
    assert (found.duration.mean, found.duration.most) == pytest.approx((0.6 * 3 + 0.4 * 10, 10))
    assert found.expected_loss == pytest.approx(2000 * (0.1 + 0.04))
    assert found.expected_revenue == pytest.approx(1000 * 0.7)
    assert found.activities[0].setup_cost == pytest.approx(20 * 1.4)
    assert sum(spent.total for spent in found.activities) == pytest.approx(found.spending.mean)


@pytest.mark.parametrize(("success", "warnings"), [(0.8, 0), (0.5, 1)])
def test_a_success_and_a_ratio_that_disagree_are_named(success, warnings):
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.5}},
        corrections={
            "mend": {"parameter": "part", "cost": 1, "likelihood_ratio": 9, "success": success}
        },
        targets={"part": {"revenue": 100, "threshold": 0.8}},
    )
    assert len(Process(problem).disagreements()) == warnings
