"""Optima under lasting faults and process rules."""

import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import REALISTIC_RULES
from tests.draws import Draws
from tests.problems import (
    changed,
    example,
    outside,
    random_problem,
    with_many_states,
    with_realism,
    with_rules,
)

RULES = [
    {"correction": c} for c in ("after_fail", "after_related_fail", "after_any_result", "any_time")
]
RULES.append({"retest": True})
OPTIMA = {
    ("lamp", "forgotten"): [888.032287, 888.032287, 888.032287, 888.032287, 868.960535],
    ("lamp", "lasting"): [778.296825, 778.296825, 787.460812, 789.056312, 769.618446],
    ("shared_supply", "forgotten"): [4480.047638] * 4 + [4394.827514],
    ("shared_supply", "lasting"): [4253.588227, 4253.588227, 4261.019365, 4270.889545, 4141.641104],
    ("five_by_five", "forgotten"): [
        7281.019363,
        7281.019363,
        7849.187679,
        8061.883096,
        6357.152489,
    ],
    ("six_by_six", "forgotten"): [
        11618.622106,
        11481.984523,
        12864.929692,
        12944.703982,
        9232.863847,
    ],
}


@pytest.mark.parametrize(("name", "faults"), OPTIMA)
def test_the_known_optima_under_every_rule(name, faults):
    is_ours = name != "six_by_six"
    problem = example(name) if is_ours else jvcs.load_problem(outside(f"reference/{name}.yaml"))
    found = [
        jvcs.solve(changed(problem, rules=r | {"faults": faults}), method="exact") for r in RULES
    ]
    assert [result.expected_value for result in found] == pytest.approx(
        OPTIMA[name, faults], abs=1e-5
    )


@pytest.mark.parametrize(
    ("faults", "optimum"), [("forgotten", 879.219711), ("lasting", 770.880667)]
)
def test_the_lamp_under_a_whole_process(faults, optimum):
    problem = example("lamp_with_rules")
    problem = changed(problem, rules=problem.rules.model_dump() | {"faults": faults})
    assert jvcs.solve(problem, method="exact").expected_value == pytest.approx(optimum, abs=1e-5)
    searched = jvcs.solve(problem, trees=4000, settings={"search.prove": False})
    assert searched.expected_value == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    ("rules", "has_reruns", "optimum"),
    [
        ({}, True, 2122.881031),
        ({}, False, 2088.754321),
        ({"correction": "after_related_fail"}, True, 2120.453622),
        ({"correction": "any_time"}, True, 2123.463273),
        ({"retest": False}, True, 2125.677525),
        ({"delivery": "partial"}, True, 2123.578582),
        ({"delivery": "partial", "retest": False}, True, 2150.899301),
        ({"faults": "forgotten"}, False, 2219.225510),
        ({"correction": "after_related_fail", "delivery": "partial"}, False, 2087.121365),
    ],
)
def test_the_known_optima_under_the_realistic_rules(rules, has_reruns, optimum):
    content = example("two_requirements").model_dump()
    content["rules"] |= rules
    for test in content["verifications"].values():
        test["reruns"] *= has_reruns
    found = jvcs.solve(jvcs.Problem(**content), method="exact")
    assert found.expected_value == pytest.approx(optimum, abs=1e-5)


def worthwhile(rule, faults):
    """A random small problem under a mixed process, in which it pays to act."""
    for seed in range(rule % 8, 1000, 8):
        problem = random_problem(seed, 2, 2 + (faults == "forgotten"), 2 + seed % 3 // 2, width=2)
        problem = with_rules(
            with_many_states(problem, seed) if rule in (6, 7, 11) else problem, seed, faults
        )
        problem = with_realism(problem, seed) if rule >= 8 else problem
        draws = Draws(problem)
        if draws.pays_to_act():
            return problem, draws


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
@pytest.mark.parametrize("rule", range(12))
def test_every_method_keeps_mixed_rules_and_the_best_equal_a_brute_force(rule, faults, tmp_path):
    problem, draws = worthwhile(rule, faults)

    def value(strategy):
        jvcs.save_strategy(strategy, tmp_path / "plan.json")
        return draws.value(tmp_path / "plan.json")

    for method, variant in [
        ("exact", "tuned"),
        ("ucbrb1", "tuned"),
        ("ucbrb1", "paper"),
        ("uct", "tuned"),
        ("monte_carlo", "paper"),
    ]:
        result = jvcs.solve(
            problem, method=method, variant=variant, trees=1500, settings={"search.prove": False}
        )
        assert value(result.strategy) == pytest.approx(result.expected_value)
        if variant == "tuned" and method != "uct":
            assert result.expected_value == pytest.approx(draws.optimum())


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        (
            "lamp_with_rules",
            {"faults": "lasting", "retest": True, "correction": "after_related_fail"},
        ),
        ("lamp_with_rules", {"correction": "any_time"}),
        ("two_requirements", REALISTIC_RULES),
        ("shared_supply", {"faults": "lasting", "correction": "any_time", "retest": True}),
    ],
)
def test_a_simplified_plan_breaks_no_rule_on_any_path(name, rules, tmp_path):
    problem = changed(example(name), rules=rules)
    best = jvcs.solve(problem, method="exact")
    small = jvcs.simplify(problem, best.strategy, loss=0.03)
    jvcs.save_strategy(small, tmp_path / "plan.json")
    assert len(small) < len(best.strategy)
    assert Draws(problem).value(tmp_path / "plan.json") >= 0.97 * best.expected_value


def test_too_many_histories_are_refused():
    with pytest.raises(jvcs.InputError, match=r"up to .* states, and at most .* can be listed"):
        jvcs.solve(changed(jvcs.load_scenario(1), rules={"faults": "lasting"}), method="exact")


def test_the_rules_hold_where_results_fill_several_words(tmp_path):
    content = example("lamp_with_rules").model_dump()
    unaffordable = {"parents": ["bulb"], "p_pass": {"P": 0.9, "F": 0.5}, "cost": 5000}
    tests = list(content["verifications"].items())
    for place in (2, 1):
        tests[place:place] = [(f"never_{place}_{n}", unaffordable) for n in range(33)]
    content["verifications"], content["rules"]["faults"] = dict(tests), "lasting"
    found = jvcs.solve(jvcs.Problem(**content), method="ucbrb1", trees=3000)
    assert found.expected_value == pytest.approx(770.880667, abs=1e-5)
