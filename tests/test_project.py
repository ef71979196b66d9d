import ast
import re
import subprocess
import sys
import zipfile

import jvcs_dist
from tests.problems import ROOT

LAYERS = [
    "cli",
    "studies",
    "runs",
    "report",
    "storage",
    "solvers",
    "plans",
    "process",
    "problem",
    "support",
]


def test_imports_point_down_and_only_the_cluster_knows_ray():
    for path in (ROOT / "jvcs_dist").glob("*/**/*.py"):
        layer = path.relative_to(ROOT / "jvcs_dist").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package, *inner = (getattr(node, "module", None) or node.names[0].name).split(".")
                assert package != "ray" or path.parent.name == "cluster", path
                if package == "jvcs_dist" and inner[0] in LAYERS:
                    assert LAYERS.index(inner[0]) >= LAYERS.index(layer), path


def test_the_package_has_ten_folders_and_the_tests_mirror_them():
    for top, others in (("jvcs_dist", set()), ("tests", {"stored"})):
        folders = {path.relative_to(ROOT / top).parts[0] for path in (ROOT / top).glob("*/**/*.py")}
        assert folders - others == set(LAYERS)


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    for name in jvcs_dist.__all__:
        assert getattr(jvcs_dist, name).__name__ == name
        assert f"`{name}" in manual


def test_the_api_example_runs_without_hydra_or_ray(tmp_path):
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.S)
    check = "import sys; assert not {'hydra', 'ray'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", example + check], cwd=tmp_path, check=True)


def test_the_wheel_carries_its_configs_scenarios_and_templates(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    assert not list(site.glob("**/*.nbc"))
    templates = "report/templates/tree.js", "cli/following/templates/following.js"
    for name in ("py.typed", "problem/scenarios/scenario2.yaml", *templates):
        assert (site / "jvcs_dist" / name).exists()
    command = [sys.executable, "-m", "jvcs_dist.run", "+experiment=methods", "--cfg", "job"]
    assert "variant: paper" in subprocess.check_output(command, cwd=site, text=True)
    where = [sys.executable, "-c", "from jvcs_dist.settings import CONF; print(CONF)"]
    assert subprocess.check_output(where, cwd=site, text=True).startswith(str(site))
