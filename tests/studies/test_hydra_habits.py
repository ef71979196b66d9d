import json
import os
import subprocess
import sys

import pytest
import yaml

from jvcs_dist.settings import flatten
from tests.problems import ROOT
from tests.studies.lamp import solved_by_hand, table

pytestmark = pytest.mark.usefixtures("no_reports")
GLOBAL = "# @package _global_\n"
OWN = {
    "experiment/mine_a.yaml": f"{GLOBAL}defaults:\n  - override /variant: paper\nseed: 3",
    "experiment/mine_b.yaml": f"{GLOBAL}scale: {{revenue: 2}}\nvariant: paper",
    "experiment/broken.yaml": "seed: [",
    "budget/short.yaml": "trees: 7",
    "plain.yaml": "seed: 5\nedit: {rules: {faults: lasting}}\nout: runs/${seed}",
    "on_ours.yaml": "defaults: [config, {budget: short}, _self_]\nseed: 6",
    "on_paper.yaml": "defaults: [{variant: paper}, _self_]\nsearch: {exploration: 2}",
    "config.yaml": "seed: 8",
    "calling.yaml": "hydra: {callbacks: {mine: {_target_: mine.Callback}}}",
    "many.yaml": "method: exact\nhydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n"
    "      +scale.revenue: 1,2\n      seed: range(2)",
}


@pytest.fixture(autouse=True)
def own(tmp_path):
    for name, text in OWN.items():
        (tmp_path / "conf" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf" / name).write_text(text)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-cd conf", {"seed": 0}),
        ("-cd conf +experiment=mine_a", {"seed": 3, "variant": "paper", "search.guided": False}),
        ("-cd conf experiment=mine_b", {"scale.revenue": 2, "search.guided": False}),
        ("hydra.searchpath=[file://conf] +budget=short", {"budget.trees": 7}),
        ("-cd conf -cn plain", {"seed": 5, "out": "runs/5", "edit.rules.faults": "lasting"}),
        ("-cn conf/plain.yaml variant=paper", {"seed": 5, "search.guided": False}),
        ("-cp conf -cn plain +experiment=mine_a", {"seed": 3, "search.guided": False}),
        ("-cd conf -cn plain ~seed ~edit.rules.faults", {"seed": 0, "edit.rules.faults": None}),
        ("-cd conf -cn on_ours", {"seed": 6, "budget.trees": 7}),
        ("-cd conf -cn on_ours ~budget.trees=7", {"budget.trees": None}),
        ("-cd conf -cn on_paper", {"search.exploration": 2, "search.guided": False, "seed": 0}),
        ("-cd conf -cn config", {"seed": 8, "search.guided": True}),
        ("~checkpoint.every_seconds", {"checkpoint.every_seconds": None}),
        ("+experiment=methods ~variant", {"search.guided": True}),
        ("+experiment=scaling ~budget.trees", {"budget.trees": None}),
        ("seed=4 out=runs/${seed}\r", {"out": "runs/4"}),
        ("out=runs/\\${seed}", {"out": "runs/${seed}"}),
        (r"out=C:\runs\[old]\(v2)", {"out": r"C:\runs\[old]\(v2)"}),
        (r"out=runs\{a}", {"out": r"runs\{a}"}),
        (r"resume=\\host\runs\=a", {"resume": r"\\host\runs\=a"}),
        (r"out=runs/a\,b\(2\)", {"out": "runs/a,b(2)"}),
        ("seed=2 problem=p${seed}.yaml", {"problem": "p2.yaml"}),
        ("edit.rules.retest=true out=${edit.rules.retest}", {"out": "True"}),
        ("seed=1 +scenario=2 out=${hydra.job.override_dirname}", {"out": "+scenario=2,seed=1"}),
        ("seed=1 hydra.run.dir=a/${hydra:job.override_dirname}", {"out": "a/seed=1"}),
        ("variant=paper out=${hydra:runtime.choices.variant}", {"out": "paper"}),
        ("hydra.job.name=x out=${hydra:job.name} hydra.job.chdir=false", {"out": "x"}),
    ],
)
def test_the_config_is_composed_as_hydra_would(jvcs, words, expected):
    config = flatten(yaml.safe_load(jvcs("run", *words.split(" "), "--cfg", "job").out))
    assert {key: config.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    ("words", "culprit"),
    [
        ("-cd absent", "absent: no such folder"),
        ("-cd conf -cn absent", "absent"),
        ("-cd conf +experiment=broken", "broken.yaml"),
        ("-cd conf -cn calling", "hydra.callbacks"),
        ("-cd conf -m +experiment=mine_a,methods", "one at a time"),
        ("hydra.job.chdir=true", "hydra.job.chdir"),
        ("hydra.job.env_set.A=1", "hydra.job.env_set.A"),
        ("hydra.mode=SIDEWAYS", "hydra.mode"),
        ("hydra.launcher.n_jobs=2", "n_jobs"),
        ("-m hydra/launcher=elsewhere", "install its plugin"),
        ("-m hydra.job.name=a,b", "cannot be swept"),
        ("-m seed=0,1 hydra.sweep.subdir=../${seed}", "outside"),
        ("-m seed=glob(*)", "glob()"),
        ("-m seed=interval(0,1)", "seed=interval"),
        ("+hydra.sweeper.params.seed=0,1", "add -m"),
        ("out=runs/${sead}", "sead"),
        ("out=a\tb", "control character"),
        ("out=~no_such_user/run", "home"),
        ("hydra.sweeper=3", "hydra/sweeper="),
        ("scale.revnue=1", "did you mean 'revenue'"),
        ("~colour", "~colour"),
        ("~seed=4", "its value is 0"),
        ("~edit.rules.faults", "edit.rules.faults=null"),
        ("resume=auto", "add out="),
        ("--experimental-rerun config.pickle", "resume="),
    ],
)
def test_what_cannot_work_is_refused_by_name(jvcs, tmp_path, words, culprit):
    said = jvcs("run", "+scenario=1", *words.split(" "), status=2)
    assert culprit in said.err
    assert said.err.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["conf"]


def test_a_users_experiment_is_one_run_and_several_can_be_swept(jvcs, run, lamp, tmp_path):
    assert run("-cd", "conf", lamp, "+experiment=mine_a", "method=exact")["seed"] == 3
    sweep = "problem=glob(l*.yaml)", "+experiment=glob(mine*)", "method=glob(ex*)"
    jvcs("run", "-m", "-cd", "conf", *sweep, "out=s")
    rows = table(tmp_path / "s")
    assert [row["experiment"] for row in rows] == ["mine_a", "mine_b"]
    doubled = solved_by_hand(tmp_path, ("1000", "2000")).expected_value
    assert rows[1]["expected_value"] == pytest.approx(doubled)


@pytest.mark.parametrize(
    ("place", "folders"),
    [
        ("out=s/${scale.revenue}", ["1", "2"]),
        ("out=s hydra.sweep.subdir=${hydra.job.num}", ["0", "1"]),
        (
            "hydra.sweep.dir=s hydra.sweep.subdir=${hydra.job.override_dirname} "
            "hydra.job.config.override_dirname.exclude_keys=[problem]",
            ["+scale.revenue=1,seed=4", "+scale.revenue=2,seed=4"],
        ),
    ],
)
def test_a_config_can_make_a_sweep_and_name_its_folders(jvcs, lamp, tmp_path, place, folders):
    sweep = "run", "-cd", "conf", "-cn", "many", lamp, "seed=4", *place.split()
    jvcs(*sweep)
    for row, folder in zip(table(tmp_path / "s"), folders, strict=True):
        result = json.loads((tmp_path / "s" / folder / "result.json").read_text())
        assert (row["job"], row["expected_value"]) == (folder, result["expected_value"])
    assert jvcs(*sweep).out.count("skipped") == 2
    (tmp_path / "lamp.yaml").write_text((tmp_path / "lamp.yaml").read_text().replace("40", "41"))
    assert "another job's" in jvcs(*sweep, status=2).err


def test_hydra_shows_its_own_config_and_how_it_composed_ours(jvcs):
    said = jvcs("run", "seed=1", "hydra.sweep.dir=s${seed}", "--cfg", "hydra", "--resolve")
    hydra = yaml.safe_load(said.out)["hydra"]
    assert (hydra["overrides"]["task"], hydra["sweep"]["dir"]) == (["seed=1"], "s1")
    assert jvcs("run", "-c", "job", "-p", "search.exploration", "variant=paper").out == "0.5\n"
    tree = jvcs("run", "-cd", "conf", "experiment=mine_a", "--info", "defaults-tree").out
    assert "experiment: mine_a" in tree
    assert "variant: paper" in tree
    assert "problem: a b.yaml" in jvcs("run", "problem=a b.yaml", "--info").out


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("budget.", "budget.patience= budget.seconds= budget.trees="),
        ("var", "variant="),
        ("+exp", "+experiment="),
        ("hydra/la", "hydra/launcher="),
        ("-cd conf +experiment=mi", "+experiment=mine_a +experiment=mine_b"),
        ("-m seed=0,1 method=uc", "method=ucbrb1 method=ucbrb2 method=uct"),
        ("problem=lamp.yaml edit.targets.lamp.t", "edit.targets.lamp.threshold="),
    ],
)
def test_words_are_completed(jvcs, lamp, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", f"jvcs run {line}")
    assert jvcs("run", "-sc", "query=bash").out.split() == expected.split()


def test_a_sweep_is_read_under_python_o_and_without_the_kernels():
    code = (
        "import sys; from jvcs_dist.run import main; "
        "main(['-m', 'seed=range(7,9)', 'budget={trees:5}', '--cfg', 'job']); "
        "print({'numba', 'matplotlib', 'scipy', 'pyarrow', 'ray'} & sys.modules.keys())"
    )
    environment = os.environ | {"PYTHONOPTIMIZE": "1"}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment)
    assert b"seed: 7" in said
    assert b"trees: 5" in said
    assert said.endswith(b"set()\n")


def test_a_launcher_plugin_runs_the_jobs(lamp, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    launcher = "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"
    sweep = "-m", lamp, "scale.revenue=2,3", "method=exact", "out=a b", *launcher
    command = [sys.executable, "-m", "jvcs_dist.run", *sweep]
    assert "is launching 2 jobs" in subprocess.check_output(command, cwd=tmp_path, text=True)
    for row, revenue in zip(table(tmp_path / "a b"), ("2000", "3000"), strict=True):
        best = solved_by_hand(tmp_path, ("1000", revenue))
        assert row["expected_value"] == pytest.approx(best.expected_value)


def test_nothing_of_hydras_is_imported_from_its_private_package():
    sources = (ROOT / "jvcs_dist").rglob("*.py")
    assert not [path for path in sources if "hydra._" in path.read_text("utf-8")]
