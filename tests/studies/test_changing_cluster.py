import json
import signal
import tempfile
from pathlib import Path

from tests.runs.rig import ONE_AT_A_TIME, Cluster, kill_family, until
from tests.studies.lamp import table


@ONE_AT_A_TIME
def test_a_sweep_uses_a_node_that_joins_and_outlives_its_loss(lamp, tmp_path):
    folder = tmp_path / "s"

    def finished():
        assert run.process.poll() is None, run.log.read_text()
        return [json.loads(path.read_text()) for path in folder.glob("*/result.json")]

    def under_way():
        return len(list(folder.glob("*/config.yaml"))) - len(finished())

    def nodes_used():
        return {node for result in finished() for node in result["trees_by_node"]}

    with tempfile.TemporaryDirectory(prefix="jvcs-", dir="/tmp") as short_path:
        cluster = Cluster(Path(short_path))
        try:
            cluster.add_node()
            sweep = "-m", lamp, "method=uct", "seed=range(150)", "budget.trees=100"
            with cluster.run(folder, *sweep) as run:
                until(finished)
                joined = cluster.add_node()
                until(lambda: len(nodes_used()) == 2)
                kill_family(joined)
                before = len(finished())
                until(lambda: len(finished()) >= before + 4 and under_way() == 0)
                run.process.send_signal(signal.SIGTERM)
                assert run.process.wait(240) == 128 + signal.SIGTERM, run.log.read_text()
        finally:
            cluster.close()
    statuses = [row["status"] for row in table(folder)]
    assert statuses.count("done") >= before + 4
    assert "failed" not in statuses, run.log.read_text()
