"""Which jobs of a sweep count as finished, and what a resumed run takes over."""

import json
import re
import shutil

import pytest
import yaml

from jvcs_dist import load_problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.job import Job
from jvcs_dist.settings import make_settings
from tests.studies.lamp import STORED, table

pytestmark = pytest.mark.usefixtures("no_reports")
SAME = "run", "-m", "method=uct", "budget.trees=20", "cluster.workers=0", "out=s"
RULE = "def rule(best, mean, variance, visits, parent_visits, exploration): return -visits"
FAULT = {"what": "shard lost", "detail": "shard 0", "seconds": 1.0, "trees": 5}


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(STORED, tmp_path / "s")
    return {name: next(tmp_path.glob(f"s/variant={name}-*")) for name in ("tuned", "paper")}


def amend(folder, **changes):
    path = folder / "result.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_sweep_of_the_first_release_is_skipped_whole(jvcs, lamp, stored, tmp_path):
    said = jvcs(*SAME, lamp, "variant=tuned,paper", "margin=0", "scale.revenue=1")
    assert said.out.count("skipped") == 2
    for new, old in zip(table(tmp_path / "s"), table(STORED), strict=True):
        assert new.items() >= old.items()


def test_a_config_without_the_newer_keys_resumes(jvcs, stored):
    jvcs("run", f"resume={stored['paper']}", "budget.trees=30", "cluster.workers=0")
    result = json.loads((stored["paper"] / "result.json").read_text())
    assert (result["trees"], result["variant"], result["method"]) == (30, "paper", "uct")


def test_every_setting_that_shapes_the_work_is_in_the_identity(tmp_path):
    process = Process(load_problem(STORED / "lamp.yaml"))

    def identity(**given):
        return Job(process, make_settings(given)).identity

    (tmp_path / "my.py").write_text(RULE)
    rule = {"rule": f"{tmp_path}/my.py:rule"}
    model = {"model": "sklearn.ensemble:ExtraTreesRegressor"}
    found = [identity(), identity(margin=0.01), identity(search=rule), identity(prior=model)]
    assert identity(search=rule) == found[2]
    (tmp_path / "my.py").write_text(RULE + " / 2")
    assert len({*found, identity(search=rule)}) == 5
    assert identity(checkpoint={"every_seconds": 1}, cluster={"timeout_seconds": 1}) == found[0]


def test_a_rule_of_ones_own_is_swept_against_ours(jvcs, lamp, tmp_path):
    (tmp_path / "my.py").write_text(RULE + " * 3")
    sweep = *SAME, lamp, "search.rule=null,my.py:rule"
    jvcs(*sweep)
    ours, own = table(tmp_path / "s")
    assert (ours["search.rule"], own["search.rule"]) == (None, "my.py:rule")
    assert ours["states"] != own["states"]
    jvcs("run", f"resume=s/{own['job']}", "search.rule=my.py:rule", "cluster.workers=0", "out=on")
    (tmp_path / "my.py").write_text(RULE + " * 40")
    assert jvcs(*sweep).out.count("skipped") == 1


@pytest.mark.parametrize("key", ["search.rule", "prior.model"])
def test_code_that_a_stored_run_names_is_not_loaded(jvcs, stored, tmp_path, key):
    (tmp_path / "theirs.py").write_text("open('loaded', 'w').close()\nthing = 1")
    path, (group, name) = stored["tuned"] / "config.yaml", key.split(".")
    config = yaml.safe_load(path.read_text())
    config[group][name] = "theirs.py:thing"
    path.write_text(yaml.safe_dump(config))
    for way in ([f"resume={path.parent}"], ["--config-name", path]):
        assert f"name it again with {key}=" in jvcs("run", *way, status=2).err
    jvcs("run", f"resume={path.parent}", f"{key}=null", "cluster.workers=0")
    assert not (tmp_path / "loaded").exists()


def test_jobs_that_met_faults_are_shown_left_out_and_run_again(jvcs, lamp, stored, tmp_path):
    amend(stored["tuned"], faults=[FAULT, FAULT], expected_value=1.0, lost_trees=7)
    amend(stored["paper"], faults=[FAULT])
    sweep = *SAME, lamp, "variant=tuned,paper"
    assert "variant=paper (incidents)" in jvcs(*sweep).out

    said = jvcs(*SAME, lamp, "seed=0,1")
    faulted, whole = table(tmp_path / "s")
    assert (faulted["faults"], faulted["lost_trees"], whole["faults"]) == (2, 7, 0)
    assert re.search(rf"all +1 +{whole['expected_value']:.1f} .* 1 with incidents", said.out)
    assert "rerun_faulted=true" in said.err
    assert "shard lost (2 times)" in (tmp_path / "s/report.html").read_text("utf-8")

    said = jvcs(*SAME, lamp, "seed=0,1", "rerun_faulted=true")
    assert said.out.count("skipped") == 1
    assert [(row["faults"], row["trees"]) for row in table(tmp_path / "s")] == [(0, 20), (0, 20)]
    assert "Incidents" not in said.out
    assert not said.err


def test_a_job_that_grew_no_tree_has_failed_whatever_was_recorded(jvcs, lamp, stored, tmp_path):
    amend(stored["tuned"], trees=0, ended_by="seconds", expected_value=0.0)
    amend(stored["paper"], ended_by="faults")
    assert "skipped" not in jvcs(*SAME, lamp, "variant=tuned,paper").out
    assert all(row["expected_value"] > 0 for row in table(tmp_path / "s"))

    said = jvcs(*SAME, lamp, "budget.seconds=1e-12,100", status=1)
    assert "grew no tree" in said.err
    rows = [(row["status"], row["expected_value"] is None) for row in table(tmp_path / "s")]
    assert rows == [("failed", True), ("done", False)]


def test_the_table_has_the_replay_of_each_job_that_has_one(jvcs, lamp, stored, tmp_path):
    amend(stored["tuned"], replay={"value": 612.5, "interval": 3.0, "confidence": {"lamp": 0.8}})
    assert "612.5" in jvcs(*SAME, lamp, "variant=tuned,paper").out
    replays = [(r["replay_value"], r["replay_confidence"]) for r in table(tmp_path / "s")]
    assert replays == [(612.5, 0.8), (None, None)]
