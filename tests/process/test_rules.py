from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.beliefs import look_ahead, new_outlook
from jvcs_dist.process.process import Process
from tests.problems import as_start, changed, random_problem, random_state
from tests.reference import Reference

PART = {
    "parameters": {"part": {"p_pass": 0.9}},
    "targets": {"part": {"revenue": 10, "threshold": 0.9}},
}


@given(st.integers(0, 10**6), st.integers(0, 6), st.integers(1, 9))
def test_next_states_and_their_confidence_match_the_reference(seed, steps, targets):
    problem = random_problem(seed, 9, 4, 5)
    goals = {name: {"revenue": 1, "threshold": 0.5} for name in list(problem.parameters)[-targets:]}
    problem = changed(problem, targets=goals)
    process, reference = Process(problem), Reference(problem)
    results, done, _ = random_state(reference, seed, steps)
    state = process.state(Start(**as_start((results, done, False))))
    outlook = new_outlook(process.model, process.faults)
    look_ahead(process.new_beliefs(), state, True, outlook)

    for name in problem.activities.keys() - done - dict(results).keys():
        is_correction = name in problem.corrections
        for result, chance, _, after in reference.outcomes((results, done, is_correction), name):
            event = process.event(name, result)
            assert (process.after(state, event) == process.state(Start(**as_start(after)))).all()
            expected = [reference.confidence(*after[:2], target) for target in goals]
            assert outlook.confidence[event] == pytest.approx(expected, abs=1e-10)
            if result == "pass":
                assert outlook.chance[process.action_of[name]] == pytest.approx(chance, abs=1e-12)


@pytest.mark.parametrize("method", ["exact", "ucbrb2", "monte_carlo"])
@pytest.mark.parametrize(("p_pass", "value", "action"), [(0.9, 0, "stop"), (0.91, 9.1, "deploy")])
def test_a_threshold_must_be_exceeded_strictly(method, p_pass, value, action):
    problem = jvcs.Problem(**PART | {"parameters": {"part": {"p_pass": p_pass}}})
    result = jvcs.solve(problem, method=method, trees=100)
    assert result.expected_value == pytest.approx(value)
    assert result.details["first_action"] == action
    assert result.optimal == (method == "exact" or action == "deploy")


def test_the_redesign_applies_first_then_reworks_then_repairs():
    fix = {"parameter": "part", "cost": 0}
    corrections = {
        "repair": fix | {"likelihood_ratio": 2},
        "rework": fix | {"kind": "rework", "likelihood_ratio": 3},
        "redesign": fix | {"kind": "redesign", "p_pass": 0.5},
    }
    process = Process(
        jvcs.Problem(**PART, corrections=corrections, start={"corrections": list(corrections)})
    )
    assert process.confidence(process.model.start)["part"] == pytest.approx(6 / 7)


def test_threads_can_share_a_process():
    process = Process(jvcs.load_scenario(2))
    batches = [
        np.tile(process.after(process.model.start, event), (20_000, 1)) for event in range(8)
    ]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(process.confidences, batches))
    for batch, found in zip(batches, together, strict=True):
        assert np.array_equal(found, process.confidences(batch))


def test_a_start_that_cannot_happen_is_refused():
    sure = {"sure": {"p_pass": 1, "cost": 1}}
    with pytest.raises(jvcs.InputError, match=r"start\.results.*sure"):
        Process(jvcs.Problem(**PART, verifications=sure, start={"results": {"sure": "fail"}}))
