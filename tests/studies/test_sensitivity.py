import csv
import json
import re
from itertools import count as counter
from threading import Event
from weakref import WeakSet

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.studies.sensitivity.findings import record_study, sentences
from jvcs_dist.studies.sensitivity.inputs import read_ranges
from tests.draws import Draws
from tests.problems import ROOT, changed, example, random_problem, with_many_states, with_rules

BY_HAND = {
    "verifications.continuity.cost": r"(F: 0.1}, cost: )12",
    "verifications.continuity.waiver_cost": r"(waiver_cost: )200",
    "parameters.bulb.p_pass": r"(p_pass: )0.75",
    "parameters.lamp.noisy_or.weights.cable": r"(cable: )0.8\b",
    "corrections.new_bulb.likelihood_ratio": r"(likelihood_ratio: )15",
    "targets.lamp.threshold": r"(threshold: )0.92",
}


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
def test_each_value_equals_that_of_a_file_edited_by_hand(faults, tmp_path):
    text = (
        (ROOT / "examples/lamp_with_rules.yaml")
        .read_text()
        .replace("retest: true", f"retest: true, faults: {faults}")
    )

    def load(text):
        (tmp_path / "lamp.yaml").write_text(text)
        return jvcs.load_problem(tmp_path / "lamp.yaml")

    problem = load(text)
    strategy = jvcs.solve(problem, method="exact").strategy
    jvcs.sensitivity(problem, strategy, out=tmp_path / "study", only=list(BY_HAND), draws=2)
    with (tmp_path / "study/inputs.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * len(BY_HAND)
    for row in rows:
        edited, count = re.subn(BY_HAND[row["input"]], rf"\g<1>{row['setting']}", text)
        assert count == 1
        best = jvcs.solve(load(edited), method="exact")
        assert float(row["replanned_value"]) == pytest.approx(best.expected_value)
        assert row["first_action"] == best.details["first_action"]
        assert float(row["held_value"]) == pytest.approx(
            jvcs.evaluate(load(edited), strategy).expected_value
        )


def solved_again(problem, strategy, row):
    """What the best plan gains at a row's setting, and what the present first action loses."""
    other = apply_edits(problem, {f"edit.{row['input']}": row["setting"]})[0]
    best = jvcs.solve(other, method="exact")
    first = strategy.describe(strategy.root).split()[-1]
    held = jvcs.evaluate(other, strategy).expected_value
    begun = best.details["first_action_values"][first]
    return best.expected_value - held, best.expected_value - begun


def said(found, problem, beginning):
    return " ".join(own for own in sentences(found, problem) if own.startswith(beginning))


@pytest.fixture
def no_exact_solver(monkeypatch):
    monkeypatch.setattr("jvcs_dist.studies.sensitivity.analyst.fits", lambda *_: False)


def test_every_input_that_changes_a_decision_is_named_though_others_swing_more():
    problem = example("shared_supply")
    strategy = jvcs.solve(problem, method="exact").strategy
    only = ["*.revenue", "parameters.*.p_pass", "corrections.*.cost"]
    found = jvcs.sensitivity(problem, strategy, only=only, odds=3, money=0.5, replan=1, draws=2)
    gains = [solved_again(problem, strategy, row)[0] for row in found.inputs]
    assert [row["gain"] for row in found.inputs] == pytest.approx(gains, abs=1e-6)
    rows = zip(found.inputs, gains, strict=True)
    worth = {row["input"] for row, gain in rows if gain > 1e-3 * problem.total_revenue}
    assert len(worth) > 1
    assert set(re.findall(r"([\w.]+) \(", said(found, problem, "Worth measuring"))) == worth


@pytest.mark.usefixtures("no_exact_solver")
def test_searches_claim_nothing_that_the_exact_solver_denies():
    problem = example("five_by_five")
    strategy = jvcs.solve(problem, method="exact").strategy
    first = strategy.describe(strategy.root).split()[-1]
    options = {"only": ["parameters.*1.*", "*.revenue"], "seconds": 2, "replan": 2, "draws": 2}
    options["ranges"] = {f"verifications.{first}.cost": (0, 3000)}
    found = jvcs.sensitivity(problem, strategy, **options)
    assert any(row["changes"] for row in found.inputs)
    for row in found.inputs:
        gain, loss = solved_again(problem, strategy, row)
        assert (row["gain"] or 0) <= gain + 1e-6
        assert loss > 0 or not row["changes"]
        if row["first_action"]:
            assert row["gain"] >= 0.8 * gain - 1e-3 * problem.total_revenue
    assert "holds" not in said(found, problem, "")


@pytest.mark.usefixtures("no_exact_solver")
def test_what_a_poor_plan_lacks_anyway_is_put_down_to_no_input():
    problem = example("five_by_five")
    poor = jvcs.solve(problem, method="monte_carlo", trees=20).strategy
    options = {"only": ["*.revenue"], "money": 0.01, "seconds": 2, "draws": 2}
    found = jvcs.sensitivity(problem, poor, **options)
    assert found == jvcs.sensitivity(problem, poor, **options)
    assert all(row["replanned_value"] > row["held_value"] + 1000 for row in found.inputs)
    assert said(found, problem, "As the figures stand")
    assert not said(found, problem, "Worth measuring")


@pytest.mark.usefixtures("no_exact_solver")
def test_a_hurried_study_says_what_it_did_not_try_and_keeps_no_earlier_search(monkeypatch):
    problem, alive, counts, build = example("lamp"), WeakSet(), [], Ledger.__init__

    def counting(ledger, *arguments):
        build(ledger, *arguments)
        alive.add(ledger)
        counts.append(len(alive))

    plan = jvcs.solve(problem, method="exact").plan
    monkeypatch.setattr(Ledger, "__init__", counting)
    found = jvcs.sensitivity(problem, plan, seconds=0.01, replan=1, draws=2)
    inputs = len(found.inputs) // 2
    assert said(found, problem, f"No new plan was tried for {inputs - 1} of the {inputs} inputs")
    assert len(counts) > 5
    assert max(counts) == 1


def test_ranges_come_from_a_table_and_the_command_line_overrides_them(jvcs, run, tmp_path):
    run(f"problem={ROOT / 'examples/lamp.yaml'}", "method=exact")
    lines = "Input;Low;High", "parameters.bulb.p_pass;0,6;80%", "targets.lamp.revenue;1;2"
    (tmp_path / "ranges.csv").write_text("\n".join(lines))
    options = "--only", "*.revenue", "--replan", 0, "--draws", 2, "--workers", 0
    own = "--range", "targets.lamp.revenue=900,1500"
    jvcs("sensitivity", "run", "--ranges", "ranges.csv", *own, *options)
    with (tmp_path / "run/sensitivity/inputs.csv").open(newline="") as file:
        assert [float(row["setting"]) for row in csv.DictReader(file)] == [900, 1500, 0.6, 0.8]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("parameters.blub.p_pass,0.1,0.2", "row 2: range: 'parameters.blub.p_pass' is not"),
        ("parameters.bulb.p_pass,0.1,", "row 2, high: expected a number"),
        ("parameters.bulb.p_pass,nan,0.5", "row 2, low: expected a number"),
        ("parameters.bulb.p_pass,0.5,0.1", "give the lower end first"),
        ("targets.lamp.revenue,1,2\ntargets.lamp.revenue,1,3", "row 3, input: .* already"),
    ],
)
def test_a_wrong_table_of_ranges_is_refused_with_its_row(tmp_path, lines, message):
    (tmp_path / "ranges.csv").write_text(f"input,low,high\n{lines}\n")
    with pytest.raises(jvcs.InputError, match=message):
        read_ranges(tmp_path / "ranges.csv", example("lamp"), print)


def test_an_interrupted_study_goes_on_and_ends_as_a_whole_one_does(tmp_path):
    problem = example("lamp")
    plan = jvcs.solve(problem, method="exact").plan
    options, stop, seen = {"draws": 5, "replan": 1, "only": ["parameters.*"]}, Event(), []
    with pytest.raises(KeyboardInterrupt):
        record_study(plan, options, tmp_path, stop, lambda _, done, __: done > 3 and stop.set())
    with (tmp_path / "answers.jsonl").open("a") as journal:
        journal.write('\n{"format": 2, "key": "cut sh')
    found = record_study(plan, options, tmp_path, Event(), lambda _, done, __: seen.append(done))
    assert seen[0] == 4
    assert found == jvcs.sensitivity(problem, plan.strategy, **options)


def test_a_study_on_ray_that_loses_a_worker_equals_one_in_this_process(monkeypatch):
    import ray

    from jvcs_dist.runs.cluster.handles import RayActor

    problem, calls, call = example("lamp"), counter(), RayActor.call

    def dying(actor, *arguments):
        if next(calls) == 5:
            ray.kill(actor.handle)
        return call(actor, *arguments)

    monkeypatch.setattr(RayActor, "call", dying)
    strategy = jvcs.solve(problem, method="exact").strategy
    options = {"draws": 4, "replan": 1, "only": ["parameters.*"]}
    found = jvcs.sensitivity(problem, strategy, workers=2, **options)
    assert next(calls) > len(found.inputs)
    assert found == jvcs.sensitivity(problem, strategy, **options)


def test_rows_of_many_states_move_and_stay_rows():
    problem = with_rules(with_many_states(random_problem(3, 2, 2, 2, width=1), 1), 0, "lasting")
    found = jvcs.sensitivity(
        problem, jvcs.solve(problem, trees=100).strategy, draws=2, replan=0, seconds=1
    )
    rows = [row for row in found.inputs if ".table." in row["input"]]
    assert rows
    for row in rows:
        assert row["setting"] != row["given"]
        assert row["held_value"] is not None, row["note"]


def test_a_margin_protects_scenario_1(tmp_path):
    problem, random = jvcs.load_scenario(1), np.random.default_rng(0)

    def shaken(value, is_chance=False):
        if isinstance(value, dict):
            return {
                k: shaken(v, is_chance or k in ("p_pass", "noisy_or")) for k, v in value.items()
            }
        if is_chance and value is not None:
            return 1 / (1 + (1 - value) / value * np.exp(random.normal(0, 0.1)))
        return value

    others = [jvcs.Problem(**shaken(problem.model_dump())) for _ in range(40)]
    plain = jvcs.solve(problem, method="exact")
    careful = jvcs.solve(problem, method="exact", settings={"margin": 0.03}, out=tmp_path / "run")
    written = jvcs.load_strategy(tmp_path / "run")
    means = [
        np.mean([jvcs.evaluate(other, s).expected_value for other in others])
        for s in (plain.strategy, written)
    ]
    assert means[0] < 6000 < 7500 < means[1]
    assert not careful.optimal
    assert (
        careful.expected_value
        == jvcs.evaluate(problem, written).expected_value
        < plain.expected_value
    )


def test_a_margin_is_kept_on_resuming_and_simplifying(jvcs, run, tmp_path):
    lamp = f"problem={ROOT / 'examples/lamp.yaml'}"
    run(lamp, "margin=0.05", "budget.trees=300")
    assert run("resume=run", "budget.trees=600")["margin"] == 0.05
    jvcs("simplify", "run")
    assert json.loads((tmp_path / "run/simplified/result.json").read_text())["margin"] == 0.05
    raised = changed(example("lamp"), targets={"lamp": {"revenue": 1000, "threshold": 0.97}})
    assert Draws(raised).value(tmp_path / "run/simplified/strategy.json") > 800
    assert "less than 0.08" in jvcs("run", lamp, "margin=0.08", status=2).err


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--range=parameters.blub.p_pass=0.1,0.2", "did you mean 'parameters.bulb.p_pass'"),
        ("--range=parameters.bulb.p_pass=0.1,2", "less than or equal to 1"),
        ("--range=parameters.bulb.p_pass=0.1", "INPUT=LOW,HIGH"),
        ("--only=*.price", "no input matches"),
        ("--odds=0.5", "odds"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(jvcs, tmp_path, option, message):
    assert message in jvcs("sensitivity", ROOT / "tests/stored/uct1", option, status=2).err
    assert not (ROOT / "tests/stored/uct1/sensitivity").exists()
