"""What people read of a run that recommends a policy. No test depends on what the policy does."""

import csv
import io
import json
import shutil
from contextlib import redirect_stdout

import numpy as np
import openpyxl
import pytest

import jvcs_dist as package
from jvcs_dist import cli
from jvcs_dist.plans.paths import likeliest_paths
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.policy.weights import first_weights
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.strategy.graph import CORRECT, NOWHERE, VERIFY
from jvcs_dist.plans.tally import tally_of_campaigns, tally_of_strategy
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.report import matrix, words
from tests.problems import example
from tests.report.pages import complaints, rows

pytestmark = pytest.mark.xdist_group("policy_report")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    problem = generate_problem(40, seed=3, shared=0)
    problem = apply_edits(problem, {"edit.rules.faults": "lasting"})[0]
    folder = tmp_path_factory.mktemp("policy") / "run"
    save_problem(problem, source := folder.with_name("system.yaml"))
    options = [f"problem={source}", f"out={folder}", "cluster.workers=0", "budget.trees=100"]
    with redirect_stdout(io.StringIO()) as printed:
        cli.main(["run", *options])
    details = json.loads((folder / "result.json").read_text())
    assert details["recommended"] == "policy"
    return folder, details, printed.getvalue()


@pytest.fixture
def copy(solved, tmp_path):
    return shutil.copytree(solved[0], tmp_path / "run")


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def shown(policy):
    return words.estimate(policy["value"], policy["interval"], 20_000)


def said(advice):
    return f"{advice.do} {advice.activity or ''}".rstrip()


def with_opening(name, hand_over):
    valued = package.solve(example(name), method="exact").plan.valued
    weights = first_weights(valued.process.model, valued.process.is_lasting)
    return Plan(valued, Policy(weights, hand_over), "policy")


def test_the_order_of_work_is_what_the_plan_advises(solved):
    plan, events = package.load_plan(solved[0]), []
    steps = table(solved[0] / "order_of_work.csv")
    for step in steps:
        advice = plan.advise(events)
        assert (step["do"], step["activity"]) == (advice.do, advice.activity or "")
        assert float(step["confidence in p0"]) == pytest.approx(advice.confidence["p0"], abs=1e-6)
        if advice.do == "verify":
            assert float(step["p_pass"]) == pytest.approx(advice.pass_probability, abs=1e-6)
            failed = [*events, f"{advice.activity}=fail"]
            for text in step["if_fail"].split(", then "):
                then = plan.advise(failed)
                assert text.startswith(said(then))
                failed.append(then.activity)
        events.append(f"{advice.activity}=pass" if advice.do == "verify" else advice.activity)
    assert len(steps) > 3
    assert steps[-1]["do"] in ("deploy", "stop")


@pytest.mark.parametrize("hand_over", [0.0, 0.15, 1.0])
@pytest.mark.parametrize("name", ["lamp_campaign", "troubleshooting", "lamp_with_rules"])
def test_every_path_that_is_written_out_is_advised(name, hand_over):
    plan = with_opening(name, hand_over)
    paths = likeliest_paths(plan, most_steps=150)
    graph, steps = paths.by_state, paths.steps[paths.shown]
    waiting, leaves = [(graph.root, [], 1.0)], 0.0
    while waiting:
        node, events, reach = waiting.pop()
        advice, kind = plan.advise(events), graph.kind[node]
        assert graph.describe(node) == said(advice)
        assert steps["reach"][node] == pytest.approx(reach)
        branches = [(graph.first[node], advice.activity, 1.0)] if kind == CORRECT else []
        if kind == VERIFY:
            passes = advice.pass_probability
            branches = [
                (graph.first[node], f"{advice.activity}=pass", passes),
                (graph.second[node], f"{advice.activity}=fail", 1 - passes),
            ]
        following = [(n, [*events, e], reach * p) for n, e, p in branches if n != NOWHERE]
        waiting += following
        leaves += 0 if following else reach
    assert leaves == pytest.approx(1)


def test_a_policys_matrix_agrees_with_the_exact_one_of_the_strategy_that_it_follows():
    plan = package.solve(example("lamp_with_rules"), method="exact").plan
    valued = plan.valued
    exact = matrix.build_matrix(tally_of_strategy(valued))
    simulated = plan.simulate(seeds_of(1, 20_000))
    found = matrix.build_matrix(tally_of_campaigns(valued.process, simulated))
    assert found.run == pytest.approx(exact.run, abs=0.015)
    assert found.waived == pytest.approx(exact.waived, abs=0.015)
    for line, own in zip(found.lines, exact.lines, strict=True):
        for field in ("at_deployment", "corrected", "waived"):
            assert getattr(line, field) == pytest.approx(getattr(own, field), abs=0.015)
    assert "20,000 simulated campaigns" in found.basis


def test_the_page_gives_the_policys_figures_and_opens_its_paths(browser, solved):
    folder, details, _ = solved
    policy = details["policy"]
    browser.get((folder / "report.html").as_uri())
    value = browser.find_element("id", "expected-value").text
    assert value == shown(policy)
    assert browser.find_element("id", "first-action").text == policy["first_action"]
    assert f"{details['expected_value']:,.0f}" in browser.find_element("id", "other-plan").text
    assert rows(browser)[0][0] == policy["first_action"]
    before = len(rows(browser))
    browser.find_element("id", "open-likely").click()
    assert len(rows(browser)) > before
    assert "NaN" not in browser.find_element("tag name", "main").text
    assert complaints(browser) == []


def test_the_workbook_says_that_it_is_estimated(solved):
    book = openpyxl.load_workbook(solved[0] / "matrix.xlsx")
    assert "simulated campaigns" in book["Basis"]["A2"].value
    chances = {row[0]: row[4] for row in book["Verifications"].iter_rows(values_only=True)}
    assert chances[solved[1]["policy"]["first_action"].removeprefix("verify ")] == 1


def test_a_run_prints_its_order_of_work(solved):
    folder, details, out = solved
    policy = details["policy"]
    assert shown(policy) in out
    assert f"estimated from {policy['campaigns']:,} simulated campaigns" in out
    assert "The best written strategy that was found is worth exactly" in out
    first = table(folder / "order_of_work.csv")[0]
    [line] = (line for line in out.splitlines() if line.startswith("1  "))
    assert policy["first_action"] in line
    assert first["if_fail"] in line


def test_replay_follows_the_policy_and_a_strategy_file_stays_a_strategy(jvcs, solved, copy):
    claim = solved[1]["policy"]
    found = json.loads(jvcs("replay", copy, "--json", "--campaigns", 700).out)
    assert (found["campaigns"], found["expected_value"]) == (700, claim["value"])
    noise = np.hypot(found["interval"], claim["interval"])
    assert found["value"] == pytest.approx(claim["value"], abs=2 * noise)
    assert "campaigns of a policy" in jvcs("replay", copy, "--campaigns", 20).out
    of_file = jvcs("replay", copy, copy / "strategy.json", "--json", "--campaigns", 100)
    assert json.loads(of_file.out)["expected_value"] == pytest.approx(solved[1]["expected_value"])
    assert of_file.err == ""
    assert "from 2 to" in jvcs("replay", copy, "--campaigns", 1, status=2).err


def test_a_policy_is_replayed_from_mid_campaign(jvcs, copy):
    with (copy / "problem.yaml").open("a") as file:
        file.write("start: {events: [t0=pass]}\n")
    (copy / "strategy.json").write_text('{"format": 1, "root": 0, "nodes": [{"do": "stop"}]}')
    assert json.loads(jvcs("replay", copy, "--json", "--campaigns", 20).out)["campaigns"] == 20


def test_what_applies_only_to_a_graph_says_so(jvcs, solved, copy):
    evaluated = jvcs("evaluate", copy, "--json")
    assert json.loads(evaluated.out)["expected_value"] == pytest.approx(solved[1]["expected_value"])
    assert "recommends its policy" in table(copy / "strategy.csv")[0]["note"]
    assert "recommends its policy" in (copy / "strategy.dot").read_text()


def test_report_keeps_the_stored_figures_and_a_checkpoint_has_none(jvcs, solved, copy):
    policy, order = solved[1]["policy"], (copy / "order_of_work.csv").read_text()
    figure = shown(policy)
    for name in ("report.html", "order_of_work.csv"):
        (copy / name).unlink()
    jvcs("report", copy, "--effort", 0.1)
    assert figure in (copy / "report.html").read_text("utf-8")
    assert (copy / "order_of_work.csv").read_text() == order
    for name in ("result.json", "policy.json", "strategy.json"):
        (copy / name).unlink()
    jvcs("report", copy)
    page = (copy / "report.html").read_text("utf-8")
    assert figure not in page
    assert "has not been valued" in page
