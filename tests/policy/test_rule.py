"""The rule and its campaigns on small random problems, against brute force over every draw."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.estimates import estimate, evaluation_of
from jvcs_dist.policy.policy import Policy
from jvcs_dist.policy.rule import choose, new_rule, survey
from jvcs_dist.policy.weights import NAMES, first_weights
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.strategy.unfold import extract_listed
from tests.draws import Draws
from tests.problems import (
    example,
    random_history,
    random_problem,
    with_campaign,
    with_many_states,
    with_rules,
)

FAULTS = st.sampled_from(["lasting", "forgotten"])


def untrained(problem):
    process = Process(problem)
    stop = extract_listed(process, process.model.start[None], np.array([DECLINE]))
    return Plan(stop, Policy(first_weights(process.model, process.is_lasting)), "policy")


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
    process, draws = Process(problem), Draws(problem)
    rule = new_rule(process.model, process.faults)
    for history in (seed, seed + 1):  # the second begins with the circuit that the first left
        state = process.model.start
        for text, known in random_history(draws, history, 5):
            survey(rule, state := process.after_happening(state, text))
            events = [(name, None) for name in draws.corrections if draws.left(known, name)]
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


@given(st.integers(0, 10**6), FAULTS, st.booleans())
@settings(max_examples=30)
def test_advice_keeps_every_rule_and_campaigns_give_its_exact_value(seed, faults, is_campaign):
    problem = with_rules(random_problem(seed), seed, faults)
    problem = with_campaign(problem, seed) if is_campaign else problem
    plan = untrained(problem)
    exact = followed_exactly(plan, Draws(problem))
    campaigns = plan.simulate(4000, seed, on_systems=faults == "lasting")
    rows = campaigns.rows
    found = estimate(rows["worth"], rows["luck"])
    # A path that is too rare to be drawn can move the value without widening the interval.
    assert found.value == pytest.approx(exact, abs=2.5 * found.interval + 3)
    if faults == "lasting":
        assert rows["real"].mean() == pytest.approx(exact, abs=5 * rows["real"].std() / 63 + 3)
    worth = evaluation_of(plan.process, campaigns)
    spent = sum(activity.total for activity in worth.activities)
    assert worth.expected_revenue - worth.expected_loss - spent == pytest.approx(
        rows["worth"].mean(), abs=1e-6
    )
    for kind, limit in problem.limits.given.items():
        assert rows[kind].max() <= limit + 1e-9


@pytest.mark.parametrize("name", ["lamp_with_rules", "lamp_campaign", "shared_supply"])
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
        rule = new_rule(model, process.faults)
        survey(rule, model.start)
        choose(rule, weights, model.start)
        scores.append(rule.actions["score"][: model.verifications].copy())
    factor = scores[1].max() / scores[0].max()
    assert 0 < factor < 0.95
    assert scores[1] == pytest.approx(factor * scores[0], rel=1e-4)
