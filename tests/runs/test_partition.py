"""Three nodes in network namespaces of their own, one of which is cut off and brought back."""

import os
import subprocess
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.runs.rig import BREAKDOWN, ONE_AT_A_TIME, Cluster, actors, network, until
from tests.runs.test_nodes import assert_sound

slow = pytest.mark.skipif(
    not os.environ.get("JVCS_TEST_PARTITION"),
    reason="slow, and needs root: set JVCS_TEST_PARTITION=1",
)
pytestmark = [slow, ONE_AT_A_TIME]


@pytest.fixture
def inside():
    with network(3) as prefixes:
        yield prefixes


@pytest.fixture
def cluster(inside):
    with tempfile.TemporaryDirectory(prefix="jvcs-", dir="/tmp") as folder:
        made = Cluster(Path(folder), "10.77.0.1")
        try:
            for number, prefix in enumerate(inside):
                made.add_node(f"10.77.0.{number + 1}", prefix)
            yield made
        finally:
            made.close()


def test_a_node_is_cut_off_and_comes_back(cluster, inside, tmp_path):
    def set_link(state):
        subprocess.run([*inside[0], "ip", "link", "set", "port2", state], check=True)

    settings = "budget.seconds=100000", "cluster.shards=3", "cluster.timeout_seconds=5"
    with cluster.run(tmp_path / "run", BREAKDOWN, *settings, prefix=inside[0]) as run:
        run.await_progress(3)
        set_link("down")
        until(lambda: len(actors("Shard", *cluster.nodes[:2])) == 3)
        run.await_progress(5)
        node = cluster.nodes[2]
        before = {own: own.cpu_times().user for own in actors("Generator", node)}
        set_link("up")

        # Its generator may have been replaced by now, or may not. Ray may also give the node up.
        def has_worked():
            with suppress(psutil.Error):
                used = [p.cpu_times().user - before.get(p, 0) for p in actors("Generator", node)]
                return max(used, default=0) > 15  # far more than starting takes

        until(lambda: node.poll() is not None or has_worked(), 300)
        if node.poll() is not None:
            node = cluster.add_node("10.77.0.3", inside[2])
            until(has_worked, 300)
        result = run.interrupt()
    assert_sound(run, result)
    by_address = Counter()
    for name, trees in result["trees_by_node"].items():
        by_address[name.split("/")[0]] += trees
    cut_at = result["faults"][0]["trees"]
    assert by_address["10.77.0.3"] > cut_at, "the node did no work after it came back"
    assert "shard lost" in [incident["what"] for incident in result["faults"]]
