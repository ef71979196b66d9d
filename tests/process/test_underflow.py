"""Confidences after histories whose own probability is too small for a float."""

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.encoding import correcting_mask
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import changed, example, random_history, random_problem, with_rules
from tests.process.test_beliefs import outlook_in

pytestmark = pytest.mark.parametrize("model", ["lasting", "forgotten"])


def parts_in_series(count, p_pass, error, effect, model):
    parts = [f"p{number}" for number in range(count)]
    rows = {"P": 1 - error, "F": error}
    top = {"parents": parts, "noisy_or": {"weights": dict.fromkeys(parts, effect)}}
    problem = jvcs.Problem(
        parameters={part: {"p_pass": p_pass} for part in parts} | {"top": top},
        verifications={
            f"t{number}": {"parents": [part], "p_pass": rows, "cost": 1}
            for number, part in enumerate(parts)
        },
        corrections={
            f"fix{number}": {"parameter": part, "success": 0.5, "cost": 1}
            for number, part in enumerate(parts)
        },
        targets={"top": {"revenue": 1000, "threshold": 0.9}},
        rules={"faults": model},
    )
    return Process(problem)


def test_forty_two_most_unlikely_failures_are_no_reason_to_deploy(model):
    process = parts_in_series(45, 1 - 1e-8, 1e-8, 0.02, model)
    state = process.state(Start(events=["t44=pass", *(f"t{n}=fail" for n in range(42))]))
    # Each failure is a false alarm as likely as not.
    assert process.confidence(state)["top"] == pytest.approx(0.99**42)
    assert process.ending(state) == (0, False, False)
    outlook = outlook_in(process, state & ~correcting_mask(process.model))
    assert outlook.confidence[process.event("t42", "fail"), 0] == pytest.approx(0.99**43)
    assert 1 - outlook.chance[42] == pytest.approx(2e-8, rel=1e-4)


def test_fifteen_hundred_likely_events_on_nine_hundred_parts(model):
    """Every part is tested, and the third of them that fail are repaired and tested again."""
    process = parts_in_series(900, 0.6, 0.3, 0.001, model)
    events = [f"t{n}={'pass' if n % 3 else 'fail'}" for n in range(900)]
    events += [event for n in range(0, 900, 3) for event in (f"fix{n}", f"t{n}=fail")]
    state = process.model.start
    for text in events:
        state = process.after(state, process.event(*process.problem.parse_event(text)))
    # The odds of a defect. Half of the repairs succeed, and the paper forgets the first fail.
    untested, after_fail = 0.4 / 0.6, 0.4 / 0.6 * 7 / 3
    repaired = after_fail / (2 + after_fail) if model == "lasting" else untested / (2 + untested)
    odds = np.where(np.arange(900) % 3, untested * 3 / 7, repaired * 7 / 3)
    found = process.confidence(state)
    assert [found[f"p{n}"] for n in range(900)] == pytest.approx(1 / (1 + odds))
    assert found["top"] == pytest.approx(np.prod(1 - 0.001 * odds / (1 + odds)))


def burdened(problem):
    """It starts with results that bear on nothing else, and whose chance is 1e-480."""
    rare = {f"rare{number}": {"p_pass": 1e-120, "cost": 1} for number in range(4)}
    tests = problem.model_dump()["verifications"] | rare
    return changed(problem, verifications=tests, start={"results": dict.fromkeys(rare, "pass")})


@pytest.mark.parametrize("seed", range(6))
def test_results_that_bear_on_nothing_change_no_confidence(seed, model):
    problem = with_rules(random_problem(seed, 4, 3, 4), seed, model, False)
    process, draws = Process(burdened(problem)), Draws(problem)
    state, offer = process.model.start, correcting_mask(process.model)
    for text, after in random_history(draws, seed, 9):
        name, result = problem.parse_event(text)
        outlook = outlook_in(process, state & ~offer if result else state | offer)
        state = process.after(state, event := process.event(name, result))
        expected = [draws.confidence(after[:3], node) for node in problem.nodes]
        found = process.confidence(state)
        assert [found[node] for node in problem.nodes] == pytest.approx(expected, abs=1e-9)
        foreseen = [found[target] for target in problem.targets]
        assert outlook.confidence[event] == pytest.approx(foreseen, abs=1e-9)


def test_nor_do_they_change_the_optimum(model):
    problem = changed(example("lamp"), rules={"faults": model})
    found = jvcs.solve(burdened(problem), method="exact")
    assert found.expected_value == pytest.approx(Draws(problem).optimum())
