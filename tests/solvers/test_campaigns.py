"""Optima with attempts, set-ups, limits, losses and ending by choice."""

from functools import cache

import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.edits import apply_edits
from tests.draws import Draws
from tests.problems import ROOT, example, random_problem, with_campaign, with_rules

NO_REWIRE = {"corrections.rewire": None}
LAMP = [  # edits, then the optima with lasting and with forgotten faults
    ({}, 803.770962, 874.529328),
    ({"limits": None}, 822.056351, 879.119819),
    ({"limits.spending": 120}, 678.389998, 773.738083),
    ({"limits.duration": 8}, 642.432949, 835.498753),
    ({"rules.ending": "at_threshold"}, 794.868606, 856.097475),
    ({"targets.lamp.threshold": 0.97}, 794.815218, 865.396070),
    ({"targets.lamp.threshold": None, "targets.lamp.loss": 0}, 868.485702, 901.666428),
    ({"setups.bench.cost": 0}, 827.692242, 897.739328),
    (NO_REWIRE, 696.214710, 830.059425),
    (NO_REWIRE | {"corrections.new_bulb.attempts": 1}, 656.663477, 765.522928),
]


def edited(problem, edits):
    return apply_edits(problem, {f"edit.{path}": value for path, value in edits.items()})[0]


def value_by_brute_force(draws, strategy, folder):
    """It asserts that every path keeps every rule and every limit."""
    jvcs.save_strategy(strategy, folder / "plan.json")
    return draws.value(folder / "plan.json")


@pytest.mark.parametrize(("edits", "lasting", "forgotten"), LAMP)
def test_the_known_optima_of_the_lamp(edits, lasting, forgotten):
    for faults, optimum in (("lasting", lasting), ("forgotten", forgotten)):
        problem = edited(example("lamp_campaign"), edits | {"rules.faults": faults})
        found = jvcs.solve(problem, method="exact")
        assert found.expected_value == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    ("faults", "optimum"), [("lasting", 803.770962), ("forgotten", 874.529328)]
)
def test_the_search_with_its_forest_finds_the_lamps_optimum(faults, optimum):
    problem = edited(example("lamp_campaign"), {"rules.faults": faults})
    settings = {"search.prove": False, "prior.trees": 3, "prior.first_period": 200}
    found = jvcs.solve(problem, method="ucbrb2", trees=4000, settings=settings)
    assert found.expected_value == pytest.approx(optimum, abs=1e-5)
    assert found.details["priors_fitted"] > 0


@pytest.mark.parametrize(
    ("name", "value"), [("lamp", 765.59), ("pump", 40566.72), ("five_by_five", 5209.64)]
)
def test_the_values_that_sarsop_gives_for_the_same_pomdp(name, value):
    """They are its lower bounds, and its upper bounds are within 0.5."""
    is_example = name != "pump"
    problem = example(name) if is_example else jvcs.load_problem(ROOT / "tests/solvers/pump.yaml")
    edits = {"rules.faults": "lasting", "rules.ending": "by_choice"}
    for target, own in problem.targets.items():
        edits |= {f"targets.{target}.threshold": None, f"targets.{target}.loss": own.revenue}
    found = jvcs.solve(edited(problem, edits), method="ucbrb1", trees=10_000)
    assert value - 0.01 <= found.expected_value <= value + 0.5


def test_the_wildcatter_takes_soundings_and_drills_on_a_structure():
    found = jvcs.solve(example("oil_wildcatter"), method="exact")
    assert found.expected_value == pytest.approx(22.5)
    assert found.details["first_action"] == "verify soundings"
    assert found.evaluation.deploy_probability == pytest.approx(0.59)
    assert found.evaluation.expected_loss == pytest.approx(0.5 * 0.4 * 70)


def test_troubleshooting_earns_on_simulated_printers_what_it_claims():
    found = jvcs.solve(example("troubleshooting"), method="exact")
    replay = found.details["replay"]
    assert replay["value"] == pytest.approx(found.expected_value, abs=2 * replay["interval"])
    assert found.evaluation.deploy_probability > 0.8


@cache
def worthwhile(case, faults):
    """A random small campaign under a mixed process, in which it pays to act."""
    for seed in range(case, 2000, 12):
        problem = with_rules(random_problem(seed, 2, 2, 2, width=2), seed, faults)
        draws = Draws(problem := with_campaign(problem, seed))
        if draws.pays_to_act():
            return problem, draws


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
@pytest.mark.parametrize("case", range(12))
def test_every_method_keeps_mixed_keys_and_the_best_equal_a_brute_force(case, faults, tmp_path):
    problem, draws = worthwhile(case, faults)
    for method, variant in [
        ("exact", "tuned"),
        ("ucbrb1", "tuned"),
        (("ucbrb1", "uct", "monte_carlo")[case % 3], "paper"),
    ]:
        found = jvcs.solve(
            problem, method=method, variant=variant, trees=3000, settings={"search.prove": False}
        )
        assert value_by_brute_force(draws, found.strategy, tmp_path) == pytest.approx(
            found.expected_value
        )
        if variant == "tuned":
            assert found.expected_value == pytest.approx(draws.optimum())
        for kind, limit in problem.limits.given.items():
            assert getattr(found.evaluation, kind).most <= limit
        if faults == "lasting":
            replay = found.details["replay"]
            noise = 2 * replay["interval"] + 1e-6
            assert replay["value"] == pytest.approx(found.expected_value, abs=noise)


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
def test_a_simplified_plan_passes_no_limit_on_any_path(faults, tmp_path):
    problem = edited(example("lamp_campaign"), {"rules.faults": faults})
    best = jvcs.solve(problem, method="exact")
    small = jvcs.simplify(problem, best.strategy, loss=0.03)
    assert len(small) < len(best.strategy)
    assert value_by_brute_force(Draws(problem), small, tmp_path) >= 0.97 * best.expected_value


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
def test_the_rules_hold_where_attempts_and_set_ups_fill_several_words(faults):
    content = edited(example("lamp_campaign"), {"rules.faults": faults}).model_dump()
    barred = {"parents": ["bulb"], "p_pass": {"P": 0.9, "F": 0.5}, "cost": 500, "setup": "bench"}
    tests = list(content["verifications"].items())
    tests[2:2] = [(f"never_{number}", barred) for number in range(40)]
    dear = {"parameter": "cable", "success": 0.5, "cost": 500, "attempts": 70}
    content["verifications"] = dict(tests)
    content["corrections"] = {"never": dear} | content["corrections"]
    found = jvcs.solve(jvcs.Problem(**content), method="ucbrb1", trees=4000)
    assert found.expected_value == pytest.approx(LAMP[0][1 + (faults == "forgotten")], abs=1e-5)


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
def test_a_threshold_of_nine_nines_can_be_met(faults):
    channel = {"p_pass": 0.9999}
    either = {"parents": ["a", "b"], "at_least": {"count": 1}}
    problem = jvcs.Problem(
        parameters={"a": channel, "b": channel, "system": either},
        verifications={"test": {"parents": ["a"], "p_pass": {"P": 1, "F": 0}, "cost": 10}},
        corrections={"fix": {"parameter": "a", "cost": 50, "success": 1}},
        targets={"system": {"revenue": 100_000, "threshold": 0.999999999}},
        rules={"faults": faults},
    )
    assert jvcs.solve(problem, method="exact").expected_value == pytest.approx(99_989.995)
    never = edited(problem, {"targets.system.threshold": 1})
    assert jvcs.solve(never, method="exact").expected_value == 0
