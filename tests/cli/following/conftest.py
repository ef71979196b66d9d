import pytest

import jvcs_dist as jvcs
from jvcs_dist import cli
from tests.problems import ROOT


@pytest.fixture(scope="session")
def pump(tmp_path_factory):
    """The run folder of a plan for the tutorial's pump."""
    folder, files = tmp_path_factory.mktemp("pump"), ROOT / "examples/pump"
    arguments = ["import", files / "pump.bif", files / "costs.csv", "-o", folder / "pump.yaml"]
    rules = ["--faults", "lasting", "--retest", "--correction", "after_related_fail"]
    assert cli.main([*map(str, arguments), *rules, "--name", "Coolant pump"]) == 0
    jvcs.solve(
        jvcs.load_problem(folder / "pump.yaml"), method="ucbrb1", trees=600, out=folder / "run"
    )
    return folder / "run"
