import json
import shutil

import pytest
import ray
import yaml

from jvcs_dist.settings import VARIANTS, make_settings, settings_from
from jvcs_dist.studies.config.resolver import Resolver
from tests.problems import ROOT


def test_a_run_prints_its_strategy_and_fills_its_folder(jvcs, tmp_path):
    said = jvcs("run", "scenario=1", "cluster.workers=0")
    for part in (
        "best value",
        "7895.165",
        "(optimal)",
        "Chance of deploying",
        "verify mu1",
        "fail ",
    ):
        assert part in said.out
    [folder] = tmp_path.glob("outputs/*/*")
    assert {path.name for path in folder.iterdir()} == {
        *("config.yaml", "problem.yaml", "result.json", "history.parquet", "checkpoint.parquet"),
        *("strategy.json", "strategy.dot", "strategy.csv", "report.html", "matrix.xlsx"),
        "order_of_work.csv",
    }
    result = json.loads((folder / "result.json").read_text())
    assert result.keys() >= {
        *("format", "method", "variant", "seed", "workers", "expected_value", "optimal", "trees"),
        *("states", "priors_fitted", "search_seconds", "wall_seconds"),
    }
    assert yaml.safe_load((folder / "config.yaml").read_text())["search"]["guided"] is True


@pytest.mark.parametrize(
    ("overrides", "culprit"),
    [
        ("", "+scenario=1"),
        ("+scenario=3", "no scenario 3"),
        ("+scenario=1 problem=a.yaml", "not both"),
        ("problem=absent.yaml", "absent.yaml: no such file"),
        ("+scenario=1 method=ucb", "'ucb'"),
        ("+scenario=1 variant=fast", "'fast'"),
        ("+scenario=1 budget.tres=5", "budget.tres: unknown key; did you mean 'trees'"),
        ("+scenario=1 +colour=red", "colour"),
        ("+scenario=1 budget=5", "budget"),
        ("+scenario=1 budget.trees=0", "budget.trees"),
        ("+scenario=1 budget.seconds=nan", "budget.seconds"),
        ("+scenario=1 seed=-1", "seed"),
        ("+scenario=1 seed=true", "seed"),
        ("+scenario=1 seed=1,2", "add -m"),
        ("+scenario=1 seed=(", "seed=("),
        ("+scenario=1 seed=${nothing}", "nothing"),
        ("+scenario=1 cluster.workers=many", "cluster.workers"),
        ("+scenario=1 cluster.address=nonsense", "HOST:PORT"),
        ("+scenario=1 memory.limit_gb=0.1", "memory.limit_gb"),
        ("+scenario=1 out=/dev/null/run", "/dev/null"),
        ("+scenario=2 method=exact", "6.4e13 states"),
        ("+experiment=method", "did you mean 'methods'"),
        ("-m +scenario=1 sed=1,2", "did you mean 'seed'"),
        ("scenario", "KEY=VALUE"),
    ],
)
def test_bad_input_gets_status_2_and_names_its_culprit(jvcs, tmp_path, overrides, culprit):
    said = jvcs("run", *overrides.split(), status=2)
    assert culprit in said.err
    assert said.err.count("\n") == 1
    assert not ray.is_initialized()
    assert not list(tmp_path.iterdir())


def test_an_earlier_run_or_a_users_file_is_never_overwritten_unasked(jvcs, run, tmp_path):
    first = run("+scenario=1", "method=exact")
    assert "overwrite=true" in jvcs("run", "+scenario=2", "out=run", status=2).err
    assert json.loads((tmp_path / "run/result.json").read_text()) == first
    assert run("+scenario=2", "budget.trees=50", "overwrite=true")["trees"] == 50
    (tmp_path / "problem.yaml").write_text("mine")
    assert "problem.yaml" in jvcs("run", "+scenario=1", "out=.", status=2).err


@pytest.mark.parametrize("name", ["my pump, v=2 (new).yaml", "泵 ${x}.yaml"])
@pytest.mark.parametrize("quote", ["", "'"])
def test_awkward_paths_work(run, jvcs, tmp_path, name, quote):
    shutil.copy(ROOT / "examples/five_by_five.yaml", tmp_path / name)
    result = run(f"problem={quote}{name}{quote}", "method=exact", out="a b,c=d")
    assert result["expected_value"] == pytest.approx(7281.019363)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_api_and_hydra_have_the_same_defaults(variant):
    assert make_settings({"variant": variant}) == settings_from(
        Resolver().resolve({"variant": variant}).values
    )
