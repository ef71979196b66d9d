"""The one simulator: from any history, for every kind of plan, with intervals that hold."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jvcs_dist as jvcs
from jvcs_dist.plans.advice import NOT_EXACT
from jvcs_dist.plans.comparison import checklist_plan
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import untrained
from jvcs_dist.plans.procedure import Procedure
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import value_of
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    random_history,
    random_problem,
    sheet,
    with_campaign,
    with_many_states,
    with_rules,
)


def idle(problem):
    """A plan that stops at once."""
    return Plan.of_procedure(Process(problem), Procedure(()))


def assert_drawn_as_the_brute_force_says(problem, seed):
    plan, draws, count = idle(problem), Draws(problem), 1500
    *_, (events, state) = histories(draws, seed)
    faulty = Counter(
        n for story in plan.stories(seeds_of(seed, count), events) for n in story.faulty
    )
    for name in (
        plan.process.confidence(plan.process.model.start).keys() & problem.parameters.keys()
    ):
        chance = draws.confidence(state[:3], name)
        noise = (max(chance * (1 - chance), 0) / count) ** 0.5
        assert 1 - faulty[name] / count == pytest.approx(chance, abs=4.5 * noise + 2 / count)
    known = plan.advise(events).confidence
    assert known == pytest.approx({n: draws.confidence(state[:3], n) for n in known}, abs=1e-9)
    # What a correction then does depends on the draws themselves, and not only on the states.
    for fix in [name for name in problem.corrections if draws.left(state, name)]:
        passes = plan.simulate(seeds_of(seed, 8000), events, first=fix).passes.mean(axis=0)
        after = draws.after(state, fix)
        assert passes == pytest.approx([draws.confidence(after[:3], n) for n in known], abs=0.025)


def histories(draws, seed):
    events = []
    for text, state in random_history(draws, seed, 5):
        yield (events := [*events, text]), state


@given(st.integers(0, 10**6))
@settings(max_examples=10)
def test_hidden_faults_are_drawn_from_their_posterior(seed):
    problem = with_rules(with_many_states(random_problem(seed), seed), seed, "lasting", mixed=False)
    assert_drawn_as_the_brute_force_says(changed(with_campaign(problem, seed), limits={}), seed)


@pytest.mark.parametrize("gate", ["noisy_or", "noisy_and"])
def test_so_is_the_draw_of_a_wide_gate_above_a_redesign(gate):
    parts = {name: {"p_pass": 0.6} for name in "abc"}
    top = {"parents": [*parts], gate: {"leak": 0.1, "weights": dict.fromkeys(parts, 0.6)}}
    problem = jvcs.Problem(
        parameters=parts | {"top": top},
        verifications={"t": {"parents": ["top"], "p_pass": {"P": 0.95, "F": 0.05}, "cost": 1}},
        corrections={
            "anew": {"parameter": "a", "kind": "redesign", "p_pass": 0.5, "cost": 1},
            "mend": {"parameter": "b", "success": 0.9, "cost": 1, "attempts": 3},
        },
        targets={"top": {"revenue": 100}},
        rules={"faults": "lasting", "ending": "by_choice"},
    )
    for seed in range(3):
        assert_drawn_as_the_brute_force_says(problem, seed)


def test_a_repeated_test_and_a_further_repair_count_as_evidence():
    problem = example("two_requirements")
    events = [
        "probe_board=pass",
        "probe_board=fail",
        "new_board",
        "new_board",
        "leak_test=pass",
    ] * 2
    content = problem.model_dump()
    content["corrections"]["new_board"]["attempts"] = 4
    draws = Draws(jvcs.Problem(**content | {"start": {"events": events}}))
    expected = {name: draws.confidence(draws.start[:3], name) for name in problem.targets}
    plan = Plan.of(process := Process(problem), untrained(process.model))
    assert plan.advise(events).confidence == pytest.approx(expected)
    later = Process(process.problem_after(events))
    assert later.confidence(later.model.start)["works"] == pytest.approx(expected["works"])
    assert later.why_illegal(later.model.start, later.action_of["new_board"])


def test_where_faults_are_forgotten_only_the_last_of_many_repeats_counts():
    plan = Plan.of(process := Process(example("lamp")), untrained(process.model))
    assert plan.advise(["switch_on=pass"] * 500 + ["switch_on=fail"]) == plan.advise(
        ["switch_on=fail"]
    )
    with pytest.raises(jvcs.InputError, match="more than the limit of 10,000 times"):
        plan.advise(["switch_on=fail"] * 11_000)


def test_a_history_past_the_limit_of_inference_gets_an_answer_that_says_so():
    problem = jvcs.Problem(
        parameters={"part": {"p_pass": 0.5}},
        verifications={"t": {"parents": ["part"], "p_pass": {"P": 0.9, "F": 0.3}, "cost": 1}},
        corrections={"fix": {"parameter": "part", "success": 0.2, "cost": 1, "attempts": 30}},
        targets={"part": {"revenue": 1000, "threshold": 0.99}},
        rules={"faults": "lasting"},
    )
    plan = Plan.of(process := Process(problem), untrained(process.model))
    events, sound = [*["t=fail", "fix"] * 18, "t=fail"], 0.5
    for event in events:
        sound = 0.1 * sound / (0.7 - 0.6 * sound) if event == "t=fail" else 0.2 + 0.8 * sound
    advice = plan.advise(events)
    assert (advice.activity, NOT_EXACT in advice.notes) == ("fix", True)
    assert advice.confidence["part"] == pytest.approx(sound, abs=0.2)
    assert NOT_EXACT not in plan.advise(events[:9]).notes


def test_every_history_of_the_satellites_checklist_gets_advice():
    process = Process(sheet("satellite"))
    plan = Plan.of(process, untrained(process.model, "progress"))
    stories = sorted(
        checklist_plan(process).stories(seeds_of(0, 400)), key=lambda s: -len(s.events)
    )
    for story in stories[:5]:
        found = plan.advise(story.events).confidence
        assert list(found.values()) == pytest.approx(story.outcome.confidence[0])


def test_a_seed_means_one_system_to_every_kind_of_plan():
    problem = example("two_requirements")
    strategy = jvcs.solve(problem, method="exact").plan
    process = strategy.process
    plans = [strategy, checklist_plan(process), Plan.of(process, untrained(process.model))]
    untouched = 0
    for stories in zip(*(plan.stories(seeds_of(3, 300)) for plan in plans), strict=True):
        whole = [s.faulty for s in stories if all("=" in event for event in s.events)]
        assert all(faulty == whole[0] for faulty in whole)
        untouched += len(whole) == 3
    assert untouched > 100


def with_a_rare_risk(failure_cost=0, loss=0):
    """One unit in ten thousand has a bad tank."""
    return jvcs.Problem(
        parameters={"part": {"p_pass": 0.9}, "tank": {"p_pass": 0.9999}},
        verifications={
            "check": {"parents": ["part"], "p_pass": {"P": 1, "F": 0}, "cost": 1000},
            "proof": {
                "parents": ["tank"],
                "p_pass": {"P": 1, "F": 0 if failure_cost else 1},
                "cost": 10,
                "failure_cost": failure_cost,
                "required": True,
            },
        },
        corrections={"fix": {"parameter": "part", "success": 0.95, "cost": 6000}},
        targets={
            "part": {"revenue": 10**6, "threshold": 0.95},
            "tank": {"revenue": 1, "loss": loss},
        },
        rules={"faults": "lasting"},
    )


@pytest.mark.parametrize("risk", [{"failure_cost": 10**9}, {"loss": 10**9}])
def test_intervals_cover_the_truth_where_a_large_cost_is_too_rare_to_be_drawn(risk):
    plan = checklist_plan(Process(problem := with_a_rare_risk(**risk)))
    truth = jvcs.solve(problem, method="exact").expected_value
    covered = np.zeros(2)
    for seed in range(60):
        claim = value_of(plan.simulate(seeds_of(seed, 2000)).rows, problem.total_revenue)
        replay = jvcs.replay(problem, plan, campaigns=2000, seed=seed) if seed < 20 else None
        covered[0] += abs(claim.value - truth) <= claim.interval
        covered[1] += bool(replay and abs(replay.value - truth) <= replay.interval)
        assert claim.interval < 0.01 * truth
    assert (covered >= [54, 17]).all()
