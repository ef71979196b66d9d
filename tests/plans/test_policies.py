"""Advice and `jvcs next` for policies and real campaigns, whatever the policy chooses."""

import json

import pytest

import jvcs_dist
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.storage.policy_file import save_policy
from tests.problems import ROOT, example

CAMPAIGN = f"problem={ROOT / 'examples/lamp_campaign.yaml'}"


def value_by_advice(plan, events):
    """Sums over every path that `advise` takes."""
    advice = plan.advise(events)
    if advice.do == "correct":
        return value_by_advice(plan, [*events, advice.activity]) - advice.cost
    if advice.do != "verify":
        return advice.value
    passed, failed = (
        value_by_advice(plan, [*events, f"{advice.activity}={result}"])
        for result in ("pass", "fail")
    )
    failed -= plan.process.problem.verifications[advice.activity].failure_cost
    return failed + advice.pass_probability * (passed - failed) - advice.cost


@pytest.mark.parametrize("hand_over", [0, 0.5])
def test_the_estimate_from_a_state_is_what_following_the_advice_earns(hand_over):
    exact = jvcs_dist.solve(example("lamp_campaign"), method="exact").plan
    plan = Plan(exact.valued, Policy(exact.rule.weights, hand_over), "policy")
    first = exact.advise().activity
    for events in ([], [f"{first}=pass"], [f"{first}=fail"], ["switch_on=fail", "new_bulb"]):
        found = plan.value_after(events)
        assert found.interval < 30
        assert found.value == pytest.approx(
            value_by_advice(plan, events), abs=2 * found.interval + 1e-6
        )


def test_next_takes_a_target_without_a_threshold(jvcs, tmp_path):
    text = (ROOT / "examples/lamp_campaign.yaml").read_text().replace(", threshold: 0.9", "")
    (tmp_path / "lamp.yaml").write_text(text)
    jvcs("run", "problem=lamp.yaml", "method=exact", "out=run")
    assert " in lamp\n" in jvcs("next", "run").out


def test_next_answers_from_a_policy_and_can_plan_again(jvcs, run, tmp_path):
    result = run(CAMPAIGN, "method=exact")
    plan = jvcs_dist.load_plan("run")
    save_policy(plan.rule, plan.process.problem, tmp_path / "run/policy.json")
    (tmp_path / "run/result.json").write_text(json.dumps(result | {"recommended": "policy"}))
    said = jvcs("next", "run", "switch_on=fail").out
    assert "the policy's answer" in said
    assert "Planning again" not in said
    advice = jvcs_dist.load_plan("run").advise(["switch_on=fail"])
    assert f"{advice.do} {advice.activity or ''}".rstrip() in said
    assert ("±" in said) == (advice.value is None)
    assert "Planning again" in jvcs("next", "run", "switch_on=fail", "--replan", "--seconds=1").out


def test_a_step_costs_its_set_up_until_that_stands():
    problem = jvcs_dist.Problem(
        parameters={"part": {"p_pass": 0.5}},
        setups={"rig": {"cost": 20, "duration": 2}},
        verifications={
            name: {
                "parents": ["part"],
                "p_pass": {"P": 1, "F": 0.2},
                "cost": 5,
                "duration": 1,
                "setup": "rig",
                "after": after,
            }
            for name, after in (("one", []), ("two", ["one"]))
        },
        targets={"part": {"revenue": 1000, "threshold": 0.9}},
    )
    plan = jvcs_dist.solve(problem, method="exact").plan
    first, second = plan.advise(), plan.advise(["one=pass"])
    assert (first.cost, first.duration, second.cost, second.duration) == (25, 3, 5, 1)


@pytest.mark.parametrize("kind", ["strategy", "policy"])
def test_advice_names_attempts_set_ups_retests_and_limits(kind):
    problem = jvcs_dist.Problem(
        parameters={"part": {"p_pass": 0.5}},
        setups={"rig": {"cost": 2}},
        verifications={
            "test": {"parents": ["part"], "p_pass": {"P": 1, "F": 0}, "cost": 1, "setup": "rig"}
        },
        corrections={"fix": {"parameter": "part", "cost": 1, "success": 0.5, "attempts": 5}},
        targets={"part": {"revenue": 1000, "threshold": 0.9}},
        rules={"faults": "lasting", "retest": True},
        limits={"spending": 11},
    )
    exact = jvcs_dist.solve(problem, method="exact").plan
    plan, history = Plan(exact.valued, exact.rule, kind), ["test=fail", "fix"] * 3
    assert [plan.advise(history[:steps]).notes for steps in (0, 1, 2, 3, 5)] == [
        ("set up rig",),
        (),
        ("retest, set up rig",),
        ("attempt 2",),
        ("no correction first", "forced by the spending limit"),
    ]


def test_a_policy_does_not_claim_that_its_stop_is_best():
    problem = jvcs_dist.Problem(
        parameters={"part": {"p_pass": 0.5}},
        verifications={"test": {"parents": ["part"], "p_pass": {"P": 1, "F": 0}, "cost": 1e6}},
        targets={"part": {"revenue": 10, "threshold": 0.9}},
    )
    exact = jvcs_dist.solve(problem, method="exact").plan
    plan = Plan(exact.valued, exact.rule, "policy")
    assert "not known to be best" in plan.advise().notes[0]
    assert exact.advise().notes == plan.advise(["test=pass"]).notes == ()
