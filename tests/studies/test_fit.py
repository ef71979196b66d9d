"""Learning from logs, in Python and by the command."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit

import jvcs_dist
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.gain import gain_on
from jvcs_dist.support.spreadsheet import write_xlsx
from tests.problems import changed
from tests.studies.pump import pump, units

HEADER = "unit,activity,result"
SEAL, ROTOR = "parameters.seal.p_pass", "parameters.rotor.p_pass"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jvcs_dist.save_problem(pump(), "pump.yaml")


def table(*lines, name="log.csv"):
    Path(name).write_text("\n".join(lines), "utf-8")
    return name


def log_of(histories, name="log.csv"):
    rows = (f"u{n},{text.replace('=', ',')}" for n, own in enumerate(histories) for text in own)
    return table(HEADER, *rows, name=name)


def figures(*arguments, **options):
    return {figure.input: figure for figure in jvcs_dist.fit(*arguments, **options).figures}


def edited(**values):
    return apply_edits(pump(), {f"edit.{path}": value for path, value in values.items()})[0]


@pytest.mark.parametrize("faults", ["lasting", "forgotten"])
def test_many_units_give_the_true_figures(faults):
    truth = {SEAL: 0.5, ROTOR: 0.96, "corrections.reseal.success": 0.55}
    found = jvcs_dist.fit(pump(faults=faults), log_of(units(3000, 1, *truth.values())))
    assert found.problem.rules.faults == faults
    assert found.problem.parameters["seal"].p_pass == pytest.approx(0.5, abs=0.06)
    for name, value in truth.items():
        low, high = found.ranges[name]
        assert low < value < high < low + 0.15
    assert found.disagreement_before and not found.disagreement_after
    assert found.problem.verifications["flow"].p_pass["P"] == 1  # a certainty
    assert found.problem.corrections["new rotor"] == pump().corrections["new rotor"]


def test_five_units_move_a_figure_little_unless_it_is_weak():
    log = log_of([["leak=fail"]] * 3 + [["leak=pass"]] * 2)
    strong, usual, weak = (figures(pump(), log, strength=s)[SEAL].after for s in (200, 2, 0.02))
    assert 0.8 > strong > 0.79 > usual > 0.65 > 0.5 > weak


def test_the_mode_and_the_interval_of_a_case_worked_by_hand():
    """A perfect test makes it logistic regression on a constant."""
    problem = edited(**{"verifications.leak.p_pass": {"P": 1, "F": 0}})
    found = figures(problem, log_of([["leak=fail"]] * 4 + [["leak=pass"]] * 96))[SEAL]
    mode = brentq(lambda x: 96 - 100 * expit(x) - 2 * (x - logit(0.8)), 0, 9)
    deviation = (100 * expit(mode) * expit(-mode) + 2) ** -0.5
    expected = expit(mode + 1.96 * deviation * np.array([0, -1, 1]))
    assert [found.after, found.low, found.high] == pytest.approx(expected, abs=2e-4)


def test_intervals_cover_the_truth_over_many_seeds():
    covered = []
    for seed in range(30):
        truth = expit(logit([0.8, 0.9, 0.8]) + np.random.default_rng(seed).normal(0, 0.7, 3))
        names = SEAL, ROTOR, "corrections.reseal.success"
        ranges = jvcs_dist.fit(pump(), log_of(units(100, seed, *truth)), only=names).ranges
        covered += [ranges[n][0] < x < ranges[n][1] for n, x in zip(names, truth, strict=True)]
    assert 0.88 < np.mean(covered) < 1


def test_parts_that_only_one_test_sees_cannot_be_told_apart():
    found = jvcs_dist.fit(pump(), log_of([["flow=fail"]] * 400 + [["flow=pass"]] * 600))
    [group], [flow] = found.confounded, found.tests
    assert {SEAL, ROTOR} <= set(group)
    assert (flow.name, flow.runs, flow.failures) == ("flow", 1000, 400)
    assert flow.expected_before == pytest.approx(1000 * 0.28 * 0.95)
    assert flow.expected_after == pytest.approx(400, abs=5)


def test_what_came_before_the_start_is_not_counted_for_each_unit():
    problem = changed(pump(rotor=1), start={"events": ["leak=fail"]})
    passes = round(1000 * (0.04 + 0.18 * 0.05) / 0.22)  # as the guesses expect after that fail
    log = log_of([["flow=pass"]] * passes + [["flow=fail"]] * (1000 - passes))
    assert figures(problem, log)[SEAL].after == pytest.approx(0.8, abs=0.003)


def test_a_row_of_many_states_keeps_its_proportions_and_a_ratio_becomes_a_success():
    content = pump(faults="forgotten").model_dump()
    states = {"states": ["worn", "new", "used"], "pass_states": ["new", "used"]}
    content["parameters"]["seal"] = states | {"table": [[0.2, 0.6, 0.2]]}
    content["corrections"]["reseal"] |= {"success": None, "likelihood_ratio": 6}
    found = jvcs_dist.fit(jvcs_dist.Problem(**content), log_of(units(500, 0, seal=0.5)))
    [[worn, new, used]] = found.problem.parameters["seal"].table
    assert worn == pytest.approx(0.5, abs=0.07) and new == pytest.approx(3 * used)
    assert found.problem.corrections["reseal"].likelihood_ratio is None
    success = next(figure for figure in found.figures if figure.meaning == "success")
    assert success.before == pytest.approx(1 - 1 / (6 * 0.8 + 0.2))
    assert not any("table" in name for name in found.ranges)


@pytest.mark.filterwarnings("ignore:.*durations are in minutes")
def test_entered_amounts_are_parted_among_tests_set_ups_and_failures():
    problem = edited(
        **{f"verifications.{test}.setup": "rig" for test in ("leak", "flow")},
        **{"verifications.leak.failure_cost": 5, "units.time": "hours"},
    )
    rows = [f"{HEADER},cost,duration (min)"]
    for n in range(300):  # the rig costs 70, leak 12 and 8 more if it fails, and flow 25
        steps = ["leak,fail,90,30", "flow,pass,25,"] if n % 3 else ["flow,pass,95,"]
        rows += [f"u{n},{step}" for step in (*steps, *["leak,pass,12,30"] * (n % 3 == 0))]
    found = figures(problem, table(*rows), only=["*cost", "*duration"])
    truth = {"setups.rig.cost": 70, "verifications.flow.cost": 25, "verifications.leak.cost": 12}
    truth |= {"verifications.leak.failure_cost": 8, "verifications.leak.duration": 0.5}
    assert {name: figure.after for name, figure in found.items()} == pytest.approx(truth, rel=0.15)
    assert all(found[name].low <= value <= found[name].high for name, value in truth.items())


def test_a_workbook_and_a_loosely_typed_table_give_the_same():
    clean = figures(pump(), table(HEADER, "1,leak,fail", "1,new rotor,done", "2,flow,pass"))
    loose = table(
        "Pumps of March",
        "Result;Unit;Operator;Activity",
        *("FAILED;1;Kim;Leak", "OK;2;;flow", "", ";1;;new_rotor", ";2;;deploy"),
    )
    rows = [HEADER.split(","), [1, "leak", "fail"], [1, "new rotor", ""], [2, "flow", "pass"]]
    write_xlsx(Path("log.xlsx"), rows)
    with pytest.warns(UserWarning, match="Operator"):
        assert figures(pump(), loose) == figures(pump(), "log.xlsx") == clean


def test_a_history_counts_as_far_as_inference_can_follow_it():
    log = log_of([["leak=fail", "reseal"] * 20])
    with pytest.warns(UserWarning, match=r"only up to there: 'log.csv, row 32'"):
        [leak] = jvcs_dist.fit(pump(), log).tests
    assert leak.runs == 15


def test_times_that_go_backwards_and_units_of_one_name_are_told_of():
    first = table(f"{HEADER},time", "a,leak,pass,2026-03-05", "a,leak,fail,2026-03-04")
    with pytest.warns(UserWarning) as warned:
        found = jvcs_dist.fit(pump(), first, table(HEADER, "a,flow,pass", name="more.csv"))
    backwards, again = (str(warning.message) for warning in warned)
    assert "backwards within 'a'" in backwards and "different units" in again
    assert found.units == 2


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], [], "log.csv: it has no result of a test"),
        (["a,reseal,done"], [], "log.csv: it has no result of a test"),
        (["a,leek,pass"], [], "log.csv, row 2: 'leek' is not an activity of the problem; did you"),
        (["a,leak,"], [], "row 2: the result of 'leak' is blank"),
        (["a,leak,pass", ",flow,pass"], [], "row 3, unit: it is blank"),
        (["a,reseal,fail"], [], "row 2: 'reseal' is a correction"),
        (["a,leak,pass"], ["log.csv"], "named twice"),
        (["a,leak,pass"], ["--only", "*.succes"], "no figure that the log bears on matches"),
        (["a,leak,pass"], ["--strength", "nan"], "strength: expected a number"),
        (["a,leak,pass"], ["-o", "pump.yaml"], "already exists"),
        (["a,leak,pass"], ["-o", "out.html"], "end its name with .yaml"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(jvcs, rows, options, message):
    assert message in jvcs("fit", "pump.yaml", table(HEADER, *rows), *options, status=2).err
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "pump.yaml"]


def test_an_impossible_history_is_named():
    log = table(HEADER, "a,flow,fail", "b,new rotor,", "b,flow,fail")
    with pytest.raises(jvcs_dist.InputError, match=r"row 4: .* flow=fail no chance .* unit 'b'"):
        jvcs_dist.fit(pump(seal=1), log)


@pytest.mark.parametrize("faults", ["lasting", "forgotten"])
def test_a_plan_that_believes_old_figures_earns_what_the_true_ones_give(faults):
    """The old plan runs its required test, and delivers only after a pass."""

    def problem(seal, cost):
        content = pump(seal, rotor=1, faults=faults).model_dump()
        flow = content["verifications"]["flow"] | {"required": True, "cost": cost}
        return jvcs_dist.Problem(**content | {"verifications": {"flow": flow}, "corrections": {}})

    old, new = (jvcs_dist.solve(problem(*x), method="exact").plan for x in ((0.9, 30), (0.2, 130)))
    found = gain_on(Process(problem(0.2, 130)), old, new, 20_000)
    assert found.old.value == pytest.approx(-130) and found.gain.value == pytest.approx(130)
    paid, interval = 0.2 * 2000 - 0.8 * 0.05 * 4000 - 130, found.gain_if_paid.interval
    assert found.gain_if_paid.value == pytest.approx(-paid, abs=1.5 * interval)
    assert found.misses == pytest.approx(0.24, abs=0.01)  # a pass leaves a confidence of 5 in 6
    assert found.new == (0, 0)  # it knows that it cannot reach the threshold


def test_from_simulated_units_and_records_to_a_better_plan_and_its_ranges(jvcs, run):
    jvcs_dist.save_problem(changed(pump(0.99, 0.995), name="<b>Pump"), "guess.yaml")
    jvcs_dist.save_problem(edited(**{"verifications.flow.required": True, SEAL: 0.3}), "true.yaml")
    run("problem=guess.yaml", "method=exact")
    run("problem=true.yaml", "method=exact", out="true")
    jvcs("replay", "true", "--log", "log.csv", "--campaigns", 300)
    assert "already exists" in jvcs("replay", "true", "--log", "log.csv", status=2).err
    jvcs("next", "run", "--unit", "real", "leak=fail", "reseal", "--cost", 100)

    said = jvcs("fit", "guess.yaml", "log.csv", "run", "--seconds", 2).out
    assert "of 301 units" in said and "planning again would gain" in said
    fitted = jvcs_dist.load_problem("fitted.yaml")
    assert fitted.parameters["seal"].p_pass < 0.9
    assert fitted.corrections["reseal"].cost == pytest.approx((2 * 40 + 100) / 3)
    page = Path("fitted.html").read_text("utf-8")
    assert "&lt;b&gt;Pump" in page and "<b>Pump" not in page and "would gain" in page
    with Path("fitted_ranges.csv").open(encoding="utf-8") as file:
        ranges = {x["input"]: (float(x["low"]), float(x["high"])) for x in csv.DictReader(file)}
    plan = jvcs_dist.solve(fitted, method="exact").plan
    study = jvcs_dist.sensitivity(fitted, plan, ranges=ranges, only=[SEAL], replan=0, draws=2)
    assert {row["input"] for row in study.inputs} == set(ranges)
