import json
import resource
import shutil
import signal

import pyarrow.parquet as pq
import pytest

import jvcs_dist
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import solve
from jvcs_dist.settings import make_settings
from jvcs_dist.storage.checkpoint import read_checkpoint
from tests.problems import ROOT, example
from tests.runs.rig import BREAKDOWN, Run, until


@pytest.mark.parametrize("method", ["ucbrb2", "sp_mcts", "monte_carlo"])
def test_a_resumed_run_counts_the_earlier_part(run, tmp_path, method):
    first = run(BREAKDOWN, f"method={method}", "seed=3", "budget.trees=400")
    second = run("resume=run", "budget.trees=900", out="later")
    assert (second["method"], second["seed"], second["trees"]) == (method, 3, 900)
    assert second["expected_value"] >= first["expected_value"]
    assert second["states"] > first["states"]
    assert second["search_seconds"] > first["search_seconds"]
    before, after = (
        pq.read_table(tmp_path / name / "history.parquet") for name in ("run", "later")
    )
    assert after["trees"].to_pylist()[: len(before)] == before["trees"].to_pylist()
    assert json.loads((tmp_path / "run/result.json").read_text()) == first
    spent = run("resume=later", out="later")  # its budget is spent already
    assert [spent[key] for key in ("trees", "expected_value")] == [900, second["expected_value"]]
    assert run("resume=later", "budget.trees=901", out="later")["states"] >= second["states"]


def test_resuming_with_other_generators_and_shards_keeps_the_table(tmp_path):
    process, earlier, resume = Process(example("breakdown_10_22")), None, None
    for workers, shards, trees in ((3, 2, 900), (2, 5, 1000), (0, 1, 1100)):
        settings = make_settings(
            {"cluster.workers": workers, "cluster.shards": shards, "budget.trees": trees}
        )
        outcome = solve(
            process, settings, LocalPool(), Controls(checkpoint_folder=tmp_path, resume=resume)
        )
        resume = read_checkpoint(tmp_path, process.problem, settings)
        assert max(max(batch["visits"].to_pylist()) for batch in resume.table) == trees
        if earlier:
            assert outcome.best.value >= earlier.best.value
            assert outcome.states > earlier.states
        earlier = outcome


def test_after_sigkill_the_last_checkpoint_opens(run, tmp_path):
    settings = (
        "cluster.workers=0",
        "method=ucbrb1",
        "budget.seconds=100000",
        "checkpoint.every_seconds=0.2",
    )
    with Run(tmp_path / "run", BREAKDOWN, *settings) as killed:
        killed.await_progress()
        until((killed.folder / "checkpoint.parquet").exists)
    resumed = run("resume=run", "budget.trees=1")
    assert resumed["trees"] > 1
    assert resumed["expected_value"] > 0


def test_a_damaged_or_foreign_checkpoint_is_refused_by_name(jvcs, run, tmp_path):
    run("+scenario=1", "method=ucbrb1", "budget.trees=300")
    assert (
        "checkpoint.parquet is from a different problem"
        in jvcs("run", "resume=run", "+scenario=2", status=2).err
    )
    assert "needs method=ucbrb1" in jvcs("run", "resume=run", "method=uct", status=2).err
    assert "no checkpoint in nowhere" in jvcs("run", "resume=nowhere", status=2).err
    path = tmp_path / "run/checkpoint.parquet"
    whole = path.read_bytes()
    spoiled = [
        whole[:at] + bytes(b ^ 1 for b in whole[at : at + 8]) + whole[at + 8 :]
        for at in range(40, len(whole) - 2000, len(whole) // 12)
    ]
    for content in [b"", whole[: len(whole) // 2], *spoiled]:
        path.write_bytes(content)
        assert "checkpoint.parquet is damaged" in jvcs("run", "resume=run", status=2).err


def test_a_full_disk_does_not_destroy_the_previous_checkpoint(run, tmp_path):
    run("+scenario=1", "method=ucbrb1", "budget.trees=300")
    folder, settings = (
        tmp_path / "run",
        make_settings({"method": "ucbrb1", "cluster.workers": 0, "budget.trees": 600}),
    )
    process, before = Process(jvcs_dist.load_scenario(1)), sorted(folder.iterdir())
    saved, warnings = (folder / "checkpoint.parquet").read_bytes(), []
    controls = Controls(
        warn=warnings.append,
        checkpoint_folder=folder,
        resume=read_checkpoint(folder, process.problem, settings),
    )
    limits, handler = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))  # writes past this now fail
    try:
        outcome = solve(process, settings, LocalPool(), controls)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert outcome.totals.trees == 600
    assert "could not write a checkpoint" in warnings[0]
    assert (folder / "checkpoint.parquet").read_bytes() == saved
    assert sorted(folder.iterdir()) == before


def test_a_run_folder_of_format_1_still_opens(jvcs, run, tmp_path):
    shutil.copytree(ROOT / "tests/stored/format1", tmp_path / "run")
    stored = json.loads((tmp_path / "run/result.json").read_text())
    assert json.loads(jvcs("evaluate", "run", "--json").out)["expected_value"] == pytest.approx(
        stored["expected_value"]
    )
    resumed = run("resume=run", f"budget.trees={stored['trees'] + 50}")
    assert resumed["trees"] == stored["trees"] + 50
    assert resumed["expected_value"] >= stored["expected_value"] - 1e-9
