import csv
import json
import pickle

import pytest

import jvcs_dist
from tests.problems import ROOT, example
from tests.reference import Reference


def paths(nodes, node, events=()):
    """Each node of a strategy file, with the events of every way to it."""
    yield node, list(events)
    name = nodes[node].get("activity")
    for key, event in (("pass", f"{name}=pass"), ("fail", f"{name}=fail"), ("next", name)):
        if nodes[node].get(key) is not None:
            yield from paths(nodes, nodes[node][key], (*events, event))


@pytest.mark.parametrize("margin", [0, 0.03])
def test_every_reader_agrees_with_the_strategy_file(jvcs, tmp_path, margin):
    said = jvcs("run", "+scenario=1", "method=exact", f"margin={margin}", "out=run")
    assert not said.err
    stored = json.loads((tmp_path / "run/strategy.json").read_text())
    rows = {int(row["step"]): row for row in csv.DictReader(open("run/strategy.csv"))}  # noqa: PTH123, SIM115
    plan = jvcs_dist.load_plan("run")
    for node, events in paths(stored["nodes"], stored["root"]):
        advice, written = plan.advise(events), stored["nodes"][node]
        assert (advice.do, advice.activity) == (written["do"], written.get("activity"))
        assert advice.source == "strategy"
        assert advice.value == pytest.approx(float(rows[node]["value"]))
        if advice.do == "verify":
            assert advice.pass_probability == pytest.approx(float(rows[node]["p_pass"]), abs=1e-6)
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert plan.advise([]).value == pytest.approx(result["expected_value"])
    if margin:
        said = jvcs("next", "run", "mu16=fail", "phi1", "mu15=pass").out
        assert "Next:        verify" in said
        assert "not by the margin of 0.03" in said


def test_a_margin_goes_wherever_its_strategy_goes(tmp_path):
    lamp = example("lamp")
    result = pickle.loads(pickle.dumps(jvcs_dist.solve(lamp, trees=300, settings={"margin": 0.05})))
    jvcs_dist.save_strategy(jvcs_dist.simplify(lamp, result.strategy), path := tmp_path / "a.json")
    small = jvcs_dist.load_strategy(path)
    assert small.margin == 0.05
    found = jvcs_dist.sensitivity(lamp, small, only=["*.revenue"], draws=2, replan=0)
    assert found.margins[0]["margin"] == 0.05
    path.write_text(path.read_text().replace("0.05", "true"))
    with pytest.raises(jvcs_dist.InputError, match=r"a\.json: margin"):
        jvcs_dist.load_strategy(path)


def test_an_exact_plan_with_a_margin_counts_in_a_sweep(jvcs):
    lamp = f"problem={ROOT / 'examples/lamp.yaml'}"
    assert not jvcs("run", "-m", lamp, "method=exact", "margin=0,0.02", "cluster.workers=0").err


def test_off_the_plan_the_policy_answers():
    problem = jvcs_dist.load_scenario(1)
    plan = jvcs_dist.solve(problem, method="exact").plan
    advice = plan.advise(["mu14=fail", "phi2", "mu17=pass"])
    assert advice.source == "policy"
    expected = Reference(problem).confidence(
        frozenset({("mu17", "pass")}), frozenset({"phi2"}), "theta1"
    )
    assert advice.confidence == {"theta1": pytest.approx(expected)}
    with pytest.raises(jvcs_dist.InputError, match="a list of events"):
        plan.advise("mu14=fail")
