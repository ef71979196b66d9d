import csv
import json
import shutil

import numpy as np
import pytest
from scipy import stats

from jvcs_dist.studies.config.overrides import EXPERIMENTS
from tests.problems import ROOT
from tests.studies.lamp import table


def test_a_sweep_on_ray_runs_jobs_side_by_side_and_summarises_them(jvcs, tmp_path):
    said = jvcs(
        "run",
        "-m",
        "+scenario=1",
        "method=ucbrb1,uct",
        "seed=range(3)",
        "budget.trees=150",
        "out=s",
    )
    rows = table(tmp_path / "s")
    assert sorted((row["method"], row["seed"]) for row in rows) == [
        (m, s) for m in ("ucbrb1", "uct") for s in range(3)
    ]
    for row in rows:
        result = json.loads((tmp_path / "s" / row["job"] / "result.json").read_text())
        assert (row["expected_value"], row["workers"]) == (result["expected_value"], 1)
    with (tmp_path / "s/results.csv").open() as file:
        assert [float(row["expected_value"]) for row in csv.DictReader(file)] == [
            row["expected_value"] for row in rows
        ]
    values = [row["expected_value"] for row in rows if row["method"] == "uct"]
    low, high = stats.t.interval(0.95, 2, np.mean(values), stats.sem(values))
    assert f"{np.mean(values):,.0f}" in said.out
    assert f"± {(high - low) / 2:,.0f}" in said.out
    assert (tmp_path / "s/convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_job_loses_no_other_and_finished_jobs_are_skipped(jvcs, tmp_path):
    shutil.copy(ROOT / "examples/five_by_five.yaml", tmp_path / "a.yaml")
    sweep = (
        "run",
        "-m",
        "problem=a.yaml,b.yaml",
        "seed=0,1",
        "method=uct",
        "cluster.workers=0",
        "out=s",
    )
    assert "b.yaml: no such file" in jvcs(*sweep, "budget.trees=100", status=2).err
    assert sorted(row["status"] for row in table(tmp_path / "s")) == [
        "done",
        "done",
        "failed",
        "failed",
    ]
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("s/*/result.json")}

    shutil.copy(ROOT / "examples/breakdown_6_10.yaml", tmp_path / "b.yaml")
    assert jvcs(*sweep, "budget.trees=100").out.count("skipped") == 2
    assert {row["status"] for row in table(tmp_path / "s")} == {"done"}
    assert "skipped" not in jvcs(*sweep, "budget.trees=101").out  # other settings are other work
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())


@pytest.mark.usefixtures("no_reports")
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_has_a_quick_form(jvcs, tmp_path, name):
    place = [] if name == "scaling" else ["cluster.workers=0"]
    jvcs("run", f"+experiment={name}", "quick=true", "out=e", *place)
    folder, rows = tmp_path / "e", table(tmp_path / "e")
    assert list(folder.glob("*.png"))
    assert "<svg" in (folder / "report.html").read_text("utf-8")
    if name == "exploration":
        assert {row["search.exploration"] for row in rows} == {0.1, 0.5, 2.0}
        assert {row["variant"] for row in rows} == {"paper"}
    elif name == "methods":
        assert len(rows) == 11
        assert [row["scenario"] for row in rows if row["optimal"]] == [1]
    elif name == "first_activity":
        shares = [row["share"] for row in table(folder, "first_activities") if row["trees"] == 300]
        assert sum(shares) == pytest.approx(2)
    elif name == "transfer":
        at_home, away = (row["expected_value"] for row in table(folder, "transfer"))
        assert away < at_home == pytest.approx(7895.16509)
    elif name == "costs":
        spent = {
            (row["scale.verification_cost"], row["scale.correction_cost"]): row["spent"]
            for row in table(folder, "costs")
        }
        for row in rows:
            result = json.loads((folder / row["job"] / "result.json").read_text())
            cost = spent[row["scale.verification_cost"], row["scale.correction_cost"]]
            assert result["expected_revenue"] - cost == pytest.approx(row["expected_value"])
    elif name == "regret":
        last = [row for row in rows if row["plays"] == 1000 and "worst" in row["bandit"]]
        regret = {
            rule: sum(r["regret"] for r in last if r["rule"] == rule) for rule in ("UCBRB", "UCB1")
        }
        assert 0 < regret["UCBRB"] < regret["UCB1"]
    else:
        trees = {(row["scaling"], row["workers"]): row["trees"] for row in rows}
        assert trees == {
            ("strong", 1): 1000,
            ("strong", 2): 1000,
            ("weak", 1): 1000,
            ("weak", 2): 2000,
        }
        for row in rows:
            # Waiting is what is left, and would be 0 if the others were overcounted.
            assert min(row[f"{part}_share"] for part in ("search", "exchange", "waiting")) > 0
            assert row["exchanged_bytes"] > 0
