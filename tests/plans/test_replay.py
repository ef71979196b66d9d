import json

import pytest

import jvcs_dist as jvcs
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    outside,
    random_history,
    random_problem,
    with_many_states,
    with_rules,
)


def assert_agrees(problem, result):
    found = jvcs.Replay(**result.details["replay"])
    assert found.value == pytest.approx(result.expected_value, abs=2 * found.interval + 1e-6)
    assert not found.falls_short
    for name, share in found.confidence.items():
        if share is not None:
            noise = 2 * found.confidence_interval[name] + 1e-4
            assert share == pytest.approx(found.claimed_confidence[name], abs=noise)
            assert share > problem.targets[name].threshold - noise
    return found


@pytest.mark.parametrize("name", ["scenario2", "instrument50", "coverage", "shared_supply"])
def test_a_plan_under_lasting_faults_earns_what_it_claims(name):
    if name == "instrument50":
        problem = jvcs.load_problem(outside("problems/instrument50.yaml"))
    else:
        problem = jvcs.load_scenario(2) if name == "scenario2" else example(name)
    problem = changed(problem, rules={"faults": "lasting"})
    result = jvcs.solve(problem, method="ucbrb1", trees=600)
    assert assert_agrees(problem, result).deploy_probability > 0.2


def test_so_it_does_on_random_problems_with_rules_and_from_mid_campaign():
    deployed = 0
    for seed in range(30):
        problem = random_problem(seed, 3, 3, 3, width=3 - seed % 2)
        problem = with_rules(
            with_many_states(problem, seed) if seed % 4 == 1 else problem, seed, "lasting"
        )
        if seed % 3 == 0:
            problem = changed(
                problem,
                start={"events": [text for text, _ in random_history(Draws(problem), seed, 3)]},
            )
        result = jvcs.solve(problem, method="ucbrb1", trees=100, settings={"search.prove": False})
        deployed += (
            assert_agrees(problem, result).deploy_probability > 0 and len(result.strategy) > 2
        )
    assert deployed > 5


def test_the_papers_plan_falls_short_and_the_run_says_how_to_mend_it(jvcs, tmp_path):
    said = jvcs(
        "run", f"problem={outside('problems/five_by_five.yaml')}", "method=exact", "out=run"
    )
    assert "edit.rules.faults=lasting" in said.out
    stored = json.loads((tmp_path / "run/result.json").read_text())["replay"]
    # From a separate simulation, good to about 130.
    assert stored["value"] == pytest.approx(-4220, abs=130 + 2 * stored["interval"])
    assert stored["confidence"]["theta1"] == pytest.approx(0.91, abs=0.01)
    again, other = (json.loads(jvcs("replay", "run", "--json", "--seed", s).out) for s in (0, 1))
    assert again["value"] == stored["value"] != other["value"]
    assert "campaigns" in jvcs("replay", "run", "--campaigns", 1, status=2).err


def test_a_repair_of_an_untested_part_is_the_same_under_both_models():
    for repair in ({"likelihood_ratio": 9}, {"success": 0.8}):
        problem = jvcs.Problem(
            parameters={"part": {"p_pass": 0.5}},
            corrections={"mend": {"parameter": "part", "cost": 1} | repair},
            targets={"part": {"revenue": 100, "threshold": 0.8}},
            rules={"correction": "any_time"},
        )
        result = jvcs.solve(problem, method="exact")
        assert result.expected_value == pytest.approx(89)
        assert_agrees(problem, result)
