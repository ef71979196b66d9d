"""Runs and sweeps that change the problem."""

import json
import re

import pytest
import yaml

from jvcs_dist import load_problem
from jvcs_dist.settings import flatten
from jvcs_dist.studies.config.overrides import parse
from tests.studies.lamp import solved_by_hand, table

pytestmark = pytest.mark.usefixtures("no_reports")
THRESHOLD = "edit.targets.lamp.threshold"


def test_swept_values_are_the_optima_of_files_edited_by_hand(jvcs, lamp, tmp_path):
    sweep = f"{THRESHOLD}=0.7,0.95", "+scale.verification_cost=0.5,1,12"
    said = jvcs("run", "-m", lamp, *sweep, "cluster.workers=0", "out=s")
    rows = table(tmp_path / "s")
    assert len({row["expected_value"] for row in rows}) > 3
    for row in rows:
        factor = row["scale.verification_cost"]
        costs = [(f"cost: {c}{e}", f"cost: {c * factor}{e}") for c, e in [(40, ","), (15, "}")]]
        costs.append(("15}, cost: 5}", f"15}}, cost: {5 * factor}}}"))
        best = solved_by_hand(tmp_path, ("threshold: 0.9", f"threshold: {row[THRESHOLD]}"), *costs)
        assert row["expected_value"] == pytest.approx(best.expected_value, abs=1e-6)
        stored = load_problem(tmp_path / "s" / row["job"] / "problem.yaml")
        assert stored == load_problem(tmp_path / "by_hand.yaml")
    page = (tmp_path / "s/report.html").read_text("utf-8")
    assert "leader" not in said.out + page
    assert "The best strategy" not in page
    assert (tmp_path / "s/inputs.png").exists()


def test_the_models_of_faults_are_swept_with_their_replays(jvcs, lamp, tmp_path):
    jvcs("run", "-m", lamp, "edit.rules.faults=forgotten,lasting", "method=exact", "out=s")
    forgotten, lasting = table(tmp_path / "s")
    best = solved_by_hand(tmp_path, ("targets:", "rules: {faults: lasting}\ntargets:"))
    assert lasting["expected_value"] == pytest.approx(best.expected_value)
    assert lasting["expected_value"] != pytest.approx(forgotten["expected_value"])
    assert abs(lasting["replay_value"] - best.expected_value) < 2 * lasting["replay_interval"]


def test_methods_are_ranked_on_one_problem_and_changes_of_plan_are_found(jvcs, lamp, tmp_path):
    sweep = "edit.verifications.look.cost=5,500", "method=exact,monte_carlo", "budget.trees=2"
    said = jvcs("run", "-m", lamp, *sweep, "cluster.workers=0", "out=s").out
    value = {
        (row["edit.verifications.look.cost"], row["method"]): row["expected_value"]
        for row in table(tmp_path / "s")
    }
    for cost in (5, 500):
        gap = value[cost, "monte_carlo"] - value[cost, "exact"]
        assert re.search(rf"(?m)^\S+={cost} method=monte_carlo .* {gap:,.1f} ", said)
    dear = solved_by_hand(tmp_path, ("15}, cost: 5}", "15}, cost: 500}")).details["first_action"]
    cheap = solved_by_hand(tmp_path).details["first_action"]
    assert re.search(f"5 and 500, with exact +{cheap} +{dear}", said)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("edit.start.events=[look=fail,new_bulb]", {"start.events": ["look=fail", "new_bulb"]}),
        ("edit.start.events=['look=fail']", {"start.events": ["look=fail"]}),
        ("edit.start.corrections=[1.10,no]", {"start.corrections": ["1.10", "no"]}),
        ("edit.corrections.fix 2.1.parameter=1.10", {"corrections.fix 2.1.parameter": "1.10"}),
        ("edit.start.events.0=look=pass", {"start.events.0": "look=pass"}),
        ("++edit.rules={faults:lasting}", {"rules.faults": "lasting"}),
        ("edit.targets.lamp.revenue=${seed}", {"targets.lamp.revenue": 0}),
    ],
)
def test_an_edit_keeps_names_as_they_were_typed(jvcs, override, expected):
    assert flatten(yaml.safe_load(jvcs("run", override, "--cfg", "job").out)["edit"]) == expected


def test_a_range_gives_the_numbers_that_a_person_would_write():
    request = parse([f"{THRESHOLD}=range(0.8,0.87,0.02)"], lambda key: [])
    assert request.choices[THRESHOLD] == [0.8, 0.82, 0.84, 0.86]


def test_a_resumed_run_is_never_scaled_twice(run, jvcs, lamp, tmp_path):
    first = lamp, "method=uct", "scale.revenue=2", f"{THRESHOLD}=0.95", "resume=auto"
    assert run(*first, "budget.trees=10")["trees"] == 10
    before = (tmp_path / "run/history.parquet").read_bytes()
    again = [first, [lamp, "resume=run"], ["resume=run"], ["resume=run", "scale.revenue=2"]]
    again.append(["resume=run", "problem=run/problem.yaml", "scale.revenue=2"])
    for number, overrides in enumerate(again, 2):
        assert run(*overrides, f"budget.trees={10 * number}")["trees"] == 10 * number
        target = load_problem(tmp_path / "run/problem.yaml").targets["lamp"]
        assert (target.revenue, target.threshold) == (2000, 0.95)
    assert (tmp_path / "run/history.parquet").read_bytes() != before
    assert json.loads((tmp_path / "run/result.json").read_text())["rounds"] >= 6
    for other in ("scale.revenue=4", "scale.revenue=1", f"{THRESHOLD}=0.9"):
        assert "would change the problem" in jvcs("run", "resume=run", other, status=2).err


def test_an_edited_problem_never_replaces_its_own_file(jvcs, lamp, tmp_path):
    (tmp_path / "lamp.yaml").rename(tmp_path / "problem.yaml")
    overrides = "problem=problem.yaml", "scale.revenue=2", "out=.", "overwrite=true"
    assert "edited form" in jvcs("run", *overrides, status=2).err
