"""The rule and its campaigns on small random problems, against brute force over every draw."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy import policy as policies
from jvcs_dist.plans.policy.progress import choose, new_rule, survey
from jvcs_dist.plans.policy.weights import NAMES, first_weights
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import evaluation_of, value_of
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.lasting.faults import LastingFaults
from jvcs_dist.process.lasting.survey import bind_survey
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    random_history,
    random_problem,
    with_campaign,
    with_many_states,
    with_realism,
    with_rules,
)

FAULTS = st.sampled_from(["lasting", "forgotten"])


def untrained(problem, kind=None):
    process = Process(problem)
    return Plan.of(process, policies.untrained(process.model, kind))


def rule_of(process):
    return new_rule(process, np.zeros(len(process.activities), bool))


def followed_exactly(plan, draws):
    """The value of following `advise` on every path. Asserts that each step keeps the rules."""

    @cache
    def walk(events, state):
        advice, (earned, ends, deploys) = plan.advise(events), draws.ending(state)
        if advice.activity is None:
            assert deploys == (advice.do == "deploy") or earned == 0
            return earned
        state = state._replace(correcting=state.correcting and advice.do == "correct")
        assert not ends
        assert advice.activity in draws.legal(state)

        def value_after(link, after):
            text = advice.activity if link == "next" else f"{advice.activity}={link}"
            return walk((*events, text), after)

        return draws.worth(state, advice.activity, value_after)

    return walk((), draws.start)


@given(st.integers(0, 10**6), FAULTS)
@settings(max_examples=12)
def test_the_survey_gives_the_confidence_after_every_event(seed, faults):
    problem = with_rules(with_many_states(random_problem(seed), seed), seed, faults, mixed=False)
    problem = with_campaign(problem, seed) if seed % 2 else problem
    problem = changed(problem, limits={})
    process, draws = Process(problem), Draws(problem)
    rule = rule_of(process)
    for history in (seed, seed + 1):  # the second begins with the circuit that the first left
        state = process.model.start
        for text, known in random_history(draws, history, 5):
            survey(rule, state := process.after_happening(state, text))
            # A joint repair is weighed exactly wherever it can be chosen.
            events = [
                (name, None)
                for name, fix in problem.corrections.items()
                if draws.left(known, name) and (len(fix.parameters) == 1 or known.correcting)
            ]
            for name in draws.tests.keys() - dict(known.results).keys():
                chance = draws.confidence(known[:3], name)
                assert rule.outlook.chance[process.action_of[name]] == pytest.approx(chance)
                events += [
                    (name, r) for r, p in (("pass", chance), ("fail", 1 - chance)) if p > 1e-9
                ]
            for event in events:
                after = draws.after(known, *event)
                expected = [draws.confidence(after[:3], name) for name in problem.targets]
                found = rule.outlook.confidence[process.event(*event)]
                assert found == pytest.approx(expected, abs=1e-9)


def without_room_to_survey(monkeypatch):
    def survey(self, model):
        cramped = self.circuits(model)._replace(limit=10)
        return self.beliefs(model)._replace(look_ahead=bind_survey(cramped))

    monkeypatch.setattr(LastingFaults, "survey", survey)


def test_where_the_survey_does_not_fit_the_likeliest_corrections_are_weighed(monkeypatch):
    problem = changed(generate_problem(30, 45, seed=3), rules={"faults": "lasting"})
    process = Process(problem)
    whole = rule_of(process)
    without_room_to_survey(monkeypatch)
    short, first = rule_of(process), 2 * len(problem.verifications)
    for test in list(problem.verifications)[::5]:
        state = process.after_happening(process.model.start, f"{test}=fail")
        assert survey(whole, state) == 0
        weighed, exact = survey(short, state), whole.outlook.confidence[first:, 0]
        found = short.outlook.confidence[first:, 0]
        is_weighed = found != found[-1]
        assert 0 < is_weighed.sum() == weighed < len(problem.corrections)
        assert found[is_weighed] == pytest.approx(exact[is_weighed])
        gains = np.log(exact[:-1] / exact[-1]) / process.model.cost[first // 2 :]
        assert is_weighed[gains.argmax()]


def test_the_work_that_a_circuit_for_each_correction_takes_is_counted(monkeypatch):
    problem = changed(generate_problem(30, 45, seed=3), rules={"faults": "lasting"})

    def work_of_a_step():
        rows = untrained(problem).simulate(seeds_of(0, 50)).rows
        return rows["work"].sum() / rows["steps"].sum()

    usual = work_of_a_step()
    without_room_to_survey(monkeypatch)
    assert work_of_a_step() > 2 * usual


@given(
    st.integers(0, 10**6),
    st.sampled_from([("forgotten", "progress"), ("lasting", "progress"), ("lasting", "suspicion")]),
    st.booleans(),
)
@settings(max_examples=40)
def test_advice_keeps_every_rule_and_campaigns_give_its_exact_value(seed, case, is_campaign):
    faults, kind = case
    problem = with_rules(random_problem(seed), seed, faults)
    problem = with_realism(problem, seed) if seed % 2 else problem
    problem = with_campaign(problem, seed) if is_campaign else problem
    plan = untrained(problem, kind)
    exact = followed_exactly(plan, Draws(problem))
    campaigns = plan.simulate(seeds_of(seed, 4000))
    rows = campaigns.rows
    found = value_of(rows)
    # A path that is too rare to be drawn can move the value without widening the interval.
    assert found.value == pytest.approx(exact, abs=2.5 * found.interval + 3)
    if faults == "lasting":
        assert rows["real"].mean() == pytest.approx(exact, abs=5 * rows["real"].std() / 63 + 3)
    worth = evaluation_of(plan.process, campaigns)
    spent = sum(activity.total for activity in worth.activities)
    assert worth.expected_revenue - worth.expected_loss - spent == pytest.approx(
        rows["worth"].mean(), abs=1e-3
    )
    for kind, limit in problem.limits.given.items():
        assert rows[kind].max() <= limit + 1e-9


@pytest.mark.parametrize(
    "name", ["lamp_with_rules", "lamp_campaign", "shared_supply", "two_requirements"]
)
def test_an_untrained_rule_comes_near_the_optimum_of_a_small_problem(name):
    draws = Draws(example(name))
    assert followed_exactly(untrained(example(name)), draws) > 0.9 * draws.optimum()


@pytest.mark.parametrize("seed", range(5))
def test_a_spending_limit_that_bars_nothing_keeps_the_order_of_the_tests(seed):
    """Money is then scarcer in every part of a cost alike."""
    free = generate_problem(12, 18, seed=seed)
    limit = max(test.cost + test.failure_cost for test in free.verifications.values()) * 2
    scores = []
    for problem in (free, apply_edits(free, {"edit.limits.spending": limit})[0]):
        process = Process(problem)
        model, weights = process.model, first_weights(process.model, False)
        weights[:, NAMES.index("dearness")] = -50, 0  # the one cost that is not in proportion
        rule = rule_of(process)
        survey(rule, model.start)
        choose(rule, weights, model.start)
        scores.append(rule.actions["score"][: model.verifications].copy())
    factor = scores[1].max() / scores[0].max()
    assert 0 < factor < 0.95
    assert scores[1] == pytest.approx(factor * scores[0], rel=1e-4)


def test_a_test_carries_the_cost_of_every_test_that_it_waits_for():
    def cost_of_last(after):
        test = {"parents": ["part"], "p_pass": {"P": 0.9, "F": 0.1}}
        tests = {"a": test | {"cost": 100}, "b": test | {"cost": 30}}
        problem = Problem(
            parameters={"part": {"p_pass": 0.7}},
            verifications=tests | {"c": test | {"cost": 5, "after": after}},
            targets={"part": {"revenue": 1000, "threshold": 0.9}},
        )
        process = Process(problem)
        weights, rule = first_weights(process.model, False), rule_of(process)
        weights[:, NAMES.index("dearness")] = -50, 0
        survey(rule, process.model.start)
        choose(rule, weights, process.model.start)
        return rule.actions["cost"][2]

    assert cost_of_last(["a", "b"]) - cost_of_last([]) == pytest.approx(130)
