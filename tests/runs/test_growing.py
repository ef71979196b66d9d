"""Clusters that begin with no CPU, and gain some."""

import json
import tempfile
from pathlib import Path

import pytest

from tests.runs.rig import BREAKDOWN, ONE_AT_A_TIME, SLOW, Cluster, actors, is_alive, network, until
from tests.runs.test_nodes import assert_sound

pytestmark = ONE_AT_A_TIME
TIMED = BREAKDOWN, "method=ucbrb1", "budget.seconds=100000"


@pytest.fixture
def cluster():
    with tempfile.TemporaryDirectory(prefix="jvcs-", dir="/tmp") as folder:
        made = Cluster(Path(folder))
        try:
            yield made
        finally:
            made.close()


def await_work_on(*parents, count=1):
    def has_searched(process):
        return process.cmdline()[0].startswith("ray::Generator.call")

    seen = set()
    until(
        lambda: (
            seen.update(filter(has_searched, actors("Generator", *parents))) or len(seen) >= count
        )
    )


def test_a_timed_run_starts_with_the_cpus_that_come_and_says_what_it_lacked(cluster, tmp_path):
    cluster.add_node(cpus=0)
    settings = *TIMED, "cluster.workers=2", "cluster.timeout_seconds=200"
    with cluster.run(tmp_path / "run", *settings) as run:
        until(lambda: "has 0 of the 2 CPUs" in run.log.read_text())
        cluster.add_node()
        run.await_progress(1)
        result = run.interrupt()
    assert_sound(run, result)
    assert [node.split("/")[0] for node in result["trees_by_node"]] == ["127.0.1.2"]
    assert [incident["detail"] for incident in result["faults"]] == ["1 of 2 never had a CPU"]


@SLOW
def test_a_run_that_names_no_number_of_workers_does_without_a_free_cpu(cluster, tmp_path):
    cluster.add_node(cpus=0)
    with cluster.run(tmp_path / "run", "+scenario=2", "method=uct", "budget.trees=100") as run:
        result = run.finish()
    assert (result["trees"], result["workers"], result["faults"]) == (100, 1, [])


@SLOW
def test_a_timed_run_takes_on_a_generator_for_each_cpu_that_joins(cluster, tmp_path):
    cluster.add_node()
    with cluster.run(tmp_path / "run", *TIMED) as run:
        run.await_progress(1)
        [first_shard] = actors("Shard", *cluster.nodes)
        await_work_on(cluster.add_node(cpus=2), count=2)
        until(lambda: not is_alive(first_shard))  # it was made for one generator
        run.await_progress(2)
        result = run.interrupt()
    assert_sound(run, result)
    assert (result["workers"], len(result["trees_by_node"]), result["faults"]) == (3, 2, [])


@SLOW
@pytest.mark.parametrize("job", ["timed run", "tree budget", "sweep"])
def test_rays_own_autoscaler_is_asked_for_nodes(cluster, tmp_path, job):
    """Its provider for tests starts nodes as processes here, in a namespace with no way out."""
    node = {"resources": {"CPU": 1, "object_store_memory": 150_000_000}, "node_config": {}}
    config = {
        "cluster_name": "test",
        "max_workers": 2,
        "provider": {
            "type": "fake_multinode",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": node | {"min_workers": 0, "max_workers": 2},
        },
        "head_node_type": "ray.head.default",
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 10,
        "auth": {},
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
    } | {
        f"{kind}_commands": []
        for kind in (
            *("initialization", "setup", "head_setup", "worker_setup"),
            *("head_start_ray", "worker_start_ray"),
        )
    }
    (tmp_path / "scale.json").write_text(json.dumps(config))
    cluster.address = "10.77.0.1:6379"  # the provider knows no other port
    cluster.environment |= {
        "RAY_FAKE_CLUSTER": "1",
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
        "RAY_enable_autoscaler_v2": "0",
    }
    settings = {
        "timed run": (*TIMED, "cluster.workers=2"),
        "tree budget": (BREAKDOWN, "method=ucbrb1", "budget.trees=100000000", "cluster.workers=2"),
        "sweep": ("-m", *TIMED, "seed=1,2"),
    }[job]
    with network(1) as [inside]:
        options = [f"--autoscaling-config={tmp_path / 'scale.json'}"]
        head = cluster.add_node("10.77.0.1", inside, cpus=0, options=options)
        patient = "cluster.timeout_seconds=100"
        with cluster.run(tmp_path / "run", *settings, patient, prefix=inside) as run:
            await_work_on(head, count=2)
            until(lambda: len(list(run.folder.rglob("checkpoint.parquet"))) == 1 + (job == "sweep"))
            run.process.terminate()
            assert run.process.wait(240) == 143, run.log.read_text()
    results = [json.loads(path.read_text()) for path in run.folder.rglob("result.json")]
    assert sum(result["workers"] for result in results if result["trees"]) == 2
    assert not any(result["faults"] for result in results)
