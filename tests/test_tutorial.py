import re
import shlex
import shutil

import pytest

from tests.problems import ROOT

ESTIMATED = r"\d{1,3}(?:,\d{3}){2,}"  # a value that a run found, which may differ a little


def is_printed(line, printed):
    pattern = f"({ESTIMATED})".join(map(re.escape, re.split(ESTIMATED, " ".join(line.split()))))
    found = re.search(pattern, " ".join(printed.split()))
    shown, given = (
        [int(x.replace(",", "")) for x in own]
        for own in (re.findall(ESTIMATED, line), found.groups() if found else ())
    )
    return found and given == pytest.approx(shown, rel=0.12)


def test_the_tutorial_runs_and_says_what_it_prints(jvcs, tmp_path):
    shutil.copytree(ROOT / "examples/battery_pack", tmp_path, dirs_exist_ok=True)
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
    assert "procedure.csv" in (tmp_path / "plan/report.html").read_text("utf-8")
