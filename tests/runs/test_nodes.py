"""Runs on a cluster of three nodes, and the incidents that they must survive."""

import signal
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import jvcs_dist as jvcs
from tests.problems import ROOT
from tests.runs.rig import BREAKDOWN, ONE_AT_A_TIME, Cluster, actors, kill, kill_family, until

pytestmark = ONE_AT_A_TIME
ROLES = ("Generator", "Shard", "Trainer")


@pytest.fixture(scope="module")
def cluster():
    with tempfile.TemporaryDirectory(prefix="jvcs-", dir="/tmp") as folder:  # a short path
        made = Cluster(Path(folder))
        try:
            for _ in range(3):
                made.add_node()
            yield made
        finally:
            made.close()


def assert_sound(run, result):
    """The value is that of the file, no claim was lost, and nothing was counted twice."""
    problem = jvcs.load_problem(run.folder / "problem.yaml")
    worth = jvcs.evaluate(problem, jvcs.load_strategy(run.folder))
    assert result["expected_value"] == pytest.approx(worth.expected_value)
    assert worth.expected_value >= max(value for _, value in run.progress()) - 1e-3
    # Waiting is what remains of the generators' time, and is 0 if the rest is overcounted.
    assert min(result["time_shares"].values()) > 0
    history = pq.read_table(run.folder / "history.parquet")
    assert (
        sum(history["root_trees"][-1].as_py())
        == result["trees"]
        == sum(result["trees_by_node"].values())
    )
    table = pq.read_table(run.folder / "checkpoint.parquet")
    # Paths merge, so one tree can visit any state but its root several times.
    is_root = [not any(state) for state in table["state"].to_pylist()]
    assert table.filter(is_root)["visits"][0].as_py() <= result["trees"]
    assert table["visits"].to_numpy().sum() <= result["tree_nodes"]


def test_work_spreads_over_the_nodes_and_survives_every_incident(cluster, tmp_path):
    settings = "budget.trees=100000000", "cluster.shards=3", "prior.period=20000"
    with cluster.run(tmp_path / "run", BREAKDOWN, *settings) as run:
        run.await_progress()
        for node in cluster.nodes:
            assert len(actors("Generator", node)) == len(actors("Shard", node)) == 1
        for role in ROLES:
            victim = actors(role, *cluster.nodes)[-1]
            count = len(actors(role, *cluster.nodes))
            victim.kill()
            until(lambda r=role, v=victim, n=count: len(set(actors(r, *cluster.nodes)) - {v}) == n)
            run.await_progress()
        best_before = run.progress()[-1][1]
        result = run.interrupt()

    assert_sound(run, result)
    assert result["expected_value"] >= best_before - 1e-3
    assert result["workers"] == len(result["trees_by_node"]) == 3
    assert [incident["what"] for incident in result["faults"]] == [
        "generator lost",
        "shard lost",
        "trainer lost",
    ]
    assert "(raylet)" not in run.log.read_text()  # each incident is one line of ours
    until(lambda: not any(actors(role, *cluster.nodes) for role in ROLES))


def test_two_runs_share_the_cluster_and_too_many_workers_are_refused(cluster, tmp_path):
    small = "+scenario=2", "method=ucbrb1", "budget.trees=3000"
    with (
        cluster.run(tmp_path / "one", *small, "cluster.workers=1") as one,
        cluster.run(tmp_path / "two", *small, "cluster.workers=2") as two,
    ):
        assert one.finish()["trees"] == two.finish()["trees"] == 3000
    with cluster.run(
        tmp_path / "many", *small, "cluster.workers=4", "cluster.timeout_seconds=4"
    ) as many:
        assert many.process.wait(120) == 1
        assert "needs 4 CPUs, but the Ray cluster has 3" in many.log.read_text()


def test_a_wrong_token_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setitem(cluster.environment, "RAY_AUTH_TOKEN", "wrong")
    with cluster.run(tmp_path / "run", "+scenario=1") as run:
        assert run.process.wait(120) == 1
        assert "token" in run.log.read_text()
        assert "Traceback" not in run.log.read_text()


def test_another_version_of_ray_is_refused(cluster, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import ray\nray.__version__ = '2.0.0'\n")
    monkeypatch.setitem(cluster.environment, "PYTHONPATH", f"{tmp_path}:{ROOT}")
    with cluster.run(tmp_path / "run", "+scenario=1") as run:
        assert run.process.wait(120) == 1
        assert "error: cannot join" in run.log.read_text()
        assert "Version mismatch" in run.log.read_text()


def test_a_stalled_generator_does_not_hold_up_a_timed_run(cluster, tmp_path):
    settings = (
        "method=ucbrb1",
        "budget.seconds=7",
        "cluster.workers=2",
        "cluster.timeout_seconds=3000",
    )
    with cluster.run(tmp_path / "run", BREAKDOWN, *settings) as run:
        run.await_progress(1)
        stalled = actors("Generator", *cluster.nodes)[0]
        stalled.send_signal(signal.SIGSTOP)
        try:
            result = run.finish()
        finally:
            kill(stalled)  # unless the run has
    assert_sound(run, result)
    assert result["ended_by"] == "seconds"
    assert {incident["what"] for incident in result["faults"]} == {"generator stalled"}


def test_losing_a_whole_node_costs_no_run(cluster, tmp_path):
    settings = "method=ucbrb1", "budget.seconds=100000", "cluster.shards=3", "cluster.workers=3"
    with cluster.run(tmp_path / "run", BREAKDOWN, *settings, "cluster.timeout_seconds=4") as run:
        run.await_progress()
        kill_family(cluster.nodes[-1])
        until(lambda: len(actors("Shard", *cluster.nodes)) == 3)
        run.await_progress(3)
        result = run.interrupt()
    assert_sound(run, result)
    assert "shard lost" in [incident["what"] for incident in result["faults"]]
    assert any(incident["what"].startswith("generator") for incident in result["faults"])
