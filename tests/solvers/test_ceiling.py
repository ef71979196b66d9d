"""No bound is below the optimum that a brute force finds, and each is tight where it should be."""

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import CORRECTION_RULES
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.exact import ceiling
from jvcs_dist.solvers.exact.ceiling import find_ceiling
from jvcs_dist.solvers.exact.foresight import by_foresight, owed
from jvcs_dist.solvers.exact.groups import Splitter
from tests.draws import Draws
from tests.problems import (
    ROOT,
    changed,
    random_history,
    random_problem,
    with_campaign,
    with_many_states,
    with_realism,
    with_rules,
)
from tests.solvers.series import subsystems

ROUNDING = 1e-6


def under_any_rules(problem, seed):
    problem = with_rules(problem, seed, "lasting")
    problem = with_campaign(problem, seed) if seed % 2 else problem
    problem = with_realism(problem, seed) if seed % 3 == 0 else problem
    if seed % 5 == 0:
        events = [event for event, _ in random_history(Draws(problem), seed, 2)]
        problem = changed(problem, start={"events": events})
    return problem


@pytest.mark.parametrize("first", (0, 20))
def test_no_bound_is_below_the_optimum_of_a_random_problem(first):
    worthwhile = 0
    for seed in range(first, first + 20):
        problem = random_problem(seed, 2 + seed % 2, 2, 2, width=2)
        problem = under_any_rules(
            with_many_states(problem, seed) if seed % 4 == 0 else problem, seed
        )
        process, optimum = Process(problem), Draws(problem).optimum()
        worthwhile += optimum > 0
        assert find_ceiling(process, 0.5).value >= optimum - ROUNDING, seed
        assert max(problem.total_revenue - owed(process), 0) >= optimum - ROUNDING, seed
        assert problem.start.history or by_foresight(process, 0.05) >= optimum - ROUNDING, seed
    assert worthwhile >= 5


def test_prices_are_not_below_the_optimum_of_a_random_series(monkeypatch):
    priced = 0
    for seed in range(30):
        problem = subsystems(seed, 2, correction=CORRECTION_RULES[seed % 5])
        problem = under_any_rules(problem, seed) if seed >= 10 else problem
        monkeypatch.setattr(ceiling, "_MOST_STATES", 60)  # so that only the parts can be solved
        parts = ceiling._Parts(Process(problem), 0.1)
        priced += parts.source == "prices" and parts.bound < 0.97 * problem.total_revenue
        assert parts.bound >= Draws(problem).optimum() - ROUNDING, seed
    assert priced >= 15


def test_a_fail_elsewhere_can_offer_a_repair(monkeypatch):
    """The part has no test of its own, so its group alone could never repair it."""
    problem = subsystems(0, 2).model_dump()
    problem["parameters"]["part0"]["p_pass"] = 0.5
    problem["parameters"]["part1"]["p_pass"] = 0.999
    problem["verifications"] = {"coin": {"p_pass": 0.1, "cost": 1}}
    for parents in ([], ["part1"]):
        law = {"p_pass": {"P": 0.1, "F": 0.1}} if parents else {}
        problem["verifications"]["coin"] |= {"parents": parents} | law
        monkeypatch.setattr(ceiling, "_MOST_STATES", 3 + 9 * len(parents))
        optimum = Draws(own := jvcs.Problem.model_validate(problem)).optimum()
        parts = ceiling._Parts(Process(own), 1.0)
        assert parts.source == "prices"
        assert 0 < optimum <= parts.bound


def test_unrelated_parts_have_their_optimum_as_a_ceiling():
    problem = subsystems(1, 2, in_series=False, correction="any_time", ending="by_choice")
    assert len(Splitter(problem).independent_parts(problem.nodes)) == 2
    assert find_ceiling(Process(problem), 1.0).value == pytest.approx(Draws(problem).optimum())


def test_foresight_pays_for_the_required_test_and_for_the_repairs_that_work():
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.6}},
        setups={"rig": {"cost": 30}},
        verifications={
            "proof": {"parents": ["part"], "p_pass": {"P": 1, "F": 0}, "cost": 20}
            | {"required": True, "setup": "rig"}
        },
        corrections={"fix": {"parameter": "part", "cost": 100, "success": 0.5, "attempts": 2}},
        targets={"part": {"revenue": 1000, "threshold": 0.9}},
        rules={"faults": "lasting"},
    )
    by_hand = 0.6 * 950 + 0.4 * (0.5 * 850 + 0.25 * 750)
    assert by_hand < by_foresight(Process(problem), 1.0) < by_hand + 6


def test_a_large_series_of_weak_tests_is_shown_to_be_hopeless():
    problem = jvcs.load_problem(ROOT / "benchmarks/problems/large_weak.yaml")
    process = Process(changed(problem, rules={"faults": "lasting"}))
    assert find_ceiling(process, 0.7).value < 0.01 * problem.total_revenue
    assert find_ceiling(process, 0.0).value > 0.9 * problem.total_revenue
    assert np.isinf(by_foresight(process, 0.0))
