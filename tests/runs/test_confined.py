"""Machines that lack something: POSIX, memory, address space, or a place to write."""

import json
import os
import subprocess
import sys

import pytest

from tests.problems import ROOT
from tests.runs.rig import ONE_AT_A_TIME, SLOW, Run

# What Windows lacks, taken away once the libraries that know their platform are loaded.
WITHOUT_POSIX = """
import os, signal, sys
import asyncio, subprocess, multiprocessing.util, numba, pandas, psutil, pyarrow
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios", "ray"]))
for module, names in [
    (os, "getuid geteuid sched_getaffinity killpg setsid fork"),
    (signal, "SIGPIPE SIGHUP SIGKILL SIGALRM pthread_sigmask"),
    (psutil, "RLIMIT_AS RLIMIT_DATA"),
]:
    for name in names.split():
        delattr(module, name)
from jvcs_dist.cli import main
sys.exit(main(sys.argv[1:]))
"""


def test_planning_in_process_and_its_report_need_nothing_of_posix(tmp_path):
    settings = "+scenario=1", "cluster.workers=0", "method=ucbrb1", "budget.trees=100", "out=run"
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX, "run", *settings],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "run/result.json").read_text())["trees"] == 100
    assert (tmp_path / "run/report.html").stat().st_size


def test_without_ray_a_run_says_how_to_do_without(jvcs, monkeypatch):
    monkeypatch.setattr("jvcs_dist.runs.cluster.session.find_spec", lambda name: None)
    assert "set cluster.workers=0" in jvcs("run", "+scenario=1", status=2).err


def test_running_out_of_address_space_is_one_message():
    script = """
import resource, sys
from jvcs_dist.cli.guard import guarded
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
sys.exit(guarded(lambda: len(bytearray(2**31))))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("error: out of memory or address space")


def test_ray_is_not_started_in_too_little_address_space(tmp_path):
    limited = "sh", "-c", 'ulimit -v 3900000 && exec "$@"', "sh"
    with Run(tmp_path / "run", "+scenario=1", prefix=limited) as run:
        assert run.process.wait(240) == 1
    assert "error: Ray needs 4 GB of address space" in run.log.read_text()


@SLOW
@ONE_AT_A_TIME
def test_a_run_whose_actors_the_memory_monitor_ends_has_failed(tmp_path):
    short = os.environ | {"RAY_memory_usage_threshold": "0.001"}
    settings = "+scenario=2", "method=ucbrb1", "budget.seconds=5", "cluster.workers=1"
    with Run(tmp_path / "run", *settings, env=short) as run:
        assert run.process.wait(240) == 1
    lines = run.log.read_text().splitlines()
    assert any("memory monitor ended it" in line for line in lines)
    assert not any("(raylet)" in line or "Traceback" in line for line in lines)


@SLOW
@ONE_AT_A_TIME
def test_the_install_and_the_home_folder_may_be_read_only(tmp_path):
    if subprocess.run(["unshare", "-m", "true"], check=False).returncode:
        pytest.skip("it needs a mount namespace")
    (home := tmp_path / "home").mkdir()
    script = f'mount --bind -o ro {ROOT} {ROOT} && mount --bind -o ro {home} {home} && exec "$@"'
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "RAY_", "NUMBA_"))}
    with Run(
        tmp_path / "run",
        *("+scenario=1", "method=ucbrb1", "budget.trees=100", "cluster.workers=1"),
        env=kept | {"HOME": str(home)},
        prefix=("unshare", "-m", "sh", "-c", script, "sh"),
    ) as run:
        assert run.finish()["trees"] == 100
