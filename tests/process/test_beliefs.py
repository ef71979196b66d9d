"""Confidence under both models of faults, against a brute force over the draws."""

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.beliefs import look_ahead, new_outlook
from jvcs_dist.process.encoding import correcting_mask
from jvcs_dist.process.lasting import faults
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    random_history,
    random_problem,
    with_many_states,
    with_rules,
)


def outlook_in(process, state):
    outlook = new_outlook(process.model, process.faults)
    look_ahead(process.new_beliefs(), state, True, outlook)
    return outlook


def check_histories(problem, seeds=range(3), steps=9):
    """Now, and after each next event."""
    process, draws = Process(problem), Draws(problem)
    held = [process.nodes[node] for node in getattr(process.faults, "held", process.model.targets)]
    offer = correcting_mask(process.model)
    for seed in seeds:
        state, before = process.model.start, draws.start
        for text, after in random_history(draws, seed, steps):
            name, result = problem.parse_event(text)
            outlook = outlook_in(process, state & ~offer if result else state | offer)
            state, event = process.after_happening(state, text), process.event(name, result)
            expected = {node: draws.confidence(after[:3], node) for node in process.nodes}
            assert process.confidence(state) == pytest.approx(expected, abs=1e-9)
            foreseen = [expected[node] for node in held]
            assert outlook.confidence[event] == pytest.approx(
                foreseen[: len(problem.targets)], abs=1e-9
            )
            assert outlook.watched[event] == pytest.approx(
                foreseen[len(problem.targets) :], abs=1e-6
            )
            if result:
                chance = outlook.chance[process.action_of[name]]
                assert chance == pytest.approx(draws.confidence(before[:3], name), abs=1e-9)
            before = after


@pytest.mark.parametrize("model", ["lasting", "forgotten"])
@pytest.mark.parametrize("seed", range(16))
def test_confidence_equals_a_brute_force(seed, model):
    check_histories(
        with_rules(random_problem(seed, 4, 3, 4, width=2 + seed % 2), seed, model, False)
    )


@pytest.mark.parametrize("model", ["lasting", "forgotten"])
@pytest.mark.parametrize("seed", range(10))
def test_so_it_does_with_many_states(seed, model):
    problem = with_many_states(random_problem(seed, 3, 2, 3, width=1), seed)
    check_histories(with_rules(problem, seed, model, False), range(2))


@pytest.mark.parametrize("gate", ["noisy_or", "noisy_and"])
@pytest.mark.parametrize(
    "change",
    [
        {"parameter": "u2", "kind": "rework", "likelihood_ratio": 4},
        {"parameter": "u2", "kind": "rework", "likelihood_ratio": 0.3},
        {"parameter": "u2", "kind": "redesign", "p_pass": 0.7},
        {"parameter": "whole", "kind": "rework", "likelihood_ratio": 0.3},
        {
            "parameter": "whole",
            "kind": "redesign",
            "noisy_or": {"weights": {"u0": 0.5, "u1": 0.6, "u2": 0.7}},
        },
    ],
)
def test_a_wide_gate_has_one_draw_whether_or_not_its_parts_only_improve(gate, change):
    weights = {"u0": 0.9, "u1": 0.5, "u2": 0.75}
    problem = jvcs.Problem(
        parameters={name: {"p_pass": 0.6} for name in weights}
        | {"whole": {"parents": list(weights), gate: {"leak": 0.1, "weights": weights}}},
        verifications={"try": {"parents": ["whole"], "p_pass": {"P": 0.9, "F": 0.2}, "cost": 1}},
        corrections={
            "a": {"parameter": "u0", "success": 0.8, "cost": 1},
            "b": {"parameter": "u1", "success": 0.6, "cost": 1},
            "c": change | {"cost": 1},
        },
        targets={"whole": {"revenue": 1, "threshold": 0.9}},
        rules={"faults": "lasting"},
    )
    check_histories(problem, range(5))


def test_a_test_of_many_parts_is_drawn_afresh_as_a_whole():
    weights = {f"u{part}": 0.5 for part in range(6)}
    gate = {"parents": list(weights), "noisy_or": {"leak": 0.1, "weights": weights}}
    problem = jvcs.Problem(
        parameters={name: {"p_pass": 0.7} for name in weights},
        verifications={"try": gate | {"cost": 1}},
        corrections={
            f"fix_{u}": {"parameter": u, "success": 0.8, "cost": 1} for u in ("u0", "u3", "u5")
        },
        targets={"u0": {"revenue": 1, "threshold": 0.9}},
        rules={"faults": "lasting"},
    )
    check_histories(problem)


def test_histories_that_differ_only_in_an_order_that_cannot_matter_are_one_state():
    process = Process(changed(example("lamp"), rules={"faults": "lasting"}))

    def state(*events):
        return process.state(Start(events=list(events))).tolist()

    bulb, cable, fail = (
        ("look_at_bulb=fail", "new_bulb"),
        ("continuity=fail", "new_cable"),
        "switch_on=fail",
    )
    assert state(*bulb, *cable) == state(*cable, *bulb)
    assert state(*bulb, fail, *cable) != state(*cable, fail, *bulb)


def test_past_the_limit_a_correction_is_withheld_and_the_result_says_so(monkeypatch, tmp_path):
    problem = changed(example("lamp"), rules={"faults": "lasting"})
    whole = jvcs.solve(problem, method="exact")
    assert whole.details["withheld_probability"] == 0
    monkeypatch.setattr(faults, "LEAST_LIMIT", 1)
    monkeypatch.setattr(faults, "LIMIT_FACTOR", 2)
    exact, searched = (
        jvcs.solve(problem, method=m, settings={"search.prove": False}, trees=2000)
        for m in ("exact", "ucbrb1")
    )
    assert exact.details["withheld_probability"] > 0
    assert searched.expected_value <= exact.expected_value + 1e-9 < whole.expected_value
    jvcs.save_strategy(searched.strategy, tmp_path / "plan.json")
    assert Draws(problem).value(tmp_path / "plan.json") == pytest.approx(searched.expected_value)
    with pytest.raises(jvcs.InputError, match="limit of exact inference"):
        jvcs.evaluate(problem, whole.strategy)


def test_a_verification_keeps_fourteen_erased_results():
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.5}},
        verifications={"try": {"parents": ["part"], "p_pass": {"P": 0.9, "F": 0.2}, "cost": 1}},
        corrections={f"c{n}": {"parameter": "part", "success": 0.1, "cost": 1} for n in range(16)},
        targets={"part": {"revenue": 1, "threshold": 0.9}},
        rules={"faults": "lasting"},
    )
    process, sound = Process(problem), 0.5
    state = process.model.start
    for number in range(14):
        state = process.after_happening(process.after_happening(state, "try=fail"), f"c{number}")
        sound = 0.1 * sound / (0.1 * sound + 0.8 * (1 - sound))
        sound += 0.1 * (1 - sound)
    assert process.confidence(state)["part"] == pytest.approx(sound)
    state = process.after_happening(state, "try=fail")
    assert np.isnan(outlook_in(process, state).confidence[process.event("c14"), 0])
    assert process.is_past_limit(process.after_happening(state, "c14"))
