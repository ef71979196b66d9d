"""The likelihood of a history and its slopes, against the brute force over the draws."""

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.studies.fitting.histories import real_process, trace_all
from jvcs_dist.studies.fitting.likelihood import Likelihood
from jvcs_dist.studies.fitting.unknowns import list_unknowns, with_values
from tests.draws import Draws
from tests.problems import changed, random_history, random_problem, with_many_states, with_rules


def brute_force(problem, history):
    draws = Draws(problem)
    state = draws.start
    for text in history:
        state = draws.after(state, *problem.parse_event(text))
    return np.log(draws.weights[state[:3]].sum())


def check(problem, history, reference=brute_force):
    """Away from the given figures, and along a random direction."""
    process, random = real_process(problem, [history]), np.random.default_rng(0)
    unknowns = list_unknowns(problem, process, problem.activities)
    positions = [unknown.position for unknown in unknowns] + random.normal(0, 0.3, len(unknowns))
    likelihood = Likelihood(problem, process, unknowns)
    likelihood.move_to(positions)
    [found], [slopes] = likelihood.at(trace_all(process, [history])[history].states[-1:])

    def expected(step):
        values = {x.place: x.value(at) for x, at in zip(unknowns, positions + step, strict=True)}
        return reference(with_values(problem, values), history)

    assert found == pytest.approx(expected(0), abs=1e-8)
    way = random.normal(size=len(unknowns))
    slope = (expected(1e-5 * way) - expected(-1e-5 * way)) / 2e-5
    assert slopes @ way == pytest.approx(slope, rel=1e-3, abs=1e-3)


def some_history(problem, seed):
    return tuple(text for text, _ in random_history(Draws(problem), seed, 8))


@pytest.mark.parametrize("seed", range(16))
def test_every_kind_of_law_and_of_correction(seed):
    problem = random_problem(seed, 3, 3 - seed % 2, 3, width=2)
    problem = (
        with_many_states(random_problem(seed, 3, 2, 2, width=1), seed) if seed > 9 else problem
    )
    problem = with_rules(problem, seed, "lasting", False)
    check(problem, some_history(problem, seed))


def gate_of_three(change):
    weights = {"a": 0.9, "b": 0.5, "c": 0.75}
    return jvcs.Problem(
        parameters={name: {"p_pass": 0.6} for name in weights}
        | {"all": {"parents": list(weights), "noisy_or": {"leak": 0.1, "weights": weights}}},
        verifications={"try": {"parents": ["all"], "p_pass": {"P": 0.9, "F": 0.2}, "cost": 1}},
        corrections={
            "mend": {"parameter": ["a", "b"], "success": 0.7, "cost": 1, "attempts": 2},
            "change": change | {"parameter": "c", "cost": 1},
        },
        targets={"all": {"revenue": 1}},
        rules={"faults": "lasting"},
    )


@pytest.mark.parametrize("change", [{"success": 0.5}, {"kind": "redesign", "p_pass": 0.7}])
def test_a_wide_gate_with_a_joint_repair_and_repeated_tests(change):
    history = "try=pass try=fail mend try=fail change try=fail mend try=pass try=pass"
    check(gate_of_three(change), tuple(history.split()))


def test_a_repair_that_is_made_more_often_than_it_may_be():
    problem = gate_of_three({"success": 0.5})

    def with_room(problem, history):
        fixes = problem.model_dump()["corrections"]
        fixes["change"]["attempts"] = 3
        return brute_force(changed(problem, corrections=fixes), history)

    check(problem, ("change", "try=fail") * 3, with_room)


def test_a_history_too_unlikely_for_a_float():
    test = {"p_pass": 1e-6, "cost": 1}
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.5}},
        verifications={f"t{number}": test for number in range(70)},
        targets={"part": {"revenue": 1}},
    )
    history = tuple(f"{name}=pass" for name in problem.verifications)
    check(
        problem, history, lambda own, _: sum(np.log(t.p_pass) for t in own.verifications.values())
    )
