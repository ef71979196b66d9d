import re
import shlex
import shutil

from tests.problems import ROOT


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
            assert line == "..." or line.rstrip() in printed
    assert (tmp_path / "plan/report.html").exists()
