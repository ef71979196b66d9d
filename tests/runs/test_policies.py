"""Runs on problems that are too large for a written strategy."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import jvcs_dist as package
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.judge import NAMES
from jvcs_dist.plans.policy.policy import untrained
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import Estimate, gain_of
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.contest import Contest
from jvcs_dist.runs.practice import Entrant, Practice, own_practice
from jvcs_dist.runs.team import Team
from tests.plans.systems import follow_advice
from tests.problems import sheet

pytestmark = pytest.mark.xdist_group("policy")


def lasting(parameters, family="breakdown", **edits):
    problem = generate_problem(parameters, family=family, seed=3, shared=0)
    return apply_edits(problem, {"edit.rules.faults": "lasting", **edits})[0]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder, problem = tmp_path_factory.mktemp("large") / "run", lasting(60)
    return folder, problem, package.solve(problem, trees=300, out=folder)


def test_a_large_problem_gets_a_policy_far_ahead_of_its_strategy(large):
    folder, _, result = large
    stored = json.loads((folder / "result.json").read_text())
    assert stored["recommended"] == "policy"
    assert stored["policy"]["value"] - stored["policy"]["interval"] > result.expected_value + 5000
    assert stored["expected_value"] == package.evaluate(large[1], result.strategy).expected_value
    assert package.load_plan(folder).advise() == result.plan.advise()


def test_followed_on_other_simulated_systems_it_earns_what_it_claims(large):
    folder, problem, result = large
    claim, plan = result.details["policy"], package.load_plan(folder)
    earned, passes = np.transpose([follow_advice(plan, problem, seed) for seed in range(250)])
    noise = np.hypot(earned.std() / len(earned) ** 0.5, claim["interval"] / 1.96)
    assert earned.mean() == pytest.approx(claim["value"], abs=3.5 * noise)
    assert np.nanmean(passes) > 0.9 - 3.5 * 0.3 / len(passes) ** 0.5


def test_training_helps():
    process = Process(sheet("battery_pack", duration=75))
    first = Plan.of(process, untrained(process.model))
    spoilt = replace(first.rule, weights=first.rule.weights.copy())
    spoilt.weights[0, NAMES.index("eagerness")] -= 2.5
    practice = own_practice(first.valued, 0)
    trained = practice.train(Entrant(spoilt), 3.0).policy
    before, after = (
        Plan.of(process, own).simulate(seeds_of(1, 3000)).rows for own in (spoilt, trained)
    )
    gain = gain_of(after, before)
    assert gain.value > gain.interval > 0


def test_a_run_hands_over_its_first_weights_where_training_has_spoilt_them(monkeypatch):
    monkeypatch.setattr(Team, "improve", lambda _, weights, *rest: weights - 3)
    result = package.solve(sheet("battery_pack"), trees=60)
    assert np.array_equal(result.plan.rule.weights, untrained(result.plan.process.model).weights)


def test_where_campaigns_are_few_they_all_go_to_valuing_the_policy(monkeypatch, tmp_path):
    problem = lasting(60)
    monkeypatch.setattr("jvcs_dist.runs.coach._DEFAULT_SECONDS", 0.4)
    details = package.solve(problem, out=tmp_path).details
    assert details["policy"]["campaigns"] > details["campaigns"] / 2
    first = untrained(Process(problem).model, details["policy"]["kind"]).weights
    assert package.load_plan(tmp_path).policy.weights == pytest.approx(first)


def test_on_an_engineers_sheet_the_plan_beats_the_checklist(tmp_path):
    found = package.solve(sheet("battery_pack", realistic=True), trees=300).details
    assert (found["recommended"], found["policy"]["kind"]) == ("policy", "suspicion")
    assert found["checklist"]["gain"] > found["checklist"]["gain_interval"] > 0
    assert found["checklist"]["value"] == pytest.approx(
        1_355_000, abs=2 * found["checklist"]["interval"]
    )


def test_an_interrupted_run_keeps_the_policy_that_it_has_trained(monkeypatch):
    improve = Team.improve

    def and_stop(own, *arguments):
        own._controls.stop.set()
        return improve(own, *arguments)

    monkeypatch.setattr(Team, "improve", and_stop)
    found = package.solve(sheet("battery_pack")).details
    assert (found["ended_by"], found["recommended"]) == ("interrupted", "policy")
    assert found["policy"]["value"] > 1_700_000


def test_an_opening_is_followed_and_then_handed_over():
    problem = lasting(16)
    result = package.solve(problem, method="ucbrb1", trees=2500)
    claim = result.details["policy"]
    assert claim["hand_over"] > 0
    assert claim["value"] + claim["interval"] > result.expected_value
    plan = Plan(result.plan.valued, result.plan.policy, "policy")
    assert plan.advise().source == "strategy"
    sources = set()
    earned = np.array([follow_advice(plan, problem, s, sources)[0] for s in range(500)])
    assert sources == {"strategy", "policy"}
    assert earned.mean() == pytest.approx(claim["value"], abs=3.5 * earned.std() / 500**0.5)


def test_a_run_on_ray_repeats_with_its_seed():
    first, second = (package.solve(lasting(40), trees=150, workers=2).details for _ in range(2))
    assert first["policy"]["campaigns"] >= 100
    assert first["policy"] == second["policy"]


def test_a_resumed_run_goes_on_with_what_the_policy_has_learnt(large, run, tmp_path):
    shutil.copytree(large[0], tmp_path / "run")
    resumed = run("resume=run", "budget.trees=350")
    assert resumed["campaigns"] > large[2].details["campaigns"] + resumed["policy"]["campaigns"]
    assert resumed["recommended"] == "policy"


@pytest.mark.parametrize("settings", [{"policy.enabled": False}, {"variant": "paper"}])
def test_it_can_be_left_out(settings, tmp_path):
    found = package.solve(lasting(20), trees=20, settings=settings, out=tmp_path).details
    assert (found["policy"], found["recommended"], found["campaigns"]) == (None, "strategy", 0)
    assert not (tmp_path / "policy.json").exists()


def test_a_policy_that_loses_money_is_not_recommended():
    found = package.solve(lasting(30, "weak", **{"scale.correction_cost": 4}), trees=60).details
    assert found["policy"]["value"] < found["policy"]["interval"] + 20
    assert (found["recommended"], found["expected_value"]) == ("strategy", 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.update(format=2), "newer file"),
        (lambda c: c["activities"].pop("t3"), "'t3' is missing"),
        (lambda c: c["weights"].update(hopes=[0, 0]), "did you mean 'hope'"),
        (lambda c: c["weights"].update(hope=[1e999, 0]), "weights.hope"),
    ],
)
def test_a_damaged_policy_file_is_refused_with_the_cause(large, tmp_path, change, message):
    shutil.copytree(large[0], tmp_path / "run")
    path = tmp_path / "run/policy.json"
    change(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))
    with pytest.raises(package.InputError, match=message):
        package.load_plan(tmp_path / "run")


@pytest.mark.parametrize(("gap", "trained"), [(15_000, "suspicion"), (25_000, "progress")])
def test_the_kind_that_suits_a_sheet_is_trained_unless_another_is_clearly_ahead(
    monkeypatch, gap, trained
):
    def race(_practice, entrants, *_):
        by_kind = {own.policy.kind: own._replace(value=Estimate(0.0, 0.0)) for own in entrants}
        if not {"progress", "suspicion"} <= by_kind.keys():
            return entrants
        return [by_kind["progress"], by_kind["suspicion"]._replace(gap=Estimate(gap, 2e4))]

    monkeypatch.setattr("jvcs_dist.runs.contest._LEAST_CAMPAIGNS", 0)
    monkeypatch.setattr(Practice, "race", race)
    monkeypatch.setattr("jvcs_dist.runs.contest._FEWEST_TO_TRAIN", 0)
    monkeypatch.setattr(Contest, "_try_tables", lambda *_: None)
    assert package.solve(sheet("battery_pack"), trees=20).details["policy"]["kind"] == trained
