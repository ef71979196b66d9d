import json
import re

import pytest

from jvcs_dist import load_problem, load_scenario, solve
from tests.problems import ROOT, changed
from tests.reference import Reference


def number_after(label, text):
    return float(re.findall(rf"{label}:? +(-?[\d.]+)", text)[-1])


def test_next_follows_the_plan_and_plans_again_off_it(jvcs, run):
    first = run("+scenario=1", "method=exact")["first_action"]
    assert f"Next:        {first}" in jvcs("next", "run").out
    for events, start, on_plan in (
        ([f"{first[7:]}=fail"], {"results": {first[7:]: "fail"}, "deciding": "correction"}, True),
        (
            ["mu14=fail", "phi2", "mu17=pass"],
            {"results": {"mu17": "pass"}, "corrections": ["phi2"]},
            False,
        ),
    ):
        said = jvcs("next", "run", *events).out
        assert ("On the plan" in said) == on_plan
        problem = changed(load_scenario(1), start=start)
        reference = Reference(problem)
        assert number_after("Confidence", said) == pytest.approx(
            reference.confidence(*reference.start[:2], "theta1"), abs=1e-4
        )
        optimum = solve(problem, method="exact").expected_value
        assert number_after("Value", said) == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("mu99=pass", "'mu99' is not an activity"),
        ("mu19", "mu19=pass or mu19=fail"),
        ("phi1=pass", "no result"),
    ],
)
def test_next_refuses_what_cannot_have_happened(jvcs, run, events, message):
    run("+scenario=1", "method=exact")
    assert message in jvcs("next", "run", *events.split(), status=2).err


def test_next_takes_a_repetition_with_a_warning(jvcs, run):
    run("+scenario=1", "method=exact")
    assert "has a valid result" in jvcs("next", "run", "mu19=pass", "mu19=fail").err
    assert "already done" in jvcs("next", "run", "mu19=fail", "phi5", "phi5").err


def test_evaluate_applies_a_strategy_to_another_problem(jvcs, run):
    run("+scenario=1", "method=exact")
    at_home = jvcs("evaluate", "scenario1", "run/strategy.json").out
    assert number_after("Expected value", at_home) == 7895.165
    assert "mu19" in at_home
    assert json.loads(jvcs("evaluate", "scenario2", "run", "--json").out)["expected_value"] < 7895
    other = ROOT / "examples/five_by_five.yaml"
    assert "not a verification" in jvcs("evaluate", other, "run", status=2).err


def test_generate_and_check(jvcs, tmp_path):
    jvcs("generate", "--parameters", 4, "--verifications", 5, "--targets", 2, "-o", "made.yaml")
    assert "--overwrite" in jvcs("generate", "-o", "made.yaml", status=2).err
    reference = Reference(load_problem(tmp_path / "made.yaml"))
    said = jvcs("check", "made.yaml").out
    assert "7,776 states" in said
    assert "method=exact fits" in said
    assert f"{reference.confidence(*reference.start[:2], 'p0'):.4f}" in said
    assert "does not fit" in jvcs("check", "scenario2").out
