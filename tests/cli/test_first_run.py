"""What shortens the wait for a result."""

import subprocess
import sys

from jvcs_dist.cli.head_start import head_start

COMPILES_NOTHING_MORE = """
import jvcs_dist as jvcs
from jvcs_dist.cli.head_start import _compile_search, search
from jvcs_dist.problem.edits import apply_edits

_compile_search()
assert len(search.signatures) == 1
for faults in ("forgotten", "lasting"):
    problem = apply_edits(jvcs.load_scenario(1), {"edit.rules.faults": faults})[0]
    jvcs.solve(problem, trees=50, settings={"search.prove": False, "policy.enabled": False})
assert len(search.signatures) == 1
"""


def test_the_head_start_compiles_the_search_that_real_problems_use():
    subprocess.run([sys.executable, "-c", COMPILES_NOTHING_MORE], check=True)


def test_the_head_start_ends_with_its_run(monkeypatch):
    started, real = [], subprocess.Popen

    def noted(*arguments, **options):
        started.append(real(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noted)
    monkeypatch.setattr("jvcs_dist.cli.head_start.was_compiled", lambda kernel: False)
    monkeypatch.setattr("jvcs_dist.cli.head_start.usable_cpus", lambda: 2)
    with head_start("exact"):
        assert not started
    with head_start("ucbrb2"):
        pass
    assert started[0].returncode is not None


def test_a_reader_who_leaves_early_does_not_cost_the_report(tmp_path):
    command = [sys.executable, "-m", "jvcs_dist.run", "+scenario=1", "method=exact"]
    with subprocess.Popen([*command, f"out={tmp_path}"], stdout=subprocess.PIPE) as run:
        assert b"states" in run.stdout.readline()
        run.stdout.close()
    assert (tmp_path / "report.html").stat().st_size > 0
