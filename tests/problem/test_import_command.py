import csv
import json
import shlex
import subprocess
import sys

import pytest

from jvcs_dist import load_problem
from tests.problem.networks import INPUTS, shipped
from tests.problems import outside


def fill(path, **cells_by_node):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | cells_by_node.get(row["node"], {}) for row in rows)


def hinted(said):
    """The arguments of the last command that was suggested."""
    return shlex.split([line for line in said.out.splitlines() if line.startswith("  jvcs")][-1])[
        1:
    ]


def test_the_clean_pair_has_its_optimum_and_a_hint_at_lasting_faults(jvcs, run):
    said = jvcs("import", INPUTS / "packed.bif.gz", INPUTS / "costs.csv")
    assert hinted(said) == ["run", "problem=packed.yaml"]
    assert "Without --realistic, its plans may forget a failure" in said.out
    value = run("problem=packed.yaml", "method=exact")["expected_value"]
    assert value == pytest.approx(954.764, abs=5e-4)


def test_the_flags_set_the_rules(jvcs, tmp_path):
    flags = ["--faults", "lasting", "--correction", "after_related_fail", "--retest"]
    said = jvcs("import", INPUTS / "base.net", INPUTS / "costs.csv", *flags)
    rules = load_problem(tmp_path / "base.yaml").rules
    assert (rules.faults, rules.correction, rules.retest) == ("lasting", "after_related_fail", True)
    assert "forget a failure" not in said.out


def test_a_real_network_of_many_states_goes_from_its_file_to_a_report(jvcs, run, tmp_path):
    network = outside("reference/networks/gisodal__Car_Diagnosis_2.dnet")
    said = jvcs("import", network, "--template", "costs.csv")
    fill(
        tmp_path / "costs.csv",
        ST={"pass_state": "True", "revenue": 5000, "threshold": 0.55},
        HL={"role": "test", "pass_state": "bright", "cost": 5},
        CC={"role": "test", "pass_state": "True", "cost": 10},
        BV={"pass_state": "strong", "correction_cost": 150, "success": 0.95},
        SP={"pass_state": "okay", "correction_cost": 40, "success": 0.9}
        | {"cost": 20, "detection": 0.9, "false_alarm": 0.05},
    )
    jvcs(*hinted(said), "-o", "car.yaml")
    result = run("problem=car.yaml", "budget.trees=300")
    assert result["expected_value"] > 1000
    assert result["replay"]["value"] == pytest.approx(
        result["expected_value"], abs=2 * result["replay"]["interval"]
    )
    assert "Battery voltage" in (tmp_path / "run/report.html").read_text("utf-8")


def test_andes_opens_with_a_few_tests(jvcs, tmp_path):
    jvcs("import", shipped("andes"), "--template", "costs.csv")
    test = {"role": "test", "pass_state": "true", "cost": 5}
    goal = {"pass_state": "true", "revenue": 100, "threshold": 0.9}
    fill(tmp_path / "costs.csv", GOAL_150=goal, SNode_151=test, SNode_155=test, SNode_136=test)
    jvcs("import", shipped("andes"), "costs.csv")
    assert "GOAL_150" in jvcs("check", "andes.yaml").out


def test_check_names_an_idle_waiver_and_an_impossible_deployment(jvcs, tmp_path):
    sheet = "node,role,cost,waiver_cost,revenue,threshold\nflow,,,,100,0.995\nseal,test,1,5\n"
    (tmp_path / "costs.csv").write_text(sheet)
    assert "no deployment is possible" in jvcs("import", INPUTS / "base.net", "costs.csv").err
    said = jvcs("check", "base.yaml")
    assert "waiver of 'inspect seal' can never apply" in said.err
    assert "No deployment is possible: flow has no test or correction" in said.out


def test_generate_thins_a_breakdown_that_check_would_refuse(jvcs):
    sizes = ["--parameters", 500, "--verifications", 1, "--shared", 1]
    assert "too dense" in jvcs("generate", *sizes, "-o", "large.yaml").err
    assert "The problem is valid" in jvcs("check", "large.yaml").out


def test_import_and_check_load_only_what_they_use(tmp_path):
    script = """if True:
        import json, sys
        from jvcs_dist.cli import main
        network, sheet = sys.argv[1:]
        loaded = []
        start = ["import", network]
        for command in ([*start, "--template", "t.csv"], [*start, sheet], ["check", "base.yaml"]):
            assert main(command) == 0
            loaded.append(list(sys.modules))
        print(json.dumps(loaded))"""
    command = [sys.executable, "-c", script, INPUTS / "base.net", INPUTS / "strict.xlsx"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    template, _, check = map(set, json.loads(printed.splitlines()[-1]))
    assert "numba" not in template
    assert not check & {"pgmpy", "pandas", "networkx", "matplotlib", "openpyxl", "sklearn", "ray"}
