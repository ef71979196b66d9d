"""What people read of attempts, set-ups, limits and losses, and of a plan that stops."""

import csv
import json

import pytest

import jvcs_dist as package
from jvcs_dist.plans.remarks import remarks_at, remarks_on
from jvcs_dist.plans.tally import tally_of_strategy
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.report import matrix
from tests.problems import ROOT, example
from tests.process.standing import attempt_at, limits_force_end
from tests.report.pages import complaints, rows

# The part must be mended, and each attempt succeeds half of the time. The limit allows two.
RIG = """format: 1
parameters: {part: {p_pass: 0.5}}
setups: {rig: {cost: 10, duration: 1}}
verifications: {look: {parents: [part], p_pass: {P: 1, F: 0}, cost: 1, duration: 1, setup: rig}}
corrections: {mend: {parameter: part, cost: 5, success: 0.5, attempts: 3}}
targets: {part: {revenue: 1000, threshold: 0.9}}
rules: {faults: lasting}
limits: {spending: 45}
"""


def steps_of(folder):
    with (folder / "strategy.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_campaign_worked_by_hand_reads_alike_everywhere(jvcs, browser, tmp_path):
    (tmp_path / "rig.yaml").write_text(RIG)
    out = jvcs("run", "problem=rig.yaml", "method=exact", "out=run").out
    assert "correct mend (attempt 2), then verify look (set up rig)" in out
    assert "stop (forced by the spending limit)" in out
    assert "23  on average; nine in ten from 11 to 43, at most 43, within a limit of 45" in out
    assert "3.5  on average; nine in ten from 2 to 6, at most 6\n" in out
    assert "Faulty deliveries" not in out
    acting = [
        (step["do"], step["why"], step["setup_cost"])
        for step in steps_of(tmp_path / "run")
        if step["do"] != "deploy"
    ]
    look = ("verify", "set up rig", "10.0")
    assert acting == [
        *(look, ("correct", "", ""), look, ("correct", "attempt 2", ""), look),
        ("stop", "forced by the spending limit", ""),
    ]
    [costs] = (line for line in jvcs("evaluate", "run").out.splitlines() if line.startswith("look"))
    assert costs.split() == ["look", "1.750", "1.8", "0.0", "17.5", "19.2"]
    browser.get((tmp_path / "run/report.html").as_uri())
    [last] = (row for row in rows(browser) if "stop" in row[0])
    assert (last[0], last[-2]) == ("fail 50.0%stopforced by the spending limit", "43")
    assert browser.find_element("id", "spending").text == "23"
    assert "limit" in browser.find_element("id", "usage").text
    assert complaints(browser) == []


@pytest.mark.parametrize("name", ["lamp_campaign", "troubleshooting", "lamp_with_rules"])
def test_remarks_agree_with_what_the_process_says_of_each_step(name):
    plan = package.solve(example(name), method="exact").plan.valued
    process = plan.process
    for step, remark in zip(plan.shown, remarks_on(plan, plan.shown), strict=True):
        state, action = plan.states[step], int(plan.steps["action"][step])
        notes = remarks_at(process, state, action, plan.confidence[step])
        assert ", ".join(notes) == remark.why
        attempt, setup = attempt_at(process, state, action), process.setup_paid(state, action)
        assert (f"attempt {attempt}" in notes) == (attempt > 1)
        assert (f"set up {setup}" in notes) == (setup is not None)
        stops = action == DECLINE and not plan.steps["deploys"][step]
        assert ("forced" in remark.why) == (stops and limits_force_end(process, state))


def test_a_target_without_a_threshold_shows_its_expected_loss(jvcs, tmp_path):
    problem = ROOT / "examples/oil_wildcatter.yaml"
    out = jvcs("run", f"problem={problem}", "method=exact", "out=run").out
    assert "an expected loss of 14.0" in out  # a dry hole shows a structure in 0.5 * 0.4 of cases
    assert "Duration" not in out
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "an expected loss of 14.0" in page
    assert "leaves 22.5" in page


def test_a_repair_of_several_parameters_is_in_the_line_of_each():
    plan = package.solve(example("lamp_campaign"), method="exact").plan.valued
    lines = {line.name: line for line in matrix.build_matrix(tally_of_strategy(plan)).lines}
    assert lines["bulb"].corrections == ["new_bulb", "rewire"]
    assert lines["cable"].corrections == ["rewire"]
    assert lines["bulb"].verifications == {"look_at_bulb": matrix.DIRECT, "switch_on": matrix.ABOVE}
    assert lines["lamp"].verifications["continuity"] == matrix.BELOW


def test_a_problem_without_these_keys_gets_no_more_columns_or_sections(jvcs, tmp_path):
    out = jvcs("run", f"problem={ROOT / 'examples/lamp.yaml'}", "method=exact", "out=run").out
    released = "step do activity if_pass if_fail next cost failure_cost p_reach p_pass value"
    assert list(steps_of(tmp_path / "run")[0]) == released.split()
    page = (tmp_path / "run/report.html").read_text("utf-8")
    for word in ("Duration", "expected loss", "Set-ups", "partial delivery"):
        assert word not in out + page


def test_only_a_proof_or_a_ceiling_says_plainly_to_stop(jvcs, tmp_path):
    (tmp_path / "dear.yaml").write_text(RIG.replace("revenue: 1000", "revenue: 10"))
    assert "\nstop\n" in jvcs("run", "problem=dear.yaml", "method=exact", "out=run").out
    result = json.loads((tmp_path / "run/result.json").read_text())
    (tmp_path / "run/result.json").write_text(json.dumps(result | {"optimal": False}))
    jvcs("report", "run")
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "Nothing is worth doing: of a revenue of 10.00, no plan can earn more than 0.00." in page
    assert "not proved best" not in page
    unknown = result | {"optimal": False, "ceiling": None}
    (tmp_path / "run/result.json").write_text(json.dumps(unknown))
    jvcs("report", "run")
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert 'id="first-action">none found that pays<' in page
    assert "That does not prove that there is none" in page


def test_a_run_says_why_no_deployment_is_possible(jvcs, tmp_path):
    (tmp_path / "tight.yaml").write_text(RIG.replace("spending: 45", "spending: 4"))
    out = jvcs("run", "problem=tight.yaml", "method=exact", "out=run").out
    why = "No deployment is possible: within the spending limit of 4, no activity can raise part"
    assert why in out
    assert why in (tmp_path / "run/report.html").read_text("utf-8")
