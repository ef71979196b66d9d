import re
import shlex
import shutil

import pytest

import jvcs_dist
from tests.problems import ROOT

SEARCHED = r"\d{4,}\.\d+"  # a value that the search found, which may differ a little


def is_printed(line, printed):
    pattern = f"({SEARCHED})".join(map(re.escape, re.split(SEARCHED, " ".join(line.split()))))
    found = re.search(pattern, " ".join(printed.split()))
    values = [float(value) for value in re.findall(SEARCHED, line)]
    return found and [float(own) for own in found.groups()] == pytest.approx(values, rel=2e-3)


def test_the_tutorial_runs_and_says_what_it_prints(jvcs, tmp_path):
    shutil.copytree(ROOT / "examples/pump", tmp_path, dirs_exist_ok=True)
    sessions = re.findall(
        r"```console\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S
    )
    steps = [step.splitlines() for step in re.split(r"^\$ ", "".join(sessions), flags=re.M)[1:]]
    assert len(steps) >= 7
    for command, *shown in steps:
        program, *arguments = shlex.split(command)
        assert program == "jvcs"
        printed = jvcs(*arguments).out
        for line in shown:
            assert line == "..." or is_printed(line, printed), f"{line}\nis not in\n{printed}"
    assert len(jvcs_dist.load_strategy(tmp_path / "plan/simplified")) < 20

    plan, passed = jvcs_dist.load_plan(tmp_path / "plan"), []
    while (advice := plan.advise([f"{name}=pass" for name in passed])).do == "verify":
        passed.append(advice.activity)
    assert advice.do == "deploy"
    assert set(passed) == {"insulation_test", "vibration_scan", "spin_test", "leak_test"}
