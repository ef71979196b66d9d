import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist import InputError, load_problem
from jvcs_dist.problem.edits import apply_edits

TEXT = """
parameters:
  "1.1": {p_pass: 0.8}
  "1.10": {p_pass: 0.7}
  1: {parents: ["1.1", "1.10"], noisy_or: {weights: {"1.1": 0.9, "1.10": 0.6}}}
  mode: {states: [a, b], table: [[0.25, 0.75]]}
verifications:
  test: {parents: [1], p_pass: {P: 0.9, otherwise: 0.2}, cost: 3300}
  test.cost: {parents: ["1.1"], p_pass: {P: 0.95, F: 0.1}, cost: 20, failure_cost: 7}
corrections:
  fix v1.2: {parameter: "1.1", cost: 30, likelihood_ratio: 15}
targets:
  1: {revenue: 1000, threshold: 0.9}
"""


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    path = tmp_path_factory.mktemp("edits") / "problem.yaml"

    def edit(*pairs):
        text = TEXT
        for old, new in pairs:
            assert text.count(old) == 1
            text = text.replace(old, new)
        path.write_text(text)
        return load_problem(path)

    return edit


@pytest.mark.parametrize(
    ("edits", "old", "new"),
    [
        ({"edit.targets.1.threshold": 0.95}, "threshold: 0.9", "threshold: 0.95"),
        ({"edit.targets.1.threshold": "95%"}, "threshold: 0.9", "threshold: 0.95"),
        ({"edit.parameters.1.10.p_pass": np.float64(0.5)}, "p_pass: 0.7", "p_pass: 0.5"),
        ({"edit.parameters.1.noisy_or.weights.1.1": 0.5}, '"1.1": 0.9', '"1.1": 0.5'),
        ({"edit.parameters.1.noisy_or.leak": 0.1}, "{weights", "{leak: 0.1, weights"),
        ({"edit.parameters.mode.table.0": [0.5, 0.5]}, "0.25, 0.75", "0.5, 0.5"),
        ({"edit.verifications.test.cost": 5}, "3300", "5"),
        ({"edit.verifications.test.cost.cost": 5}, "cost: 20", "cost: 5"),
        ({"edit.verifications.test.p_pass.F": 0.3}, "otherwise", "F: 0.3, otherwise"),
        ({"edit.verifications.test.required": True}, "3300", "3300, required: true"),
        ({"edit.verifications.test.cost.failure_cost": None}, ", failure_cost: 7", ""),
        ({"edit.corrections.fix v1.2.parameter": 1}, 'parameter: "1.1"', "parameter: 1"),
        ({"edit.corrections.fix v1.2": None}, "  fix v1.2", "#"),
        (
            {"edit": {"rules": {"faults": "lasting"}}},
            "targets",
            "rules: {faults: lasting}\ntargets",
        ),
        ({"edit.start.events": ["test=fail"]}, "targets", "start: {events: [test=fail]}\ntargets"),
        (
            {"edit.start.results.test.cost": "fail"},
            "targets",
            "start: {results: {test.cost: fail}}\ntargets",
        ),
        (
            {"edit.targets.1.10.revenue": 5, "edit.targets.1.10.threshold": 0.5},
            "threshold: 0.9}",
            "threshold: 0.9}\n  1.10: {revenue: 5, threshold: 0.5}",
        ),
        ({"scale.revenue": 3, "edit.targets.1.revenue": 7}, "1000", "21"),
        ({"scale.failure_cost": 0}, "failure_cost: 7", "failure_cost: 0"),
        ({"scale.correction_cost": 1.1}, "cost: 30", "cost: 33"),
    ],
)
def test_an_edit_gives_the_problem_that_editing_the_file_does(by_hand, edits, old, new):
    edited, others = apply_edits(by_hand(), edits | {"seed": 1})
    assert edited == by_hand((old, new))
    assert edited.fingerprint() == by_hand((old, new)).fingerprint() != by_hand().fingerprint()
    assert others == {"seed": 1}


@given(st.integers(0, 1000))
def test_a_factor_gives_the_costs_that_a_person_would_write(by_hand, percent):
    scaled = apply_edits(by_hand(), {"scale.verification_cost": percent / 100})[0]
    assert scaled == by_hand(("cost: 20", f"cost: {percent / 5}"), ("3300", str(33 * percent)))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("edit", 3, "say what to change"),
        ("edit.rule.faults", "lasting", "did you mean 'rules'"),
        ("edit.rules.faults", "forever", "rules.faults: should be 'forgotten' or 'lasting'"),
        ("edit.rules.faults.kind", 1, "holds one value"),
        ("edit.verifications.tset.failure_cost", 1, "has no 'tset'; did you mean 'test'"),
        ("edit.verifications.tset", None, "has no 'tset'"),
        ("edit.targets.1.treshold", 0.5, "did you mean 'threshold'"),
        ("edit.targets.1.threshold", 95, "threshold=95: targets.1.threshold: should be less"),
        ("edit.targets.1.revenue", True, "found 'true'"),
        ("edit.targets.1.revenue", None, "missing"),
        ("edit.parameters.mode.table.1.0", 0.5, "an index from 0 to 0"),
        ("edit.start.events", ["tst=fail"], "did you mean 'test'"),
        ("scale.cost", 2, "scale.cost: unknown key"),
        ("scale.revenue", -1, "a number from 0"),
        ("scale.revenue", "nan", "a number from 0"),
        ("scale.revenue", True, "a number from 0"),
        ("scale.revenue", 1e30, "targets.1.revenue"),
    ],
)
def test_a_bad_edit_is_refused_with_its_mend(by_hand, key, value, message):
    with pytest.raises(InputError, match=message):
        apply_edits(by_hand(), {key: value})


@pytest.mark.parametrize(
    ("edits", "success", "ratio"),
    [
        ({"success": 0.5}, 0.5, None),
        ({"likelihood_ratio": 3}, None, 3),
        ({"success": 0.5, "likelihood_ratio": 3}, 0.5, 3),
        ({"success": None}, None, 15),
        ({"cost": 1}, 0.9, 15),
    ],
)
def test_an_edit_of_a_repairs_success_or_ratio_displaces_the_other(by_hand, edits, success, ratio):
    both = by_hand(("likelihood_ratio: 15", "likelihood_ratio: 15, success: 0.9"))
    fix = apply_edits(both, {"edit.corrections.fix v1.2": edits})[0].corrections["fix v1.2"]
    assert (fix.success, fix.likelihood_ratio) == (success, ratio)


def test_edits_and_factors_reach_the_keys_of_real_campaigns(by_hand):
    edits = {
        "edit.setups.rig": {"cost": 50, "duration": 2},
        "edit.verifications.test": {"setup": "rig", "duration": 3},
        "edit.corrections.fix v1.2": {"parameter": ["1.1", "1.10"], "attempts": 2},
        "edit.targets.1": {"threshold": None, "loss": 400},
        "edit.limits.spending": 9000,
        "scale": {"verification_cost": 2, "loss": 0.5, "duration": 3},
    }
    assert apply_edits(by_hand(), edits)[0] == by_hand(
        ("verifications:", "setups: {rig: {cost: 100, duration: 6}}\nverifications:"),
        ("cost: 3300", "cost: 6600, setup: rig, duration: 9"),
        ("cost: 20,", "cost: 40,"),
        ('parameter: "1.1"', "parameter: [1.1, 1.10], attempts: 2"),
        ("threshold: 0.9}", "loss: 200}\nlimits: {spending: 9000}"),
    )
