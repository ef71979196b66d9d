"""What earlier releases wrote, and what was written against them."""

import csv
import json
import runpy
import shutil

import pytest

from jvcs_dist import InputError, load_plan, load_problem, load_strategy
from jvcs_dist.storage import checkpoint, strategy_file
from jvcs_dist.support.formats import Format
from tests.draws import Draws
from tests.problems import ROOT
from tests.reference import Reference

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("program", ["program1", "program2", "program3"])
def test_a_program_that_uses_every_documented_name_prints_what_it_did(
    program, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(STORED / f"{program}.py"))
    assert capsys.readouterr().out == (STORED / f"{program}.txt").read_text()


@pytest.mark.parametrize("name", ["policy3", "opening3", "suspicion4", "tables4"])
def test_a_policy_gives_the_advice_that_it_did_and_earns_what_it_claimed(name):
    plan, claim = load_plan(STORED / name), json.loads((STORED / name / "result.json").read_text())
    agreed = []
    for campaign in json.loads((STORED / name / "advice.json").read_text()):
        events = campaign["events"]
        agreed += [
            plan.advise(events[:n]).activity == e.split("=")[0] for n, e in enumerate(events)
        ]
        assert plan.advise(events).confidence == pytest.approx(campaign["confidence"])
    assert all(agreed)
    value, interval = plan.value_after([])
    noise = interval + claim["policy"]["interval"]
    assert value == pytest.approx(claim["policy"]["value"], abs=1.5 * noise)


def test_a_policys_checkpoint_goes_on(run, tmp_path):
    shutil.copytree(STORED / "policy3", tmp_path / "run")
    stored = json.loads((tmp_path / "run/result.json").read_text())
    found = run("resume=run", "budget.trees=60")
    assert found["campaigns"] > stored["campaigns"]
    assert found["policy"]["value"] > stored["policy"]["value"]


def test_a_plan_under_limits_opens(jvcs):
    stored = json.loads((STORED / "limits3/result.json").read_text())
    found = json.loads(jvcs("evaluate", STORED / "limits3", "--json").out)
    assert found["expected_value"] == pytest.approx(stored["expected_value"])
    assert found["duration"]["most"] == stored["duration"]["most"] == 11


def test_a_uct_checkpoint_goes_on_with_its_sums(run, tmp_path):
    shutil.copytree(STORED / "uct1", tmp_path / "run")
    found, expected = (
        run("resume=run", "budget.trees=200"),
        json.loads((STORED / "uct1_resumed.json").read_text()),
    )
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_checkpoint_with_lasting_faults_and_retests_opens_and_goes_on(jvcs, run, tmp_path):
    shutil.copytree(STORED / "lasting2", folder := tmp_path / "run")
    stored = json.loads((folder / "result.json").read_text())
    draws = Draws(load_problem(folder / "problem.yaml"))
    (folder / "strategy.json").unlink()
    jvcs("report", "run")
    assert draws.value(folder / "strategy.json") == pytest.approx(stored["expected_value"])
    found = run("resume=run", "budget.trees=120")
    assert (found["trees"], found["faults_model"]) == (120, "lasting")
    assert found["states"] > stored["states"]
    assert found["expected_value"] >= stored["expected_value"] - 1e-9
    assert draws.value(folder / "strategy.json") == pytest.approx(found["expected_value"])


def test_a_margin_that_is_only_in_the_result_is_found(jvcs, tmp_path):
    shutil.copytree(STORED / "margin2", run := tmp_path / "run")
    stored = json.loads((run / "result.json").read_text())
    assert load_strategy(run).margin == load_strategy(run / "strategy.json").margin == 0.05
    assert load_plan(run).advise().value == pytest.approx(stored["expected_value"])
    jvcs("report", "run")
    assert "planned to 0.05 above" in (run / "report.html").read_text("utf-8")
    jvcs("simplify", "run", "-o", "small.json")
    assert load_strategy("small.json").margin == 0.05


def test_a_finished_sweep_over_an_edit_is_not_run_again(jvcs, tmp_path):
    shutil.copytree(STORED / "sweep2", tmp_path / "s")
    shutil.copy(STORED / "sweep2/lamp.yaml", tmp_path)
    before = (tmp_path / "s/results.csv").read_text().splitlines()
    sweep = "problem=lamp.yaml", "edit.targets.lamp.revenue=500,2000,3000", "method=ucbrb1"
    said = jvcs("run", "-m", *sweep, "budget.trees=20", "cluster.workers=0", "out=s")
    assert said.out.count("skipped") == 2
    after = list(csv.DictReader((tmp_path / "s/results.csv").read_text().splitlines()))
    assert [row["status"] for row in after] == ["done"] * 3
    for old, new in zip(csv.DictReader(before), after, strict=False):
        assert old.items() <= new.items()


def test_a_simplified_plan_opens_in_every_command(jvcs, tmp_path):
    shutil.copytree(STORED / "simplified1", tmp_path / "plan")
    stored = json.loads((tmp_path / "plan/result.json").read_text())
    assert json.loads(jvcs("evaluate", "plan", "--json").out)["expected_value"] == pytest.approx(
        stored["expected_value"]
    )
    assert stored["first_action"] in jvcs("next", "plan").out
    assert "Replayed value" in jvcs("replay", "plan").out
    jvcs("report", "plan")
    assert "It was simplified" in (tmp_path / "plan/report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*result.json is missing")
def test_a_report_is_written_from_a_checkpoint_alone(jvcs, tmp_path):
    shutil.copytree(STORED / "uct1", run := tmp_path / "run")
    value = json.loads((run / "result.json").read_text())["expected_value"]
    for name in ("result.json", "strategy.json", "history.parquet"):
        (run / name).unlink()
    jvcs("report", "run")
    assert Reference(load_problem(run / "problem.yaml")).value(
        run / "strategy.json"
    ) == pytest.approx(value)
    assert f'"expected-value">{value:,.0f}<' in (run / "report.html").read_text("utf-8")
    assert "no strategy and no checkpoint" in jvcs("report", ".", status=2).err


def test_an_older_file_passes_through_each_migration_in_turn(monkeypatch):
    def to_2(content):
        return content | {"root": [content["root"]]}

    def to_3(content):
        return content | {"root": content["root"][0] + 1}

    later = Format("strategy", (to_2, to_3))
    monkeypatch.setattr(strategy_file, "STRATEGY", later)
    assert load_strategy(STORED / "uct1").root == 1
    assert later.upgrade({"format": 2, "root": [4]}) == {"format": 3, "root": 5}
    with pytest.raises(InputError, match="reads strategy format 1 or 2 or 3, not 4"):
        later.upgrade({"format": 4})


def test_a_checkpoint_in_another_encoding_is_refused(jvcs, run, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "ENCODING", 2)
        run("+scenario=1", "method=uct", "budget.trees=50")
    assert "encoding 2" in jvcs("run", "resume=run", status=2).err


def test_a_guide_of_another_layout_is_learnt_again(jvcs, run, monkeypatch):
    with monkeypatch.context() as other:
        other.setattr("jvcs_dist.solvers.prior.guide.DESIGN", 0)
        run("+scenario=1", "method=ucbrb1", "budget.trees=50")
    again = ("run", "resume=run", "cluster.workers=0")
    assert "another layout" in jvcs(*again, "budget.trees=100").err
    assert "another layout" not in jvcs(*again, "budget.trees=150").err
