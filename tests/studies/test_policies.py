"""Sweeps and sensitivity studies of policies and of real campaigns."""

import csv
import json
import re
from threading import Event

import numpy as np
import pytest

import jvcs_dist as package
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.unfold import extract
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.encoding import deciding_correction
from jvcs_dist.process.process import Process
from jvcs_dist.studies.sensitivity.findings import record_study
from jvcs_dist.studies.sensitivity.inputs import Options, list_inputs
from tests.problems import ROOT, example
from tests.studies.lamp import table

pytestmark = pytest.mark.usefixtures("no_reports")


def edited(problem, **edits):
    return apply_edits(problem, {f"edit.{path}": value for path, value in edits.items()})[0]


def untrained(problem):
    """A plan that follows the first weights from the start."""
    process = Process(problem)
    stopping = extract(process, lambda states: np.full(len(states), -1))
    return Plan(stopping, Plan(stopping).rule, "policy")


def written_out(plan):
    """The strategy that does what the policy does, so that it can be valued exactly."""
    process = plan.process

    def action(state):
        chosen = plan.choose(state, np.zeros(0, np.int64)).action
        is_declining = deciding_correction(process.model, state)
        return -1 if chosen < (process.model.verifications if is_declining else 0) else chosen

    return extract(process, lambda states: np.array([action(state) for state in states]))


def study(plan, folder=None, **options):
    return record_study(plan, options, folder, Event(), lambda *_: None)


def test_a_sweep_follows_the_recommended_plan_and_keeps_its_released_columns(jvcs, tmp_path):
    problem = generate_problem(60, family="breakdown", seed=3, shared=0)
    package.save_problem(edited(problem, **{"rules.faults": "lasting"}), tmp_path / "large.yaml")
    sweep = "problem=large.yaml", "policy.enabled=true,false", "budget.trees=100"
    said = jvcs("run", "-m", *sweep, "cluster.workers=0", "out=s").out
    with_policy, without = rows = table(tmp_path / "s")
    results = [
        json.loads((tmp_path / "s" / row["job"] / "result.json").read_text()) for row in rows
    ]
    assert [row["expected_value"] for row in rows] == [own["expected_value"] for own in results]
    assert [row["recommended"] for row in rows] == ["policy", "strategy"]
    assert (without["plan_value"], without["plan_interval"]) == (without["expected_value"], 0)
    policy = results[0]["policy"]
    for key in ("value", "interval", "deploy_probability", "first_action"):
        assert with_policy[f"plan_{key}"] == policy[key]
    assert with_policy["plan_spending"] == policy["spending"]["mean"]
    assert f"{policy['value']:,.0f} ± {policy['interval']:,.0f} (a policy, estimated)" in said
    assert re.search(rf"=true +policy +1 +about {policy['value']:,.0f} ", said)
    page = (tmp_path / "s/report.html").read_text("utf-8")
    assert "The best policy" in page
    assert "policies are not shown" in page


def test_a_sweep_over_a_limit_gives_value_and_chance_of_deploying(jvcs, tmp_path):
    lamp, key = f"problem={ROOT / 'examples/lamp_campaign.yaml'}", "edit.limits.duration"
    said = jvcs("run", "-m", lamp, f"{key}=1,6,null", "method=exact", "out=s").out
    rows = table(tmp_path / "s")
    assert rows[0]["plan_value"] < rows[1]["plan_value"] < rows[2]["plan_value"]
    assert rows[1]["plan_most_duration"] <= 6 < rows[2]["plan_most_duration"]
    assert re.search(rf"(?m)^{key}=6 .* {rows[1]['plan_deploy_probability']:.1%}", said)
    page = (tmp_path / "s/report.html").read_text("utf-8")
    assert f"value and chance of deploying against {key}" in page


@pytest.mark.parametrize("limits", [{}, {"limits.spending": None, "limits.duration": None}])
def test_a_policys_estimates_agree_with_its_exact_values(limits):
    problem = edited(example("lamp_campaign"), **limits)
    plan = untrained(problem)
    only = ["setups.*", "*.lamp.[rlt]*", "*.new_bulb.*", "*.switch_on.*cost", "*.bulb.p_pass"]
    if not limits:
        only.append("limits.*")
    found, given = study(plan, only=only, seconds=1e6, replan=0), written_out(plan)
    assert found.expected_value == pytest.approx(given.value, abs=2 * found.interval + 1e-6)
    assert (
        sum(abs(r["held_value"] - found.expected_value) > r["interval"] for r in found.inputs) > 5
    )
    for row in found.inputs:
        other = edited(problem, **{row["input"]: row["setting"]})
        is_counted = limits and re.search("(verifications|corrections).*cost", row["input"])
        exact = (
            follow(Process(other), given.strategy) if is_counted else written_out(untrained(other))
        )
        assert row["held_value"] - found.expected_value == pytest.approx(
            exact.value - given.value, abs=2 * row["interval"] + 0.1
        ), row["input"]


def test_a_policys_study_says_what_it_left_out(tmp_path):
    plan = untrained(example("lamp_with_rules"))
    hurried = study(plan, tmp_path, seconds=1e-6)
    with (tmp_path / "inputs.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            is_money = row["input"].endswith("cost")
            assert bool(row["held_value"]) == bool(row["interval"]) >= is_money
            assert ("lack of time" in row["note"]) != bool(row["held_value"])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"of the {len(hurried.inputs) // 2} inputs were left out" in page
    assert "only for a strategy" in page
    assert not (tmp_path / "margins.csv").exists()


def test_a_policys_study_plans_again_and_finds_the_optimum():
    problem = example("lamp_with_rules")
    plan, path = untrained(problem), "corrections.new_bulb.cost"
    found = study(plan, only=[path], ranges={path: (1, 700)}, replan=1, seconds=30)
    for row in found.inputs:
        best = package.solve(edited(problem, **{path: row["setting"]}), method="exact")
        assert row["replanned_value"] == pytest.approx(best.expected_value, abs=1e-6)
        assert row["first_action"] == best.details["first_action"]


def test_a_strategys_study_moves_the_keys_of_real_campaigns():
    problem = edited(
        example("lamp_campaign"), **{"targets.lamp.threshold": None, "limits.spending": 150}
    )
    strategy = package.solve(problem, method="exact").strategy
    found = package.sensitivity(problem, strategy, draws=2, replan=1, seconds=0.1)
    assert {row["input"] for row in found.inputs} >= {
        *("targets.lamp.loss", "setups.bench.cost", "setups.bench.duration", "limits.spending"),
        *("limits.duration", "corrections.rewire.success", "verifications.switch_on.duration"),
    }
    assert [row["margin"] for row in found.margins] == [0]
    for row in found.inputs:
        other = edited(problem, **{row["input"]: row["setting"]})
        assert row["held_value"] == pytest.approx(package.evaluate(other, strategy).expected_value)


def test_a_counting_gates_leak_moves_and_durations_only_under_a_deadline():
    gate = {"parameters.lamp.noisy_or": None, "parameters.lamp.at_least": {"count": 1, "leak": 0.1}}
    problem = edited(example("lamp_campaign"), **gate, **{"limits.duration": None})
    paths = [own.path for own in list_inputs(problem, Options())]
    assert [path for path in paths if re.search("at_least|duration", path)] == [
        "parameters.lamp.at_least.leak"
    ]


def test_the_scaling_study_holds_timed_plans_against_the_checklist_and_the_ceiling(jvcs, tmp_path):
    lamp = f"problem={ROOT / 'examples/lamp_with_rules.yaml'}", "edit.rules.faults=lasting"
    budget = "budget.trees=null", "budget.seconds=500,600", "search.prove=true"
    options = "quick=true", "cluster.workers=0", "out=s"
    said = jvcs("run", "+experiment=scaling", *lamp, *budget, *options).out
    rows = table(tmp_path / "s")
    assert [row["scaling"] for row in rows] == ["timed", "timed"]
    ceiling = min(row["ceiling"] for row in rows)
    assert f"The ceiling is at {ceiling:,.0f}." in " ".join(said.split())
    page = (tmp_path / "s/report.html").read_text("utf-8")
    assert page.count(">checklist</text>") == page.count(">ceiling</text>") == 2
