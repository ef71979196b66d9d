"""A program that calls `solve` keeps its own state, and its threads may overlap.

Each runs in a network namespace with only loopback, in case a Ray starts without our guards.
"""

import subprocess
import sys

from tests.runs.rig import ONE_AT_A_TIME, cut_off

pytestmark = ONE_AT_A_TIME
PROGRAM = """
import logging, os, signal, socket, threading, urllib.request
from concurrent.futures import ThreadPoolExecutor

import psutil, pytest, ray

import jvcs_dist as jvcs
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import pool_for, solve

problem = jvcs.load_scenario(1)
settings = make_settings({"method": "uct", "budget.trees": 200, "cluster.workers": 1})

def plan(workers=1):
    return jvcs.solve(problem, method="uct", trees=200, workers=workers).expected_value
"""
NOTHING_IS_LEFT = """
assert not ray.is_initialized()
assert not psutil.Process().children(recursive=True)
"""


def run(program, folder, status=0):
    with cut_off(folder) as prefix:
        command = [*prefix, sys.executable, "-c", PROGRAM + program + NOTHING_IS_LEFT]
        done = subprocess.run(command, capture_output=True, text=True, timeout=400)
        assert done.returncode == status, done.stderr


def test_the_callers_environment_logger_and_signals_stay_its_own(tmp_path):
    program = """
logger = logging.getLogger("ray")
logger.setLevel(logging.WARNING)
logger.addHandler(logging.NullHandler())

def state():
    formatters = [handler.formatter for handler in logger.handlers]
    return dict(os.environ), logger.level, formatters, signal.getsignal(signal.SIGTERM)

def watch():
    while not done.wait(0.02):
        proxies.append(urllib.request.getproxies())
        name = f"OWN_{len(own)}"
        own[name] = os.environ[name] = "kept"

before, done, proxies, own = state(), threading.Event(), [urllib.request.getproxies()], {}
(watcher := threading.Thread(target=watch, daemon=True)).start()
with pool_for(settings):
    done.set()
    watcher.join()
    assert own and state() == (before[0] | own, *before[1:])
assert state() == (before[0] | own, *before[1:])
assert all(found == proxies[0] for found in proxies)
"""
    run(program, tmp_path)


def test_runs_in_threads_share_one_ray_which_ends_with_the_last(tmp_path):
    program = """
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # so the first run holds every CPU
first_has_run, second_has_run = threading.Event(), threading.Event()

def first():
    with pool_for(settings) as pool:
        try:
            return solve(Process(problem), settings, pool, Controls()).best.value
        finally:
            first_has_run.set()
            second_has_run.wait()

with ThreadPoolExecutor(1) as thread:
    earlier = thread.submit(first)
    try:
        first_has_run.wait()
        with pytest.raises(jvcs.RunError, match="another run in this process"):
            jvcs.solve(problem, workers=1, settings={"cluster.address": "127.0.0.1:1"})
        with pool_for(settings) as pool:
            values = [solve(Process(problem), settings, pool, Controls()).best.value]
            second_has_run.set()
            thread.shutdown()  # the thread that started Ray is gone
            values += [solve(Process(problem), settings, pool, Controls()).best.value]
    finally:
        second_has_run.set()
with ThreadPoolExecutor(2) as threads:  # these start together
    values += threads.map(plan, [1, 1])
assert values == pytest.approx([earlier.result()] * 4)
"""
    run(program, tmp_path)


def test_a_run_whose_ray_is_shut_down_starts_no_other(tmp_path):
    program = """
with pool_for(settings) as pool, pytest.raises(jvcs.RunError, match="shut down"):
    solve(Process(problem), settings, pool, Controls(progress=lambda *_: ray.shutdown()))
"""
    run(program, tmp_path)


def test_an_untested_ray_is_used_through_its_public_interface_and_stays_local(tmp_path):
    program = """
from jvcs_dist.runs.cluster import driver, head

head.TESTED_RAY, driver._adjust_private_parts = "none", None
with pool_for(settings) as pool:
    started = [" ".join(own.cmdline()) for own in psutil.Process().children(recursive=True)]
    assert any("log_monitor" in command for command in started)  # which a tested Ray goes without
    found = solve(Process(problem), settings, pool, Controls())
    assert (found.totals.trees, found.totals.faults) == (200, [])
"""
    run(program, tmp_path)


def test_a_ray_that_does_not_start_in_time_is_ended(tmp_path):
    program = """
from jvcs_dist.runs.cluster import session

session._START_SECONDS = 0
with pytest.raises(jvcs.RunError, match="Ray did not start in 0.001 s"):
    jvcs.solve(problem, workers=1, settings={"cluster.timeout_seconds": 0.001})
socket.socket().connect_ex(("127.0.0.1", 1))  # the trace must not be empty
"""
    run(program, tmp_path)


def test_ray_ends_with_a_program_that_is_killed(tmp_path):
    program = """
with pool_for(settings):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    run(program, tmp_path, status=-9)  # which waits for every process
